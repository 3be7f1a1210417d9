"""Episodes and training runs on a Dask cluster."""

import functools
import itertools
import sys
import uuid
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any, cast

import distributed

from uavmec_gym._errors import InputError, cause_of, shown
from uavmec_gym.benchmarks._run.tasks import Host, Listener, Outcome, Task, ignore

_dask: Any = distributed  # most of its client has no annotations
_CONNECT_TIMEOUT_S = 10
_MOST_SUBMITTED = 2048
_TRIES_ALONE = 2  # a worker can also die through no fault of its episode


class Cluster:
    """A scheduler's workers. They need uavmec-gym, and none of the user's files."""

    def __init__(self, address: str) -> None:
        # Without an address, Dask would quietly start a cluster of its own.
        if not (isinstance(address, str) and address.strip()):
            raise InputError(
                f"a scheduler is an address like tcp://host:8786, not {shown(address)}"
            )
        try:
            self._client = _dask.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._players: dict[bytes, Any] = {}
        self._topic, self._hear = f"uavmec-{uuid.uuid4().hex}", cast(Listener, ignore)
        self._client.subscribe_topic(self._topic, lambda event: self._hear(*event[1]))
        if not self._client.nthreads():
            print(f"Waiting for workers to join {address}.", file=sys.stderr)

    def run(
        self, jobs: Sequence[tuple[Task[Outcome], bytes]], hear: Listener = ignore
    ) -> Iterator[tuple[int, Outcome]]:
        """Yield each job's index and outcome as it ends, failed or not."""
        self._hear, suspects = hear, []
        for index, future in self._completed(jobs):
            try:
                outcome = future.result()  # a finished task's worker can still die before this
            except (Exception, CancelledError):
                suspects.append((index, jobs[index]))
            else:
                yield index, outcome
        # Dask blames a death on every task that the worker held. Alone, only the guilty fail.
        for index, arguments in suspects:
            yield index, self._run_alone(index, *arguments)

    def _run_alone(self, index: int, job: Task[Outcome], pickled: bytes) -> Outcome:
        for _ in range(_TRIES_ALONE):
            self._players.clear()  # the task that holds the policy may have been blamed too
            outcome = _outcome(self._submit(index, job, pickled), job)
            if not outcome.error:
                break
        return outcome

    def _completed(self, jobs: Iterable[tuple[Task[Any], bytes]]) -> Iterator[tuple[int, Any]]:
        waiting, indices = enumerate(jobs), dict[str, int]()
        running = _dask.as_completed(loop=self._client.loop)
        while True:
            for index, arguments in itertools.islice(waiting, _MOST_SUBMITTED - len(indices)):
                running.add(future := self._submit(index, *arguments))
                indices[future.key] = index
            if not indices:
                return
            future = next(running)
            yield indices.pop(future.key), future

    def _submit(self, index: int, job: Task[Any], pickled: bytes) -> Any:
        if self._client.status != "running":
            raise InputError("the Dask scheduler has gone. What has finished is kept.")
        if pickled not in self._players:
            # Sent once. Unlike scattered data, a task's result is made again if its worker dies.
            self._players[pickled] = self._client.submit(bytes, pickled, pure=False)
        host = Host(tell=functools.partial(_tell, self._topic, index))
        work = functools.partial(job.work, host=host)
        return self._client.submit(work, self._players[pickled], pure=False)

    def close(self) -> None:
        """Disconnect, which cancels what is left. The cluster keeps running."""
        self._client.close()


def _tell(topic: str, index: int, share: float) -> None:
    """Pass a job's progress on. Dask cannot stop a task that runs, so stop one that is unwanted."""
    worker = _dask.get_worker()
    if _is_cancelled(worker):
        raise SystemExit("the command that asked for this has ended")
    worker.log_event(topic, (index, share))


def _is_cancelled(worker: Any) -> bool:
    """Return whether nobody waits for this task. Only the worker's private state tells.

    If that has changed, an unwanted task runs to its end.
    """
    try:
        return bool(worker.state.tasks[worker.get_current_task()].state == "cancelled")
    except (AttributeError, LookupError, TypeError):
        return False


def _outcome(future: Any, job: Task[Outcome]) -> Outcome:
    try:
        outcome: Outcome = future.result()
    except _dask.KilledWorker as error:
        return job.failed(f"{error}\nEach worker that ran it died.")
    except (Exception, CancelledError) as error:
        return job.failed(cause_of(error))
    return outcome
