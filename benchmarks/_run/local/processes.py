"""Episodes in worker processes."""

import functools
import multiprocessing
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from joblib.externals import loky  # type: ignore[import-untyped]

from uavmec_gym.benchmarks._run.local.loky_internals import was_asked_to_stop
from uavmec_gym.benchmarks._run.local.worker_setup import has_outgrown, set_up_worker, tell
from uavmec_gym.benchmarks._run.tasks import Host, Listener, Outcome, Task, ignore

# A worker takes seconds to start, so by default each must have a few episodes to run.
_LEAST_EPISODES_PER_WORKER = 4
# Workers fill the cores already, and sums must not depend on the number of threads.
_THREAD_COUNTS = [f"{library}_NUM_THREADS" for library in ("OMP", "MKL", "OPENBLAS", "NUMBA")]
_VARIABLES = dict.fromkeys([*_THREAD_COUNTS, "VECLIB_MAXIMUM_THREADS"], "1")
_VARIABLES["MPLBACKEND"] = "agg"  # a policy may plot, and a notebook's backend need not be here
_DIED = "The worker died: it crashed, was killed or ran out of memory."


def _work_and_weigh(index: int, job: Task[Outcome], pickled: bytes) -> tuple[Outcome, bool]:
    return job.work(pickled, Host(tell=functools.partial(tell, index))), has_outgrown()


class Processes:
    """Local workers. Unlike `multiprocessing`, loky never runs the user's script again.

    A death breaks a whole pool, so each worker is a pool of one with one job at a time. A death
    then names its episode, and costs no other.
    """

    def __init__(self, count: int | None) -> None:
        self._count = count
        self._idle: list[Any] = []
        self._busy: dict[Future[Any], tuple[int, Any]] = {}
        self._their_end, self._our_end = multiprocessing.Pipe(duplex=False)
        self._news, self._their_news = multiprocessing.Pipe(duplex=False)

    def run(
        self, jobs: Sequence[tuple[Task[Outcome], bytes]], hear: Listener = ignore
    ) -> Iterator[tuple[int, Outcome]]:
        """Yield each job's index and outcome as it ends, failed or not."""
        useful = sum(job.is_long for job, _ in jobs) or 1 + len(jobs) // _LEAST_EPISODES_PER_WORKER
        count = self._count or min(loky.cpu_count(), useful)
        waiting, tried_again = deque(enumerate(jobs)), set()
        while waiting or self._busy:
            while waiting and len(self._busy) < count:
                self._submit(*waiting.popleft())
            # On Windows, only a wait with a timeout lets Ctrl-C through.
            done = wait(self._busy, timeout=0.5, return_when=FIRST_COMPLETED).done
            while self._news.poll():
                hear(*self._news.recv())
            for future in done:
                index, pool = self._busy.pop(future)
                if (error := future.exception()) is None:
                    outcome, is_too_large = future.result()
                    self._idle.append(pool)
                    yield index, outcome
                    if is_too_large:
                        self._idle.pop().shutdown()
                    continue
                pool.shutdown(kill_workers=True)
                # A signal that ends the whole job may reach a worker before it reaches us.
                if was_asked_to_stop(error) and index not in tried_again:
                    tried_again.add(index)
                    waiting.appendleft((index, jobs[index]))
                else:
                    yield index, jobs[index][0].failed(f"{error!r}\n{_DIED}")

    def _submit(self, index: int, arguments: tuple[Task[Any], bytes]) -> None:
        pool = self._idle.pop() if self._idle else self._new_pool()
        try:
            self._busy[pool.submit(_work_and_weigh, index, *arguments)] = (index, pool)
        except loky.BrokenProcessPool:  # it died while idle, through no fault of this job
            self._submit(index, arguments)

    def _new_pool(self) -> Any:
        ends = (self._their_end, self._their_news)
        return loky.ProcessPoolExecutor(1, initializer=set_up_worker, initargs=ends, env=_VARIABLES)

    def close(self) -> None:
        """Stop every worker."""
        for _, pool in self._busy.values():
            pool.shutdown(kill_workers=True)
        for pool in self._idle:
            pool.shutdown()
        for end in (self._their_end, self._our_end, self._news, self._their_news):
            end.close()
