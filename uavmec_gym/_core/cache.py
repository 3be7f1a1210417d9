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
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock
import numba

from uavmec_gym._core import notices

_numba: Any = numba
# Numba's settings that change the code. It tells processors apart by itself.
_SETTINGS = (
    "BOUNDSCHECK OPT LOOP_VECTORIZE SLP_VECTORIZE DISABLE_INTEL_SVML USING_SVML DEBUGINFO "
    "DEBUGINFO_DEFAULT ENABLE_PROFILING EXTEND_VARIABLE_LIFETIMES DEBUG_JIT DEBUG_NRT "
    "DEBUG_ARRAY_OPT_RUNTIME JIT_COVERAGE LLVM_REFPRUNE_PASS LLVM_REFPRUNE_FLAGS"
)


@functools.cache
def source_version(module: str) -> str:
    """Return a hash of a module that is being imported, and of all of ours that it imports."""
    reached, waiting = {module}, [module]
    while waiting:
        found = _read(waiting.pop())[1] - reached
        reached |= found
        waiting += found
    digest = hashlib.sha256()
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
    """Return a kernel's machine code for some argument types. The cache never makes this fail."""
    folder = notices.cache_root() / _with_settings(version)
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as stack:
        if gc.isenabled():  # the compiler's many small objects keep the collector busy
            gc.disable()
            stack.callback(gc.enable)
        if os.access(folder, os.W_OK):
            # Processes that start together wait for one of them to compile.
            lock = filelock.FileLock(
                folder / f"{dispatcher.__name__}.lock", notices.LONGEST_COMPILE_S
            )
            with contextlib.suppress(OSError, NotImplementedError):
                stack.enter_context(lock)
        cache = None
        with _or_uncached():
            cache = dispatcher._cache = _cache_in(folder, dispatcher.py_func)
            if types in dispatcher.overloads:  # compiled for another kernel, and so not yet saved
                cache.save_overload(types, dispatcher.overloads[types])
        module = dispatcher.py_func.__module__.rpartition(".")[2].removesuffix("_kernel")
        if not any(folder.glob(f"*.{dispatcher.__name__}-*.nbi")):
            stack.enter_context(notices.marked(f"{module}.{dispatcher.__name__}"))
        code = dispatcher.compile(types)
        if cache and not cache.was_used:
            notices.fallback("this Numba passes over our cache")
        return code


def _with_settings(version: str) -> str:
    # Numba reads the variables again when it compiles, so its `config` may be out of date.
    settings = [
        (getattr(_numba.config, name, None), os.environ.get(f"NUMBA_{name}"))
        for name in _SETTINGS.split()
    ]
    return hashlib.sha256(f"{version} {numba.__version__} {settings}".encode()).hexdigest()[:16]


@contextlib.contextmanager
def _or_uncached() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        notices.fallback("the cache does not work with this Numba", error)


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

        def check_cachable(self, result: Any) -> bool:
            if result.library.has_dynamic_globals:
                notices.fallback("with these NUMBA_ settings, Numba cannot keep kernels")
            return not result.library.has_dynamic_globals

    class Cache(caching.FunctionCache):  # type: ignore[misc,name-defined]
        _impl_class = Storage
        was_used = False

        def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
            self.was_used, found = True, None
            with _or_uncached():
                try:
                    found = super().load_overload(*arguments, **keywords)
                except Exception as error:
                    with contextlib.suppress(OSError):
                        self.flush()  # it may be damaged
                    if not isinstance(error, pickle.UnpicklingError | EOFError | OSError):
                        raise
            if found is None:
                notices.compiling(is_kept=os.access(folder, os.W_OK))
            return found

        def save_overload(self, *arguments: Any, **keywords: Any) -> None:
            self.was_used = True
            with _or_uncached(), contextlib.suppress(OSError):  # a full or read-only disk
                super().save_overload(*arguments, **keywords)

    return Cache(function)
