"""A policy for each world of a batch, and the way that works for any policy: copies in a loop."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from uavmec_gym._core.action import row_size
from uavmec_gym._core.records import Array
from uavmec_gym._env.spaces import FLOAT32, as_array
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._scenario.setting import action_columns, blank_action
from uavmec_gym.policies._batches.copying import copy_of
from uavmec_gym.policies._batches.overrides import is_unchanged
from uavmec_gym.policies._batches.worlds import Forker, WeakWorld, playing


class PolicyBatch:
    """Decides for each of `size` worlds exactly as a policy of its own would.

    Observations and actions have a row for every world. Only the rows listed in `worlds`, an
    int64 array without repeats, are read and written. Keep to one of `act`, `tasks` and
    `add_flight` within an episode, and call it once in every slot.

    Attributes:
        forker: Forks the worlds, for policies that look ahead. Whoever has them sets it.
    """

    def __init__(self, scenario: Scenario, size: int) -> None:
        self.scenario, self.size = scenario, size
        self.forker: Forker = WeakWorld()
        self._blank = blank_action(scenario)
        self.action_shape = (size, len(self._blank))
        self.flight = np.sort(action_columns(scenario)["uavs"], axis=None)  # with UAVs' controls
        row = row_size(scenario.server_count, scenario.tasks.divisible)
        self._rest = slice(scenario.device_count * row, None)

    def reset(self, worlds: Array, seeds: Sequence[int | None]) -> None:
        """Start afresh in some worlds, as `Policy.reset` does."""
        raise NotImplementedError

    def act(self, observations: Array, worlds: Array) -> Array:
        """Return new actions."""
        raise NotImplementedError

    def tasks(self, observations: Array, worlds: Array) -> Array:
        """Return new actions, whose velocities someone else will set."""
        return self.act(observations, worlds)

    def add_flight(self, observations: Array, actions: Array, worlds: Array) -> None:
        """Set the velocities and controls of blank actions in which someone decided the tasks."""
        actions[worlds, self._rest] = self.act(observations, worlds)[worlds, self._rest]

    def blank_actions(self) -> Array:
        """Return actions in which tasks wait, UAVs hover and controls are at their defaults."""
        return self._blank[None].repeat(self.size, axis=0)


class Copies(PolicyBatch):
    """The policy itself in the first world, and a copy of it in each of the others."""

    def __init__(self, policy: Any, size: int) -> None:
        super().__init__(policy.scenario, size)
        self.policies = [policy, *(copy_of(policy) for _ in range(size - 1))]

    def reset(self, worlds: Array, seeds: Sequence[int | None]) -> None:
        """Reset each world's policy."""
        for b, seed in zip(worlds.tolist(), seeds, strict=True):
            self.policies[b].reset(seed=seed)

    def act(self, observations: Array, worlds: Array) -> Array:
        """Call each world's policy."""
        actions = self.blank_actions()
        for b in worlds.tolist():
            with playing(self.forker, b):
                action = self.policies[b](observations[b])
            actions[b] = as_array("the policy's action", action, FLOAT32, self.action_shape[1:])
        return actions


def _copies(policy: Any, size: int) -> PolicyBatch:
    return Copies(policy, size)


class _BatchOf:
    """Makes a batch for a `Policy`: one compiled call if it is built in, else copies of it."""

    def __init__(self) -> None:
        self._make = functools.singledispatch(_copies)
        self.register = self._make.register

    def __call__(self, policy: Any, size: int) -> PolicyBatch:
        # A kernel never calls the policy, so it would miss whatever a user has changed.
        return self._make(policy, size) if is_unchanged(policy) else Copies(policy, size)


batch_of = _BatchOf()
