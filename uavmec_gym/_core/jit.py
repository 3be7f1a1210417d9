"""How kernels are marked and called.

`kernel` marks a compiled function. `entry` marks one that Python calls in a hot loop: it is kept
on disk, and called without Numba's per-call type dispatch. Kernels can call it too. Once a
shortcut of `linking.py` has failed, all kernels are compiled by plain `numba.njit`.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numba.extending

from uavmec_gym._core import linking, notices
from uavmec_gym._core.cache import load_or_compile, source_version
from uavmec_gym._errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

_numba: Any = numba
_OPTIONS = {"error_model": "numpy"}
_compiling = threading.RLock()


def kernel(function: Function) -> Function:
    """Compile a function that Python or other kernels call."""
    for_python = _Callable(function, linking.lean, **_OPTIONS)
    return cast(Function, _Part(function, for_python, **_OPTIONS))


def inline(function: Function) -> Function:
    """Compile a function into the kernels that call it. Called from Python, it runs as Python."""
    return cast(Function, _Part(function, function, forceinline=True, **_OPTIONS))


def spliced(function: Function) -> Function:
    """Like `inline`, but pasted in before typing.

    That lets it return views and records, and spares a large function a compilation of its own.
    """
    return cast(Function, _numba.njit(inline="always", **_OPTIONS)(function))


def entry(function: Function) -> Function:
    """Compile and cache a function for Python to call, always with the same argument types."""
    return cast(Function, _Entry(function, linking.lean, **_OPTIONS))


def threaded_entry(function: Function, template: str) -> Function:
    """Like `entry`, for a function with a `prange` loop, whose text is from another module."""
    return cast(Function, _Entry(function, linking.lean, template, parallel=True))


class _Marked:
    """A function that kernels can call. Numba first sees it when one of them is compiled."""

    is_plain = False  # of all of them

    def __init__(
        self, function: Callable[..., Any], shortcut: Callable[..., Any], **options: Any
    ) -> None:
        functools.update_wrapper(cast(Any, self), function)
        self._function, self._shortcut, self._options = function, shortcut, options
        self._dispatchers: dict[bool, Any] = {}

    def dispatcher(self) -> Any:
        """Return Numba's function, for the way of compiling that is in force."""
        if (is_plain := _Marked.is_plain) not in self._dispatchers:
            jit = _numba.njit if is_plain else self._shortcut
            self._dispatchers[is_plain] = jit(self._function, **self._options)
        return self._dispatchers[is_plain]


_numba.extending.typeof_impl.register(_Marked, lambda marked, _: _numba.typeof(marked.dispatcher()))


class _Part(_Marked):
    """A function that kernels call compiled, and in whose place Python calls `from_python`."""

    def __init__(
        self, function: Callable[..., Any], from_python: Callable[..., Any], **options: Any
    ) -> None:
        super().__init__(function, linking.part, **options)
        self._from_python = from_python

    def __call__(self, *arguments: Any) -> Any:
        return self._from_python(*arguments)


class _Callable(_Marked):
    """A kernel that is compiled on its first call: with the shortcuts, or else plainly."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._call: Callable[..., Any] = self._first_call

    def __call__(self, *arguments: Any) -> Any:
        return self._call(*arguments)

    def _first_call(self, *arguments: Any) -> Any:
        if _setting("DISABLE_JIT"):
            return self._uncompiled(*arguments)
        with _compiling:
            self._call = self._compile_somehow(tuple(map(_numba.typeof, arguments)))
        return self._call(*arguments)

    def _compile_somehow(self, types: tuple[Any, ...]) -> Any:
        if _setting("OPT") == 0:  # the shortcuts leave work to the optimiser
            _Marked.is_plain = True
            notices.fallback("NUMBA_OPT is 0, so kernels cannot be kept")
        if _Marked.is_plain:
            return self._compile(types)
        try:
            return self._compile(types)
        except Exception as error:
            failure, _Marked.is_plain = error, True
        try:
            call = self._compile(types)
        except Exception:
            _Marked.is_plain = False  # the fault is the kernel's, or its arguments'
            raise
        notices.fallback(f"our shortcuts do not work with Numba {numba.__version__}", failure)
        return call

    def _compile(self, types: tuple[Any, ...]) -> Any:
        self.dispatcher().compile(types)
        return self.dispatcher()

    def _uncompiled(self, *arguments: Any) -> Any:
        return self._function(*arguments)


class _Entry(_Callable):
    """A kernel that is loaded from disk, if it is there."""

    def __init__(
        self, function: Callable[..., Any], shortcut: Any, *modules: str, **options: Any
    ) -> None:
        super().__init__(function, shortcut, **options)
        self._version = " ".join(map(source_version, (function.__module__, *modules)))

    def _compile(self, types: tuple[Any, ...]) -> Any:
        dispatcher = self.dispatcher()
        code = load_or_compile(dispatcher, types, f"{self._version} {_Marked.is_plain}")
        if _Marked.is_plain:
            return dispatcher
        if not callable(code):
            raise TypeError("compile() gave nothing to call")
        dispatcher.disable_compile()
        # Checked runs keep the dispatch, which refuses arguments of any other type.
        return dispatcher if _setting("BOUNDSCHECK") else code

    def _uncompiled(self, *arguments: Any) -> Any:
        raise InputError(
            "uavmec-gym cannot run with NUMBA_DISABLE_JIT set: its kernels read records and "
            "divide by zero as only compiled code does. Unset it. To debug a kernel, set "
            "NUMBA_BOUNDSCHECK=1."
        )


def _setting(name: str) -> Any:
    return getattr(_numba.config, name, None)
