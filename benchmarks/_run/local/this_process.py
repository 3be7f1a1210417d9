"""Episodes in the user's own process, with a worker's results and no trace left behind."""

import contextlib
import functools
import random
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import threadpoolctl

from uavmec_gym.benchmarks._run.tasks import Host, Listener, Outcome, Task, ignore


class ThisProcess:
    """Plays in a daemonic process, such as a worker of a `multiprocessing.Pool`."""

    def __init__(self, count: int | None) -> None:
        if count not in (None, 1):
            message = f"jobs={count} has no effect: a daemonic process plays its episodes itself"
            warnings.warn(message, RuntimeWarning, stacklevel=5)

    def run(
        self, jobs: Sequence[tuple[Task[Outcome], bytes]], hear: Listener = ignore
    ) -> Iterator[tuple[int, Outcome]]:
        """Yield each job's index and outcome as it ends, failed or not."""
        stops: tuple[type[BaseException], ...] = (KeyboardInterrupt,)
        if callable(signal.getsignal(signal.SIGTERM)):  # such a handler usually calls `sys.exit`
            stops += (SystemExit,)
        for index, (job, pickled) in enumerate(jobs):
            host = Host(like_a_worker, stops, functools.partial(hear, index))
            yield index, job.work(pickled, host)

    def close(self) -> None:
        """Do nothing: no job outlasts its turn."""


@contextlib.contextmanager
def like_a_worker() -> Iterator[None]:
    """Use one thread and print to standard error. Then restore these, and the generators."""
    with contextlib.ExitStack() as undo:
        undo.callback(random.setstate, random.getstate())
        undo.callback(np.random.set_state, np.random.get_state(legacy=False))  # noqa: NPY002
        undo.enter_context(contextlib.redirect_stdout(sys.stderr))
        if torch := sys.modules.get("torch"):
            _borrow_torch(torch, undo)
        undo.enter_context(threadpoolctl.threadpool_limits(1, "blas"))
        yield


def _borrow_torch(torch: Any, undo: contextlib.ExitStack) -> None:
    gpus = range(torch.cuda.device_count() if torch.cuda.is_initialized() else 0)
    undo.enter_context(torch.random.fork_rng(gpus))
    undo.callback(torch.manual_seed, torch.initial_seed())  # a GPU that starts later takes this
    undo.callback(torch.set_num_threads, torch.get_num_threads())
    torch.set_num_threads(1)
