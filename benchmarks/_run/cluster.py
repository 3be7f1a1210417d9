"""Episodes on a Dask cluster."""

import itertools
import sys
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

import distributed

from uavmec_gym._errors import InputError, shown
from uavmec_gym.benchmarks._run.episodes import Job, failed, work
from uavmec_gym.benchmarks._store.stored import Episode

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
        if not self._client.nthreads():
            print(f"Waiting for workers to join {address}.", file=sys.stderr)

    def run(self, jobs: Sequence[tuple[Job, bytes]]) -> Iterator[tuple[int, Episode]]:
        """Yield each job's index and episode as it ends, failed or not."""
        suspects = []
        for index, future in self._completed(jobs):
            try:
                episode = future.result()  # a finished task's worker can still die before this
            except (Exception, CancelledError):
                suspects.append((index, jobs[index]))
            else:
                yield index, episode
        # Dask blames a death on every task that the worker held. Alone, only the guilty fail.
        for index, arguments in suspects:
            yield index, self._run_alone(*arguments)

    def _run_alone(self, job: Job, pickled: bytes) -> Episode:
        for _ in range(_TRIES_ALONE):
            self._players.clear()  # the task that holds the policy may have been blamed too
            episode = _episode(self._submit(job, pickled), job)
            if not episode.error:
                break
        return episode

    def _completed(self, jobs: Iterable[tuple[Job, bytes]]) -> Iterator[tuple[int, Any]]:
        waiting, indices = enumerate(jobs), dict[str, int]()
        running = _dask.as_completed(loop=self._client.loop)
        while True:
            for index, arguments in itertools.islice(waiting, _MOST_SUBMITTED - len(indices)):
                running.add(future := self._submit(*arguments))
                indices[future.key] = index
            if not indices:
                return
            future = next(running)
            yield indices.pop(future.key), future

    def _submit(self, job: Job, pickled: bytes) -> Any:
        if self._client.status != "running":
            raise InputError("the Dask scheduler has gone. Finished episodes are kept.")
        if pickled not in self._players:
            # Sent once. Unlike scattered data, a task's result is made again if its worker dies.
            self._players[pickled] = self._client.submit(bytes, pickled, pure=False)
        return self._client.submit(work, job, self._players[pickled], pure=False)

    def close(self) -> None:
        """Disconnect, which cancels what is left. The cluster keeps running."""
        self._client.close()


def _episode(future: Any, job: Job) -> Episode:
    try:
        episode: Episode = future.result()
    except _dask.KilledWorker as error:
        return failed(job, f"{error}\nEach worker that ran it died.")
    except (Exception, CancelledError) as error:
        return failed(job, f"{type(error).__name__}: {error}")
    return episode
