"""The first thing that a local worker runs. It imports little, so that it takes effect early."""

import contextlib
import os
import signal
import threading
from multiprocessing.connection import Connection

_STDOUT, _STDERR = 1, 2


def set_up_worker(lifeline: Connection) -> None:
    """Leave Ctrl-C and standard output to the parent, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with contextlib.suppress(OSError):  # a windowed program has neither stream
        os.dup2(_STDERR, _STDOUT)
    threading.Thread(target=_exit_when_cut, args=(lifeline,), daemon=True).start()


def _exit_when_cut(lifeline: Connection) -> None:
    with contextlib.suppress(EOFError, OSError):
        lifeline.recv()  # nothing is ever sent: this returns when the parent's end closes
    os._exit(1)
