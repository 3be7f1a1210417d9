"""A kernel for many worlds, shared out among Numba's threads.

Each thread begins with its own worlds, which are in its cache, and then helps its neighbours.
Worlds differ in cost, and so do cores on a busy machine.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numba
import numba.extending
import numpy as np

from uavmec_gym._core.jit import inline, threaded_entry
from uavmec_gym._core.records import Array

_numba: Any = numba
_PART = 8  # worlds that a thread takes at a time
_HELPED = 3  # with many threads, asking every one would cost more than it saves
_TAKEN, _FAULTS = 0, 1
# Text, since a `prange` loop cannot take `*arguments` that hold tuples.
_TEMPLATE = """
def {name}({others}, worlds, tally):
    _clear(tally)
    for index in numba.prange(len(tally)):
        row, turn = numba.int64(index), 0
        while turn <= min(_HELPED, len(tally) - 1):
            start, stop = _take(tally, (row + turn) % len(tally), len(worlds))
            if start < stop:
                tally[row, _FAULTS] += serial({others}, worlds[start:stop], row)
            else:
                turn += 1
    return _faults(tally)
"""


def new_tally(threads: int) -> Array:
    """Return room for each thread's counts, too far apart to share a line of the cache."""
    return np.zeros((threads, 16), np.int64)


@functools.cache
def in_threads(serial: Callable[..., int]) -> Callable[..., int]:
    """Return the threaded form of an `entry`.

    That ends with the arguments `worlds` and `row`, its thread's number, and returns a count of
    faults. The threaded form takes a tally in the place of `row`.
    """
    name = f"{serial.__name__}_in_threads"
    others = ", ".join(list(inspect.signature(serial).parameters)[:-2])
    scope: dict[str, Any] = globals() | {"__name__": serial.__module__, "serial": serial}
    exec(compile(_TEMPLATE.format(name=name, others=others), __file__, "exec"), scope)
    threaded: Callable[..., int] = threaded_entry(scope[name], __name__)
    return threaded


@_numba.extending.intrinsic  # type: ignore[untyped-decorator]
def _count_up(typing_context: Any, address: Any) -> Any:
    """Add 1 to the number at an address, as one step for all threads, and return what it was."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        one = context.get_constant(_numba.int64, 1)
        pointer = builder.inttoptr(arguments[0], one.type.as_pointer())
        return builder.atomic_rmw("add", pointer, one, "monotonic")

    return _numba.int64(address), generate


@inline
def _take(tally: Array, owner: int, count: int) -> tuple[int, int]:
    """Claim the next part of a thread's share of so many worlds. It is empty if none is left."""
    start = count * owner // len(tally) + _PART * _count_up(tally[owner, _TAKEN:].ctypes.data)
    return start, min(start + _PART, count * (owner + 1) // len(tally))


@inline
def _clear(tally: Array) -> None:
    for row in range(len(tally)):
        tally[row, _TAKEN] = tally[row, _FAULTS] = 0


@inline
def _faults(tally: Array) -> int:
    total = 0
    for row in range(len(tally)):
        total += tally[row, _FAULTS]
    return total
