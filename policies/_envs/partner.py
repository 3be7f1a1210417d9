"""A policy that does the part of the problem that an agent leaves to it."""

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._env.spaces import FLOAT32, action_space, as_array
from uavmec_gym._errors import InputError
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.policies._base import Policy
from uavmec_gym.policies._tjcct.method import TJCCT


class Partner:
    """Splits any policy's action into its tasks and its flight. Use one side in an episode."""

    def __init__(self, policy: Policy, scenario: Scenario) -> None:
        self._policy = policy
        if self._policy.scenario != scenario:
            raise InputError("the partner was made for another scenario: give its name or class")
        self._in_parts = _if_made_of_parts(self._policy)
        self._shape = action_space(scenario).shape
        self.flight = slice(self._shape[0] - 2 * scenario.uavs.count, None)

    def reset(self, seed: int | None) -> None:
        """Start afresh."""
        self._policy.reset(seed=seed)

    def tasks(self, observation: Array) -> Array:
        """Return a new action with the policy's choices for tasks."""
        if self._in_parts:
            return self._in_parts._tasks_only(observation)
        return np.array(self._own_action(observation))

    def add_flight(self, observation: Array, action: Array) -> None:
        """Set the velocities of an action. TJCCT's flight follows the tasks that it starts."""
        if self._in_parts:
            self._in_parts._add_flight(observation, action)
        else:
            action[self.flight] = self._own_action(observation)[self.flight]

    def _own_action(self, observation: Array) -> Array:
        return as_array("the partner's action", self._policy(observation), FLOAT32, self._shape)


def _if_made_of_parts(policy: Policy) -> TJCCT | None:
    """Return a policy whose parts alone decide, so that they can be called one by one."""
    kind = type(policy)
    is_plain = kind.act is TJCCT.act and kind.__call__ is TJCCT.__call__
    return policy if is_plain and isinstance(policy, TJCCT) else None
