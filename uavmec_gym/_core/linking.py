"""Functions that are compiled only as far as the kernels that call them need.

Numba optimises every function and makes machine code for it, and then does both again inside
each caller. Here that happens once, in the kernel that Python calls. This leans on Numba's
insides, so with a release that it was not tested with, compiling goes the long way.
"""

import functools
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import llvmlite.binding
import numba
import numba.core.codegen
import numba.core.compiler

_numba: Any = numba
_TESTED_VERSIONS = ((0, 68),)


class _LinkOnly(_numba.core.codegen.JITCodeLibrary):  # type: ignore[misc]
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


class _Pipeline(_numba.core.compiler.Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, _library: Any, *others: Any) -> None:
        super().__init__(typing, target, _LinkOnly(target.codegen(), "part"), *others)


class Part:
    """A function that kernels call compiled, and in whose place Python calls `from_python`.

    It is compiled once for each list of argument types. Numba's own decorators would do it again
    for each constant argument and each kind of caller, and add a wrapper that few need.
    """

    def __init__(
        self, function: Callable[..., Any], from_python: Callable[..., Any], **options: Any
    ) -> None:
        if _numba.version_info.short in _TESTED_VERSIONS:
            options["pipeline_class"] = _Pipeline
        functools.update_wrapper(self, function)
        self._from_python = from_python
        self._dispatcher = _numba.njit(no_cpython_wrapper=True, **options)(function)
        if not _numba.config.DISABLE_JIT:
            self._numba_type_ = _numba.typeof(self._dispatcher)
            self._typed = self._dispatcher.get_call_template
            self._dispatcher.get_call_template = self._typed_without_constants

    def _typed_without_constants(self, types: Any, keywords: Any) -> Any:
        return self._typed(tuple(map(_numba.types.unliteral, types)), keywords)

    def __call__(self, *arguments: Any) -> Any:
        """Run the function for Python."""
        return self._from_python(*arguments)
