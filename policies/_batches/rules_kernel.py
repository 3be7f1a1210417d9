"""`ls`, `nearest`, `edge`, `greedy` and `lyapunov` for many worlds."""

from typing import NamedTuple

import numpy as np
from numba import prange

from uavmec_gym._core.jit import compiled, entry, spliced, threaded_entry
from uavmec_gym._core.records import Array
from uavmec_gym.policies._baselines import greedy_kernel, simple_kernel
from uavmec_gym.policies._batches.scenes import (
    FLIGHT,
    TASKS,
    Call,
    Scenes,
    arrays_in,
    share_of,
    show,
)

_run_locally = compiled(simple_kernel.run_locally_or_drop)
_send_to_nearest = compiled(simple_kernel.send_to_nearest)
_send_to_edge = compiled(simple_kernel.send_to_edge)
_fly_straight = compiled(simple_kernel.fly_straight)
_price_energy = compiled(greedy_kernel.price_energy)
_decide, _fly = compiled(greedy_kernel.decide), compiled(greedy_kernel.fly)

LOCALLY, TO_NEAREST, TO_EDGE = range(3)


class SimpleState(NamedTuple):
    """That of `ls`, `nearest` and `edge`."""

    rule: int
    stock: Array  # (threads, servers)


class GreedyState(NamedTuple):
    """That of `greedy` and `lyapunov`. Its last arrays are a `Ledger` for each thread."""

    factors: Array
    prices_energy: bool
    is_first: Array  # (worlds,)
    memory: Array  # (worlds, servers)
    stock: Array
    loads: Array
    rents: Array
    joule_prices: Array
    undecided: Array
    options: Array
    velocity_mps: Array
    supply_ghz: Array
    gain: Array
    target: Array


@entry
def simple(scenes: Scenes, state: SimpleState, call: Call, row: int, rows: int) -> int:
    """Decide for one thread's worlds as `ls`, `nearest` or `edge` does."""
    arrays = arrays_in(scenes, row)
    for b in share_of(call, row, rows):
        if not show(scenes, arrays, call.observations[b]):
            return 1
        if call.wanted & TASKS and state.rule == TO_NEAREST:
            _send_to_nearest(arrays, state.stock[row], call.actions[b])
        elif call.wanted & TASKS and state.rule == TO_EDGE:
            _send_to_edge(arrays, state.stock[row], call.actions[b])
        elif call.wanted & TASKS:
            _run_locally(arrays, call.actions[b])
        if call.wanted & FLIGHT and arrays.clock[0].slots_to_move == 0:
            _fly_straight(arrays, call.actions[b])
    return 0


_simple_part = compiled(simple)


@threaded_entry
def simple_in_threads(scenes: Scenes, state: SimpleState, call: Call, _row: int, _rows: int) -> int:
    """Do what `simple` does, on all of Numba's threads."""
    bad = 0
    for row in prange(len(scenes.clock)):
        bad += _simple_part(scenes, state, call, int(np.int64(row)), len(scenes.clock))
    return bad


@spliced
def _ledger(state: GreedyState, row: int) -> greedy_kernel.Ledger:
    return greedy_kernel.Ledger(
        state.stock[row],
        state.loads[row],
        state.rents[row],
        state.joule_prices[row],
        state.undecided[row],
        state.options[row],
        state.velocity_mps[row],
        state.supply_ghz[row],
        state.gain[row],
        state.target[row],
    )


@entry
def greedy(scenes: Scenes, state: GreedyState, call: Call, row: int, rows: int) -> int:
    """Decide for one thread's worlds as `greedy` or `lyapunov` does."""
    arrays, book = arrays_in(scenes, row), _ledger(state, row)
    for b in share_of(call, row, rows):
        if not show(scenes, arrays, call.observations[b]):
            return 1
        is_first, state.is_first[b] = state.is_first[b] or arrays.clock[0].slot == 0, False
        if state.prices_energy:
            _price_energy(arrays, state.factors, state.memory[b], is_first, book.joule_prices)
        if call.wanted & TASKS:
            _decide(arrays, state.factors, state.memory[b], book, call.actions[b])
        if call.wanted & FLIGHT and arrays.clock[0].slots_to_move == 0:
            _fly(arrays, state.factors, state.memory[b], book, call.actions[b])
    return 0


_greedy_part = compiled(greedy)


@threaded_entry
def greedy_in_threads(scenes: Scenes, state: GreedyState, call: Call, _row: int, _rows: int) -> int:
    """Do what `greedy` does, on all of Numba's threads."""
    bad = 0
    for row in prange(len(scenes.clock)):
        bad += _greedy_part(scenes, state, call, int(np.int64(row)), len(scenes.clock))
    return bad
