"""Runs a kernel for a batch on Numba's threads, whenever that is safe and faster."""

import collections
import multiprocessing
import os
import threading
import time
from collections.abc import Callable
from typing import Any

import numba

from uavmec_gym._core.sharing import in_threads, new_tally
from uavmec_gym._scenario.model import Scenario

Kernel = Callable[..., int]

_LEAST_THREADED_PAIRS = 4000  # fewer device-server pairs are not worth sharing out
_TIMED_SERIAL_STEPS = 10  # a usual epoch, whose last slot costs the most
_RESTING_STEPS = 500
_PATIENCE_S = 0.05

# Numba's threads abort when two callers share them, and hang or abort in a forked child.
# Whoever cannot take this lock runs on one thread, and a child holds it for good.
_pool = threading.Lock()
if multiprocessing.parent_process() is not None:
    _pool.acquire()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _pool.acquire(blocking=False))


class Threads:
    """Chooses between one thread and all of them. Results never differ.

    When other work holds the cores, threads spend whole time slices waiting for each other. So
    they rest for a while once they have lost more time than they recently saved.

    Attributes:
        rows: How many threads a call for a batch of this size may use.
    """

    def __init__(self, scenario: Scenario, size: int) -> None:
        pairs = scenario.device_count * (scenario.server_count + 1)
        self._least_worlds = max(2, -(-_LEAST_THREADED_PAIRS // pairs))
        most: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
        self.rows = most if size >= self._least_worlds else 1
        self._tally = new_tally(self.rows)
        self._serial_steps_left = 1 + _TIMED_SERIAL_STEPS  # the first may compile
        self._serial_times: collections.deque[tuple[float, int]] = collections.deque(
            maxlen=_TIMED_SERIAL_STEPS
        )
        self._serial_s_per_work = 0.0
        self._saved_s: float | None = None  # None until the threads' first, slow call is over

    def call(self, kernel: Kernel, *arguments: Any) -> int:
        """Call a kernel that `in_threads` can share out, with its arguments up to `worlds`."""
        if (work := len(arguments[-1])) < self._least_worlds:
            return kernel(*arguments, 0)
        start = time.perf_counter()
        if self._serial_steps_left or not (self.rows > 1 and _pool.acquire(blocking=False)):
            faults = kernel(*arguments, 0)
            self._serial_times.append((time.perf_counter() - start, work))
            if self._serial_steps_left == 1:
                times_s, works = zip(*self._serial_times, strict=True)
                self._serial_s_per_work = sum(times_s) / sum(works)
            self._serial_steps_left = max(self._serial_steps_left - 1, 0)
            return faults
        try:
            faults = in_threads(kernel)(*arguments, self._tally)
        finally:
            _pool.release()
        self._note_saving(self._serial_s_per_work * work, time.perf_counter() - start)
        return faults

    def _note_saving(self, serial_s: float, threaded_s: float) -> None:
        saved_s, patience_s = serial_s - threaded_s, _PATIENCE_S + 10 * serial_s
        total_s = patience_s if self._saved_s is None else self._saved_s + saved_s
        self._saved_s = min(total_s, patience_s)
        if total_s < 0:
            self._serial_steps_left, self._saved_s = _RESTING_STEPS, patience_s / 4
