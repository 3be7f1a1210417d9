"""Trained UAVs, devices or both, as one policy for `UAVMEC-v0`."""

from typing import Any

import numpy as np

from uavmec_gym._core.action import row_size
from uavmec_gym._core.records import Array
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym.policies._base import Policy
from uavmec_gym.policies._envs.local_views import LocalViews
from uavmec_gym.policies._envs.partner import partner_batch
from uavmec_gym.policies._learned.agent_file import AgentFile, run_layers
from uavmec_gym.policies._learned.local.seats import seats_for


class LocalAgents(Policy):
    """Each agent takes its most likely choice, on its own view. A partner does the rest."""

    def __init__(self, env: Any, file: AgentFile, partner: Policy) -> None:
        super().__init__(env)
        header = file.header
        self._seats = seats_for(self.scenario, str(header.agents), header.splits)
        self._layers = {
            kind: file.layers(kind, seat.inputs, seat.per_row + seat.overall)
            for kind, seat in self._seats.items()
        }
        self._row_size = row_size(self.scenario.server_count, self.scenario.tasks.divisible)
        self._activation, self._views = header.activation, LocalViews(self.scenario)
        self._partner, self._only = partner_batch(partner, self.scenario, 1), np.arange(1)

    def reset(self, seed: int | None = None) -> None:
        """Start afresh, with the partner."""
        super().reset(seed)
        self._partner.reset(self._only, [seed])

    def act(self, view: View) -> Array:
        """Return the whole action."""
        observations, flight = snapshot_of(view).observation()[None], self._partner.flight
        if "devices" in self._seats:
            actions, views = self._partner.blank_actions(), self._views.devices(observations)[0]
            deciding = self._seats["devices"].is_deciding(views)
            rows = actions[0, : len(views) * self._row_size].reshape(len(views), -1)
            rows[deciding] = self._decide("devices", views[deciding])
        else:
            actions = self._partner.tasks(observations, self._only)
        if "uavs" not in self._seats:
            self._partner.add_flight(observations, actions, self._only)
        elif view.slots_to_move == 0:
            velocities = self._decide("uavs", self._views.uavs(observations)[0]).ravel()
            actions[0, flight[: len(velocities)]] = velocities
        action: Array = actions[0]
        return action

    def _decide(self, kind: str, views: Array) -> Array:
        seat = self._seats[kind]
        outputs = run_layers(self._layers[kind], self._activation, seat.rows(views))
        logits = np.where(seat.possible(views), np.hstack(seat.parts(outputs)), -np.inf)
        return seat.actions(views, logits.argmax(axis=1))
