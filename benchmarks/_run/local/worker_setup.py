"""The first thing that a local worker runs. It imports little, so that it takes effect early."""

import contextlib
import functools
import os
import signal
import threading
from multiprocessing.connection import Connection

import psutil

from uavmec_gym.benchmarks._run.local.loky_internals import lift_memory_limit

_STDOUT, _STDERR = 1, 2
_MOST_GROWTH_BYTES = 1e9  # importing PyTorch takes a good part of this
_to_parent: list[Connection] = []


def set_up_worker(lifeline: Connection, news: Connection) -> None:
    """Leave Ctrl-C and standard output to the parent, and never outlive it."""
    _to_parent.append(news)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with contextlib.suppress(OSError):  # a windowed program has neither stream
        os.dup2(_STDERR, _STDOUT)
    threading.Thread(target=_exit_when_cut, args=(lifeline,), daemon=True).start()
    lift_memory_limit()  # `has_outgrown` takes its place


def tell(index: int, share: float) -> None:
    """Pass a job's progress on. So short a message is written whole, whoever else writes."""
    _to_parent[0].send((index, share))


def has_outgrown() -> bool:
    """Return whether this worker has grown so much since its first job that a policy may leak."""
    return _resident_bytes() - _first_resident_bytes() > _MOST_GROWTH_BYTES


def _resident_bytes() -> int:
    return int(psutil.Process().memory_info().rss)


_first_resident_bytes = functools.cache(_resident_bytes)


def _exit_when_cut(lifeline: Connection) -> None:
    with contextlib.suppress(EOFError, OSError):
        lifeline.recv()  # nothing is ever sent: this returns when the parent's end closes
    os._exit(1)
