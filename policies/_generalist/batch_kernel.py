"""`generalist` for many worlds."""

from typing import NamedTuple

from uavmec_gym._core.jit import entry
from uavmec_gym._core.records import Array
from uavmec_gym.policies._batches.scenes import FLIGHT, TASKS, Call, Scenes, arrays_in, show
from uavmec_gym.policies._generalist import flight_kernel, tasks_kernel
from uavmec_gym.policies._generalist.desk import Desk, desk_in
from uavmec_gym.policies._planning.rents import follow_batteries


class State(NamedTuple):
    """What the worlds play by, and what they remember."""

    factors: Array
    weights: Array  # (1, weights), or (worlds, weights) to try many at once
    is_first: Array  # (worlds,)
    memory: Array  # (worlds, servers)


@entry
def act(scenes: Scenes, state: State, desks: Desk, call: Call, worlds: Array, row: int) -> int:
    """Decide for one thread's worlds."""
    arrays, desk = arrays_in(scenes, row), desk_in(desks, row)
    for b in worlds:
        if not show(scenes, arrays, call.observations[b]):
            return 1
        weights = state.weights[b % len(state.weights)]
        is_first, state.is_first[b] = state.is_first[b] or arrays.clock[0].slot == 0, False
        follow_batteries(arrays, state.factors, state.memory[b], is_first)
        if call.wanted & TASKS:
            tasks_kernel.decide(
                arrays, state.factors, weights, state.memory[b], desk, call.actions[b]
            )
        if call.wanted & FLIGHT and arrays.clock[0].slots_to_move == 0:
            flight_kernel.fly(
                arrays, state.factors, weights, state.memory[b], desk, call.actions[b]
            )
    return 0
