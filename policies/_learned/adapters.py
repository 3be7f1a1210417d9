"""Agents trained on any of the three ids, as policies for `UAVMEC-v0`."""

from typing import Any, Protocol

import numpy as np
from gymnasium.spaces import Space

from uavmec_gym._core.records import Array
from uavmec_gym._env import spaces
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.policies._base import Policy
from uavmec_gym.policies._envs.local_views import LocalViews, flight_spaces
from uavmec_gym.policies._envs.offload.rounds import Rounds, offload_spaces
from uavmec_gym.policies._envs.partner import partner_batch


class Actor(Protocol):
    """A trained network."""

    def begin(self) -> None:
        """Forget the last episode."""

    def __call__(self, observation: Array, mask: Array | None) -> Any:
        """Return the action for an observation of the id that it was trained on."""


def spaces_by_id(scenario: Scenario) -> dict[str, tuple[Space[Any], Space[Any]]]:
    """Return each id's observation and action space."""
    return {
        "UAVMEC-v0": (spaces.observation_space(scenario), spaces.action_space(scenario)),
        "UAVMEC-Flight-v0": flight_spaces(scenario),
        "UAVMEC-Offload-v0": offload_spaces(scenario),
    }


class TrainedPolicy(Policy):
    """Shows an actor what its environment would, while a partner does the rest."""

    def __init__(self, env: Any, actor: Actor, env_id: str, partner: Policy) -> None:
        super().__init__(env)
        self._actor, self._env_id = actor, env_id
        self._partner = partner_batch(partner, self.scenario, 1)
        self._views, self._rounds = LocalViews(self.scenario), Rounds(self.scenario, 1)
        self._only = np.arange(1)

    def reset(self, seed: int | None = None) -> None:
        """Start afresh, with the partner."""
        super().reset(seed)
        self._partner.reset(self._only, [seed])

    def begin(self) -> None:
        """Let the actor forget."""
        self._actor.begin()
        self._rounds.forget(self._only)

    def act(self, view: View) -> Array:
        """Return the whole action."""
        observation = snapshot_of(view).observation()
        if self._env_id == "UAVMEC-Flight-v0":
            return self._fly(view, observation[None])
        if self._env_id == "UAVMEC-Offload-v0":
            return self._offload(observation[None])
        return np.asarray(self._actor(observation, None), np.float32)

    def _fly(self, view: View, observations: Array) -> Array:
        action: Array = self._partner.tasks(observations, self._only)[0]
        if view.slots_to_move == 0:
            action[self._partner.flight] = self._actor(self._views.flight(observations)[0], None)
        return action

    def _offload(self, observations: Array) -> Array:
        rounds = self._rounds
        rounds.open(observations, self._only)
        while rounds.table.waiting[0]:
            rounds.offer(self._only)
            choice = self._actor(rounds.seen[0].copy(), rounds.table.masks[0].copy())
            rounds.choose(rounds.checked(int(choice)), self._only)
        self._partner.add_flight(observations, rounds.actions, self._only)
        action: Array = rounds.actions[0].copy()
        return action
