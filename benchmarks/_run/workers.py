"""Where episodes run: processes on this machine, this very process, or a Dask cluster."""

import contextlib
import multiprocessing
from collections.abc import Iterator, Sequence
from typing import Protocol

from uavmec_gym._errors import InputError, whole_number
from uavmec_gym._lazy import require_extra
from uavmec_gym.benchmarks._run.local.processes import Processes
from uavmec_gym.benchmarks._run.local.this_process import ThisProcess
from uavmec_gym.benchmarks._run.tasks import Listener, Outcome, Task, ignore

_MOST_JOBS = 1024


class Workers(Protocol):
    """Something that runs jobs."""

    def run(
        self, jobs: Sequence[tuple[Task[Outcome], bytes]], hear: Listener = ignore
    ) -> Iterator[tuple[int, Outcome]]:
        """Yield each job's index and outcome as it ends, failed or not."""

    def close(self) -> None:
        """Stop whatever still runs."""


def open_workers(jobs: int | None, scheduler: str | None) -> contextlib.closing[Workers]:
    """Return the workers that `jobs` or `scheduler` asks for."""
    if scheduler is None:
        count = None if jobs is None else whole_number("jobs", jobs, 1, _MOST_JOBS)
        may_have_children = not multiprocessing.current_process().daemon
        return contextlib.closing(Processes(count) if may_have_children else ThisProcess(count))
    if jobs is not None:
        raise InputError("give jobs or a scheduler, not both: a cluster has its own workers")
    require_extra("cluster", "a Dask scheduler")
    from uavmec_gym.benchmarks._run.cluster import Cluster  # Dask is optional

    return contextlib.closing(Cluster(scheduler))
