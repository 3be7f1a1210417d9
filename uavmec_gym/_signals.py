"""SIGTERM, with which a cluster ends a job, takes the path of Ctrl-C."""

import _thread
import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from types import FrameType

_TERMINATED = 128 + signal.SIGTERM
_INSIST_AFTER_S = 1.0


@contextlib.contextmanager
def sigterm_as_ctrl_c() -> Iterator[None]:
    """Let SIGTERM raise `KeyboardInterrupt` in a block, and then exit with status 143.

    A handler that the program had is put back, and called before that exit. Nothing changes where
    the signal is ignored, or outside the main thread, which alone gets signals.
    """
    theirs = signal.getsignal(signal.SIGTERM)
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or theirs in (None, signal.SIG_IGN) or isinstance(theirs, _Handler):
        yield
        return
    ours = _Handler()
    try:
        signal.signal(signal.SIGTERM, ours)
        yield
    except (KeyboardInterrupt, SystemExit):
        if not ours.was_called:
            raise
    finally:
        ours.is_over.set()
        signal.signal(signal.SIGTERM, theirs)
    if ours.was_called:
        if callable(theirs):
            theirs(signal.SIGTERM, None)
        sys.exit(_TERMINATED)


class _Handler:
    def __init__(self) -> None:
        self.was_called, self.is_over = False, threading.Event()

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if not self.was_called:
            self.was_called = True
            _thread.start_new_thread(self._insist, ())  # `threading` takes locks that may be held
        # The signal often comes twice, to the process and to its group. Saving must go on.
        if not (self.is_over.is_set() or _is_interrupted()):
            raise KeyboardInterrupt

    def _insist(self) -> None:
        """Repeat the signal: Python drops an exception in a `__del__` or a callback from C."""
        while not self.is_over.wait(_INSIST_AFTER_S):
            _thread.interrupt_main(signal.SIGTERM)


def _is_interrupted() -> bool:
    """Return whether the code that runs now is dealing with a `KeyboardInterrupt`."""
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
