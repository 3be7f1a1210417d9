"""Compiled kernels on disk, named for all the source that they can call.

Numba itself notices a change only in a function's own file, and would serve stale code.
"""

import ast
import contextlib
import functools
import gc
import hashlib
import os
import pickle
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock
import numba
import numba.core.caching
import numba.core.event
import platformdirs

_numba: Any = numba
_LOCK_TIMEOUT_S = 120
_QUIET_S = 60  # the workers of one command need not each explain the wait


@functools.cache
def source_version(module: str) -> str:
    """Return a hash of a module that is being imported, and of all of ours that it imports."""
    reached, waiting = {module}, [module]
    while waiting:
        found = _read(waiting.pop())[1] - reached
        reached |= found
        waiting += found
    digest = hashlib.sha256(f"{numba.__version__} {_numba.config.BOUNDSCHECK}".encode())
    for name in sorted(reached):
        digest.update(_read(name)[0])
    return digest.hexdigest()[:16]


@functools.cache
def _read(module: str) -> tuple[bytes, frozenset[str]]:
    """Return a module's source, and what it imports from its own package or folder."""
    path = _path(module)
    source, package = path.read_bytes(), module.partition(".")[0]
    ours = (
        name
        for name in _imports(source)
        if name.partition(".")[0] == package or _path(name).parent == path.parent
    )
    return source, frozenset(ours)


def _path(module: str) -> Path:
    return Path(getattr(sys.modules.get(module), "__file__", None) or "")


def _imports(source: bytes) -> Iterator[str]:
    """Yield the modules that are imported at the top level: a kernel can import no others."""
    head = source.partition(b"\n\n\n@")[0]  # parsing the functions too would slow every start
    for node in ast.parse(head).body:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in sys.modules else node.module


def load_or_compile(dispatcher: Any, types: tuple[Any, ...], version: str) -> Any:
    """Return a kernel's machine code for some argument types."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(_numba.core.event.install_listener("numba:compile", _Notice()))
        if folder := _writable(_root() / version):
            dispatcher._cache = _cache_in(folder, dispatcher.py_func)
            # Processes that start together wait for one of them to compile.
            lock = filelock.FileLock(folder / f"{dispatcher.__name__}.lock", _LOCK_TIMEOUT_S)
            with contextlib.suppress(OSError, NotImplementedError):
                stack.enter_context(lock)
        if gc.isenabled():  # the compiler's many small objects keep the collector busy
            gc.disable()
            stack.callback(gc.enable)
        try:
            return dispatcher.compile(types)
        except (pickle.UnpicklingError, EOFError):
            dispatcher.recompile()  # empties a damaged cache
        except OSError:
            pass  # it is compiled, but the disk is full
        return dispatcher.compile(types)


def _root() -> Path:
    """Return where to keep kernels: never in the install, which may be read-only."""
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir(), "uavmec-gym")


def _writable(folder: Path) -> Path | None:
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else None


def _cache_in(folder: Path, function: Any) -> Any:
    """Return Numba's cache in one folder, blind to paths and dates, so all installs share it."""
    caching = _numba.core.caching

    class Locator(caching._CacheLocator):  # type: ignore[misc,name-defined]
        def get_cache_path(self) -> str:
            return str(folder)

        def get_source_stamp(self) -> str:
            return folder.name

        def get_disambiguator(self) -> str:
            return "0"

        @classmethod
        def from_function(cls, *_: Any) -> Any:
            return cls()

    class Storage(caching.CompileResultCacheImpl):  # type: ignore[misc,name-defined]
        _locator_classes = (Locator,)
        locator = Locator()  # also where NUMBA_CACHE_LOCATOR_CLASSES names another

    return type("Cache", (caching.FunctionCache,), {"_impl_class": Storage})(function)


class _Notice(numba.core.event.Listener):
    """Explains the wait, once, when a kernel is not in the cache."""

    given = False

    def on_start(self, event: Any) -> None:
        if not _Notice.given:
            _Notice.given = True
            if not _was_just_given():
                message = "uavmec-gym: compiling for this machine; later runs reuse it."
                print(message, file=sys.stderr)

    def on_end(self, event: Any) -> None:
        pass


def _was_just_given() -> bool:
    """Return whether another process has just given the notice; if not, claim it."""
    mark = _root() / "notice"
    try:
        with filelock.FileLock(mark.with_suffix(".lock"), 5):
            if mark.exists() and abs(time.time() - mark.stat().st_mtime) < _QUIET_S:
                return True
            mark.touch()
    except (OSError, NotImplementedError):
        pass
    return False
