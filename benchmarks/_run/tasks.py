"""What workers take: a task, such as an episode or a training run, with a pickle for it."""

import contextlib
import threading
from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

import uavmec_gym

# A Dask worker may have several threads, and they would share the global random generators.
one_at_a_time = threading.RLock()

Listener = Callable[[int, float], object]  # gets a task's index, and the share of it that is done


def ignore(*news: object) -> None:
    """Listen to nothing."""


class Host(NamedTuple):
    """What a worker does for a task."""

    setting: Callable[[], contextlib.AbstractContextManager[None]] = contextlib.nullcontext
    stops: tuple[type[BaseException], ...] = ()  # what is no failure of the task's
    tell: Callable[[float], object] = ignore  # passes progress on; raises if nobody waits for it


class Fallible(Protocol):
    """A task's outcome."""

    @property
    def error(self) -> str:
        """Why there is no result, or nothing."""


Outcome = TypeVar("Outcome", bound=Fallible, covariant=True)


class Task(Protocol[Outcome]):
    """Something for a worker to do."""

    @property
    def is_long(self) -> bool:
        """Whether it is worth starting a worker for this alone."""

    def work(self, pickled: bytes, host: Host) -> Outcome:
        """Do it. Errors are returned."""

    def failed(self, error: str) -> Outcome:
        """Return the outcome if there is no result."""


def check_release(version: str) -> None:
    """Refuse to work for another release."""
    if version != uavmec_gym.__version__:
        raise RuntimeError(f"a worker has uavmec-gym {uavmec_gym.__version__}")


def printable(error: str) -> str:
    """Return an error's text so that it can be stored."""
    return error.strip().encode(errors="backslashreplace").decode()
