"""What a user is told about compiling: each thing once, and not by every worker."""

import contextlib
import multiprocessing
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import filelock
import platformdirs

_QUIET_S = 60  # the workers of one command need not each explain the wait
LONGEST_COMPILE_S = 120
_given: set[str] = set()


def cache_root() -> Path:
    """Return where to keep kernels: never in the install, which may be read-only."""
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir(), "uavmec-gym")


@contextlib.contextmanager
def marked(kernel: str) -> Iterator[None]:
    """Let every process see that a kernel is being compiled."""
    mark = cache_root() / f"{kernel}.busy"
    with contextlib.suppress(OSError):
        mark.touch()
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            mark.unlink()


def being_compiled() -> list[str]:
    """Return the kernels that any process is compiling. A killed one's mark lapses."""
    try:
        ages_s = {
            mark.stem: time.time() - mark.stat().st_mtime for mark in cache_root().glob("*.busy")
        }
    except OSError:
        return []
    return sorted(name for name, age_s in ages_s.items() if age_s < LONGEST_COMPILE_S)


def compiling(is_kept: bool) -> None:
    """Explain the wait for a kernel that is not in the cache."""
    if _given:
        return
    _given.add("notice")
    if not _was_just_given("notice"):
        lost = f"{cache_root()} cannot be written, so set NUMBA_CACHE_DIR to keep the result"
        _say(f"compiling for this machine; {'later runs reuse it' if is_kept else lost}.")


def fallback(reason: str, error: Exception | None = None) -> None:
    """Say why kernels are compiled without our shortcuts, or without the cache."""
    if "fallback" in _given:
        return
    _given.add("fallback")
    if not (_was_just_given("fallback") and multiprocessing.parent_process()):
        first_line = str(error).strip().partition("\n")[0][:100]
        cause = f" ({type(error).__name__}: {first_line})" if error else ""
        _say(f"{reason}{cause}. Compiling the plain way, which is slower; results are the same.")


def _say(message: str) -> None:
    print(f"uavmec-gym: {message}", file=sys.stderr)


def _was_just_given(name: str) -> bool:
    """Return whether another process has just given a notice; if not, claim it."""
    mark = cache_root() / name
    try:
        with filelock.FileLock(mark.with_suffix(".lock"), 5):
            if mark.exists() and abs(time.time() - mark.stat().st_mtime) < _QUIET_S:
                return True
            mark.touch()
    except (OSError, NotImplementedError):
        pass
    return False
