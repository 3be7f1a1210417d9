"""Trained UAVs, devices or both, as one policy for `UAVMEC-v0`."""

from typing import Any

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym._scenario.setting import action_columns
from uavmec_gym.policies._base import Policy
from uavmec_gym.policies._envs.local_views import LocalViews
from uavmec_gym.policies._envs.partner import partner_batch
from uavmec_gym.policies._learned.agent_file import AgentFile
from uavmec_gym.policies._learned.local.actors import local_actors


class LocalAgents(Policy):
    """Each agent acts on its own view, without exploring. A partner does the rest."""

    def __init__(self, env: Any, file: AgentFile, partner: Policy) -> None:
        super().__init__(env)
        self._actors, self._views = local_actors(file, self.scenario), LocalViews(self.scenario)
        self._columns = action_columns(self.scenario)
        # Among all agents, nobody else sets the UAVs' controls between their moves.
        self._steers_always = file.header.agents == "all" and file.header.sets_controls
        self._partner, self._only = partner_batch(partner, self.scenario, 1), np.arange(1)

    def reset(self, seed: int | None = None) -> None:
        """Start afresh, with the partner."""
        super().reset(seed)
        self._partner.reset(self._only, [seed])

    def act(self, view: View) -> Array:
        """Return the whole action."""
        observations = snapshot_of(view).observation()[None]
        if "devices" in self._actors:
            actions = self._partner.blank_actions()
            own = self._actors["devices"](self._views.devices(observations))[0]
            actions[0, columns := self._columns["devices"][:, : own.shape[1]]] = own
            if "uavs" not in self._actors:
                self._partner.add_flight(observations, actions, self._only)
                actions[0, columns] = own  # the partner has set the devices' controls too
        else:
            actions = self._partner.tasks(observations, self._only)
        if "uavs" in self._actors and (view.slots_to_move == 0 or self._steers_always):
            own = self._actors["uavs"](self._views.uavs(observations))[0]
            actions[0, self._columns["uavs"][:, : own.shape[1]]] = own
        action: Array = actions[0]
        return action
