"""Shortcuts through Numba's insides. Any of them may raise, and `jit.py` then does without.

Numba optimises every function and makes machine code for it, and then does both again inside
each caller. Here that happens once, in the kernel that Python calls.
"""

import functools
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba

_numba: Any = numba
_TESTED_VERSIONS = ((0, 68),)  # a mistake in linking may crash, and not raise
# Kernels allocate nothing, so reference counting (_nrt) would only cost time.
_LEAN = {"_nrt": False, "no_cfunc_wrapper": True}


def lean(function: Callable[..., Any], **options: Any) -> Any:
    """Return `numba.njit` of a function, without what no kernel needs."""
    return _numba.njit(**_LEAN, **options)(function)


def part(function: Callable[..., Any], **options: Any) -> Any:
    """Like `lean`, for a function that only kernels call.

    It is compiled once for each list of argument types. Numba's own decorators would do it again
    for each constant argument, and add a wrapper for Python.
    """
    if _numba.version_info.short in _TESTED_VERSIONS:
        options["pipeline_class"] = _link_only_pipeline()
    dispatcher = lean(function, no_cpython_wrapper=True, **options)
    typed = dispatcher.get_call_template

    def typed_without_constants(types: Any, keywords: Any) -> Any:
        return typed(tuple(map(_numba.types.unliteral, types)), keywords)

    dispatcher.get_call_template = typed_without_constants
    return dispatcher


@functools.cache
def _link_only_pipeline() -> type:
    import llvmlite.binding

    class LinkOnly(_numba.core.codegen.JITCodeLibrary):  # type: ignore[misc]
        """Code that is linked into others, and never run by itself."""

        _final_module: Any

        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._final_module.data_layout
            defined = [function for function in module.functions if not function.is_declaration]
            super()._optimize_functions(SimpleNamespace(functions=defined))

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True
            code = self._get_module_for_linking()
            # Numba stores each function's environment in a variable, so that alone is built.
            names = (each.name for each in code.global_variables if "NumbaEnv" in each.name)
            variables = "\n".join(f'@"{name}" = common global i8* null' for name in names)
            self._final_module = llvmlite.binding.parse_assembly(variables)
            super()._finalize_final_module()

    class Pipeline(_numba.core.compiler.Compiler):  # type: ignore[misc]
        def __init__(self, typing: Any, target: Any, _library: Any, *others: Any) -> None:
            super().__init__(typing, target, LinkOnly(target.codegen(), "part"), *others)

    return Pipeline
