"""The Python around any kernel that decides for many worlds."""

from collections.abc import Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._env.snapshot import OUTSIDE_THE_BOX, Snapshot
from uavmec_gym._env.spaces import FLOAT32, as_array
from uavmec_gym._env.threads import Kernel, Threads
from uavmec_gym._errors import InputError
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.policies._batches.base import PolicyBatch
from uavmec_gym.policies._batches.scenes import FLIGHT, TASKS, Call, Scenes

Arrays = TypeVar("Arrays", bound=tuple[Array, ...])


class CompiledBatch(PolicyBatch):
    """Subclasses give a kernel, which returns 1 if an observation is bad.

    It takes the scenes, the subclass's `state()`, the `Call`, the worlds and its thread's row.
    A world's `is_first` is set from its reset until the kernel clears it.
    """

    kernel: ClassVar[Kernel]
    _state: tuple[Any, ...]

    def __init__(self, scenario: Scenario, size: int) -> None:
        super().__init__(scenario, size)
        self._threads = Threads(scenario, size)
        snapshot = Snapshot(scenario)
        rules, *parts = snapshot.arrays
        self.scenes = Scenes(rules, snapshot.units, *map(self._for_each_thread, parts))
        self.is_first = np.ones(size, bool)

    def _for_each_thread(self, array: Array) -> Array:
        return np.zeros((self._threads.rows, *array.shape), array.dtype)

    def for_threads(self, arrays: Arrays) -> Arrays:
        """Return a named tuple of working arrays with a row for each thread."""
        return type(arrays)(*map(self._for_each_thread, arrays))

    def state(self, worlds: Array) -> tuple[Any, ...]:
        """Return the kernel's own arguments, ready for a call for these worlds."""
        return self._state

    def reset(self, worlds: Array, seeds: Sequence[int | None]) -> None:
        """Have the kernel forget these worlds' episodes."""
        self.is_first[worlds] = True

    def act(self, observations: Array, worlds: Array) -> Array:
        """Return new actions."""
        return self._decide(observations, self.blank_actions(), worlds, TASKS + FLIGHT)

    def tasks(self, observations: Array, worlds: Array) -> Array:
        """Return new actions without velocities."""
        return self._decide(observations, self.blank_actions(), worlds, TASKS)

    def add_flight(self, observations: Array, actions: Array, worlds: Array) -> None:
        """Set the velocities, in the slots in which they count."""
        if as_array("the actions", actions, FLOAT32, self.action_shape) is not actions:
            raise TypeError("the actions must be a writable float32 array in C order")
        self._decide(observations, actions, worlds, FLIGHT)

    def _decide(self, observations: Array, actions: Array, worlds: Array, wanted: int) -> Array:
        shape = (self.size, len(self.scenes.units))
        call = Call(as_array("the observations", observations, FLOAT32, shape), actions, wanted)
        if self._threads.call(type(self).kernel, self.scenes, *self.state(worlds), call, worlds):
            raise InputError(OUTSIDE_THE_BOX)
        return actions
