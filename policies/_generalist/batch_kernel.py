"""`generalist` for many worlds."""

from typing import NamedTuple

import numpy as np
from numba import prange

from uavmec_gym._core.jit import compiled, entry, threaded_entry
from uavmec_gym._core.records import Array
from uavmec_gym.policies._batches.scenes import (
    FLIGHT,
    TASKS,
    Call,
    Scenes,
    arrays_in,
    share_of,
    show,
)
from uavmec_gym.policies._generalist import flight_kernel, tasks_kernel
from uavmec_gym.policies._generalist.desk import Desk
from uavmec_gym.policies._planning.rents import follow_batteries

_decide, _fly = compiled(tasks_kernel.decide), compiled(flight_kernel.fly)


class State(NamedTuple):
    """The weights, and then a `Desk` for each thread."""

    factors: Array
    weights: Array  # (1, weights), or (worlds, weights) to try many at once
    is_first: Array  # (worlds,)
    memory: Array  # (worlds, servers)
    stock: Array
    rents: Array
    by_server: Array
    undecided: Array
    fallbacks: Array
    options: Array
    supply_ghz: Array
    units: Array
    outputs: Array


@entry
def act(scenes: Scenes, state: State, call: Call, row: int, rows: int) -> int:
    """Decide for one thread's worlds."""
    arrays = arrays_in(scenes, row)
    desk = Desk(
        state.stock[row],
        state.rents[row],
        state.by_server[row],
        state.undecided[row],
        state.fallbacks[row],
        state.options[row],
        state.supply_ghz[row],
        state.units[row],
        state.outputs[row],
    )
    for b in share_of(call, row, rows):
        if not show(scenes, arrays, call.observations[b]):
            return 1
        weights = state.weights[b % len(state.weights)]
        is_first, state.is_first[b] = state.is_first[b] or arrays.clock[0].slot == 0, False
        follow_batteries(arrays, state.factors, state.memory[b], is_first)
        if call.wanted & TASKS:
            _decide(arrays, state.factors, weights, state.memory[b], desk, call.actions[b])
        if call.wanted & FLIGHT and arrays.clock[0].slots_to_move == 0:
            _fly(arrays, state.factors, weights, state.memory[b], desk, call.actions[b])
    return 0


_act_part = compiled(act)


@threaded_entry
def act_in_threads(scenes: Scenes, state: State, call: Call, _row: int, _rows: int) -> int:
    """Do what `act` does, on all of Numba's threads."""
    bad = 0
    for row in prange(len(scenes.clock)):
        bad += _act_part(scenes, state, call, int(np.int64(row)), len(scenes.clock))
    return bad
