"""Where episodes run: processes on this machine, or a Dask cluster."""

import contextlib
import multiprocessing
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, Protocol

from joblib.externals import loky  # type: ignore[import-untyped]

from uavmec_gym._errors import InputError, whole_number
from uavmec_gym._lazy import require_extra
from uavmec_gym.benchmarks._run.episodes import Job, failed, work
from uavmec_gym.benchmarks._run.worker_setup import set_up_worker
from uavmec_gym.benchmarks._store.stored import Episode

_MOST_JOBS = 1024
# A worker takes seconds to start, so by default each must have a few episodes to run.
_LEAST_EPISODES_PER_WORKER = 4
# Workers fill the cores already, and sums must not depend on the number of threads.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS", "NUMBA")} | {
    "VECLIB_MAXIMUM_THREADS": "1"
}
# A policy may import Matplotlib, and a notebook's backend need not be installed here.
_VARIABLES = _ONE_THREAD | {"MPLBACKEND": "agg"}


class Workers(Protocol):
    """Something that runs jobs."""

    def run(self, jobs: Sequence[tuple[Job, bytes]]) -> Iterator[tuple[int, Episode]]:
        """Yield each job's index and episode as it ends, failed or not."""

    def close(self) -> None:
        """Stop whatever still runs."""


def open_workers(jobs: int | None, scheduler: str | None) -> contextlib.closing[Workers]:
    """Return the workers that `jobs` or `scheduler` asks for."""
    if scheduler is None:
        count = None if jobs is None else whole_number("jobs", jobs, 1, _MOST_JOBS)
        return contextlib.closing(Processes(count))
    if jobs is not None:
        raise InputError("give jobs or a scheduler, not both: a cluster has its own workers")
    require_extra("cluster", "a Dask scheduler")
    from uavmec_gym.benchmarks._run.cluster import Cluster  # Dask is optional

    return contextlib.closing(Cluster(scheduler))


class Processes:
    """Local workers. Unlike `multiprocessing`, loky never runs the user's script again.

    A death breaks a whole pool, so each worker is a pool of one with one job at a time. A death
    then names its episode, and costs no other.
    """

    def __init__(self, count: int | None) -> None:
        self._count = count
        self._idle: list[Any] = []
        self._busy: dict[Future[Episode], tuple[int, Any]] = {}
        self._their_end, self._our_end = multiprocessing.Pipe(duplex=False)

    def run(self, jobs: Sequence[tuple[Job, bytes]]) -> Iterator[tuple[int, Episode]]:
        """Yield each job's index and episode as it ends, failed or not."""
        count = self._count or min(loky.cpu_count(), 1 + len(jobs) // _LEAST_EPISODES_PER_WORKER)
        waiting = deque(enumerate(jobs))
        while waiting or self._busy:
            while waiting and len(self._busy) < count:
                self._submit(*waiting.popleft())
            # On Windows, only a wait with a timeout lets Ctrl-C through.
            for future in wait(self._busy, timeout=0.5, return_when=FIRST_COMPLETED).done:
                index, pool = self._busy.pop(future)
                yield index, self._collect(future, pool, jobs[index][0])

    def _submit(self, index: int, arguments: tuple[Job, bytes]) -> None:
        pool = self._idle.pop() if self._idle else self._new_pool()
        try:
            self._busy[pool.submit(work, *arguments)] = (index, pool)
        except loky.BrokenProcessPool:  # it died while idle, through no fault of this job
            self._submit(index, arguments)

    def _new_pool(self) -> Any:
        return loky.ProcessPoolExecutor(
            1, initializer=set_up_worker, initargs=(self._their_end,), env=_VARIABLES
        )

    def _collect(self, future: Future[Episode], pool: Any, job: Job) -> Episode:
        if (error := future.exception()) is None:
            self._idle.append(pool)
            return future.result()
        pool.shutdown(kill_workers=True)
        return failed(
            job, f"{error!r}\nThe worker died: it crashed, was killed or ran out of memory."
        )

    def close(self) -> None:
        """Stop every worker."""
        for _, pool in self._busy.values():
            pool.shutdown(kill_workers=True)
        for pool in self._idle:
            pool.shutdown()
        self._their_end.close()
        self._our_end.close()
