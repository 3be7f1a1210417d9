"""`generalist` as a policy, for one world and for many."""

from typing import Any

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.policies._base import Policy
from uavmec_gym.policies._batches.base import PolicyBatch, batch_of
from uavmec_gym.policies._batches.compiled import CompiledBatch
from uavmec_gym.policies._generalist import batch_kernel, flight_kernel, tasks_kernel
from uavmec_gym.policies._generalist.desk import new_desk
from uavmec_gym.policies._generalist.network import SHAPES
from uavmec_gym.policies._learned.agent_file import AgentFile
from uavmec_gym.policies._planning.rents import FACTORS, SECOND_FACTORS, follow_batteries
from uavmec_gym.policies._planning.worth import MEMORY

FACTORS_BY_NETWORK = {"planner": FACTORS, "planner2": SECOND_FACTORS}


def as_arrays(weights: Array) -> dict[str, Array]:
    """Return flat weights as the named arrays of an agent file."""
    arrays = {}
    for name, shape in SHAPES.items():
        arrays[f"{name}.hidden"] = weights[shape.start : shape.middle].reshape(shape.hidden, -1)
        arrays[f"{name}.output"] = weights[shape.middle : shape.stop].reshape(shape.outputs, -1)
    return {name: array.astype(np.float32) for name, array in arrays.items()}


def weights_in(file: AgentFile) -> Array:
    """Return an agent file's weights as one flat array."""
    parts = []
    for name, shape in SHAPES.items():
        parts.append(file.shaped(f"{name}.hidden", shape.hidden, shape.inputs))
        parts.append(file.shaped(f"{name}.output", shape.outputs, shape.inputs + shape.hidden))
    return np.concatenate([part.ravel() for part in parts], dtype=np.float64)


class Generalist(Policy):
    """A planner whose rents, patience and flight are set by networks."""

    def __init__(self, env: Any, file: AgentFile) -> None:
        super().__init__(env)
        self.weights = weights_in(file)
        self._pairs = (self.scenario.device_count, self.scenario.server_count)
        self._desk, self._memory = new_desk(*self._pairs), np.zeros(self._pairs[1], MEMORY)
        self.factors = FACTORS_BY_NETWORK[file.header.network]
        self._is_first = True

    def begin(self) -> None:
        """Forget what tasks were worth, and begin the virtual queues anew."""
        self._is_first = True

    def act(self, view: View) -> Array:
        """Plan this slot."""
        snapshot = snapshot_of(view)
        snapshot.check_sizes(self._pairs)
        action = snapshot.blank_action()
        follow_batteries(snapshot.arrays, self.factors, self._memory, self._is_first)
        self._is_first = False
        plan = (snapshot.arrays, self.factors, self.weights, self._memory, self._desk, action)
        tasks_kernel.decide(*plan)
        if view.slots_to_move == 0:
            flight_kernel.fly(*plan)
        return action


class GeneralistBatch(CompiledBatch):
    """Takes one row of weights for all worlds, or a row for each."""

    kernel = batch_kernel.act

    def __init__(self, scenario: Scenario, size: int, weights: Array, factors: Array) -> None:
        super().__init__(scenario, size)
        desks = self.for_threads(new_desk(scenario.device_count, scenario.server_count))
        rows = np.array(weights, np.float64, order="C")
        memory = np.zeros((size, scenario.server_count), MEMORY)
        self._state = (batch_kernel.State(factors, rows, self.is_first, memory), desks)


@batch_of.register
def _generalist_batch(policy: Generalist, size: int) -> PolicyBatch:
    return GeneralistBatch(policy.scenario, size, policy.weights[None], policy.factors)
