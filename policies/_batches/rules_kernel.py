"""`ls`, `nearest`, `edge`, `greedy` and `lyapunov` for many worlds."""

from typing import NamedTuple

from uavmec_gym._core.jit import entry
from uavmec_gym._core.records import Array
from uavmec_gym.policies._baselines import greedy_kernel, simple_kernel
from uavmec_gym.policies._baselines.greedy_kernel import Ledger
from uavmec_gym.policies._batches.scenes import FLIGHT, TASKS, Call, Scenes, arrays_in, show

LOCALLY, TO_NEAREST, TO_EDGE = range(3)


class GreedyState(NamedTuple):
    """That of `greedy` and `lyapunov`."""

    factors: Array
    prices_energy: bool
    is_first: Array  # (worlds,)
    memory: Array  # (worlds, servers)


@entry
def simple(scenes: Scenes, rule: int, stock: Array, call: Call, worlds: Array, row: int) -> int:
    """Decide for one thread's worlds as `ls`, `nearest` or `edge` does."""
    arrays = arrays_in(scenes, row)
    for b in worlds:
        if not show(scenes, arrays, call.observations[b]):
            return 1
        if call.wanted & TASKS and rule == TO_NEAREST:
            simple_kernel.send_to_nearest(arrays, stock[row], call.actions[b])
        elif call.wanted & TASKS and rule == TO_EDGE:
            simple_kernel.send_to_edge(arrays, stock[row], call.actions[b])
        elif call.wanted & TASKS:
            simple_kernel.run_locally_or_drop(arrays, call.actions[b])
        if call.wanted & FLIGHT and arrays.clock[0].slots_to_move == 0:
            simple_kernel.fly_straight(arrays, call.actions[b])
    return 0


@entry
def greedy(
    scenes: Scenes, state: GreedyState, books: Ledger, call: Call, worlds: Array, row: int
) -> int:
    """Decide for one thread's worlds as `greedy` or `lyapunov` does."""
    arrays, book = arrays_in(scenes, row), greedy_kernel.ledger_in(books, row)
    for b in worlds:
        if not show(scenes, arrays, call.observations[b]):
            return 1
        is_first, state.is_first[b] = state.is_first[b] or arrays.clock[0].slot == 0, False
        if state.prices_energy:
            greedy_kernel.price_energy(
                arrays, state.factors, state.memory[b], is_first, book.joule_prices
            )
        if call.wanted & TASKS:
            greedy_kernel.decide(arrays, state.factors, state.memory[b], book, call.actions[b])
        if call.wanted & FLIGHT and arrays.clock[0].slots_to_move == 0:
            greedy_kernel.fly(arrays, state.factors, state.memory[b], book, call.actions[b])
    return 0
