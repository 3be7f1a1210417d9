"""Episodes in the user's own process, with a worker's results and no trace left behind."""

import contextlib
import functools
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence

import threadpoolctl

from uavmec_gym._seeds import own_draws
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
    with own_draws(), contextlib.redirect_stdout(sys.stderr), contextlib.ExitStack() as undo:
        if torch := sys.modules.get("torch"):
            undo.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
        undo.enter_context(threadpoolctl.threadpool_limits(1, "blas"))
        yield
