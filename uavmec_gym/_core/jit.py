"""How kernels are marked and called.

`kernel` marks a compiled function. `entry` marks one that Python calls in a hot loop: it is kept
on disk, and called without Numba's per-call type dispatch.
"""

import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from uavmec_gym._core.cache import load_or_compile, source_version
from uavmec_gym._core.linking import Part
from uavmec_gym._errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

_numba: Any = numba
# Kernels allocate nothing, so reference counting (_nrt) would only cost time.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_compiling = threading.RLock()


def kernel(function: Function) -> Function:
    """Compile a function that Python or other kernels call."""
    return cast(Function, Part(function, _numba.njit(**_OPTIONS)(function), **_OPTIONS))


def inline(function: Function) -> Function:
    """Compile a function into the kernels that call it. Called from Python, it runs as Python."""
    return cast(Function, Part(function, function, forceinline=True, **_OPTIONS))


def spliced(function: Function) -> Function:
    """Like `inline`, but pasted in before typing.

    That lets it return views and records, and spares a large function a compilation of its own.
    """
    return cast(Function, _numba.njit(inline="always", **_OPTIONS)(function))


def entry(function: Function) -> Function:
    """Compile and cache a function for Python to call, always with the same argument types."""
    return cast(Function, _Entry(function, _OPTIONS))


def threaded_entry(function: Function) -> Function:
    """Like `entry`, for a function with a `prange` loop."""
    return cast(Function, _Entry(function, {"parallel": True}))


def compiled(function: Function) -> Function:
    """Return an `entry` in the form that another kernel can call."""
    return cast(Function, cast(_Entry, function).dispatcher)


class _Entry:
    """A kernel that is loaded from disk, or compiled, on its first call."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self.dispatcher = _numba.njit(**options)(function)
        self._version = source_version(function.__module__)
        self._call: Callable[..., Any] = self._first_call

    def __call__(self, *arguments: Any) -> Any:
        return self._call(*arguments)

    def _first_call(self, *arguments: Any) -> Any:
        if _numba.config.DISABLE_JIT:
            raise InputError(
                "uavmec-gym cannot run with NUMBA_DISABLE_JIT set: its kernels read records and "
                "divide by zero as only compiled code does. Unset it. To debug a kernel, set "
                "NUMBA_BOUNDSCHECK=1."
            )
        with _compiling:
            types = tuple(map(_numba.typeof, arguments))
            compiled = load_or_compile(self.dispatcher, types, self._version)
            self.dispatcher.disable_compile()
            # Checked runs keep the dispatch, which refuses arguments of any other type.
            self._call = self.dispatcher if _numba.config.BOUNDSCHECK else compiled
        return self._call(*arguments)
