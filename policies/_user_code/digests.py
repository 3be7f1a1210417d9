"""A hash of an extension's code, so that a resumed run or benchmark notices a change."""

import contextlib
import functools
import inspect
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

import uavmec_gym
from uavmec_gym._data.rows.text import read_bytes
from uavmec_gym._hooks.chain import complete
from uavmec_gym._hooks.extension import Extension
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._storage import digest
from uavmec_gym.policies._user_code.importer import owner_of
from uavmec_gym.policies._user_code.sources import (
    Source,
    Sources,
    imported_by,
    is_library,
    top_name,
)

_SCRIPTS = ("__main__", "__mp_main__")  # the second is the script in a spawned process


def extension_digests(scenario: Scenario) -> dict[str, str]:
    """Return a hash of each extension's code, by name and in order. Parameters are not in it.

    It covers the class as it is in memory, with the user's functions and values that it names,
    and the files of the user's modules that those are from or import. Of a script or notebook,
    the rest does not count. Ours go by the package's version. A missing class is an `InputError`.
    """
    return {name: _Code(type(each)).digest for name, each in complete(scenario.extensions).items()}


def code_digest(thing: Any) -> str:
    """Return such a hash of any function, class or object."""
    return _Code(thing).digest


class _Code:
    """All that a class can reach, without anything that differs between processes or folders."""

    def __init__(self, kind: Any) -> None:
        self._words: list[str] = []
        self._files: set[str] = set()  # their contents' hashes
        self._folders: set[str] = set()
        self._modules: set[str] = set()
        self._seen: dict[int, tuple[int, Any]] = {}  # holds each, so that no id is used again
        # An installed extension's own package counts as the user's.
        bases = getattr(kind, "__mro__", ())
        self._packages = {top_name(b.__module__) for b in bases if issubclass(b, Extension)}
        waiting: list[Any] = [kind]  # no recursion: a global may be a large graph of objects
        while waiting:
            waiting += self._add(waiting.pop())

    @property
    def digest(self) -> str:
        words = ["" if word in self._modules else word for word in self._words]
        for folder in sorted(self._folders, key=len, reverse=True):
            words = [word.replace(folder, "") for word in words]
        return digest(ascii([words, sorted(self._files)]).encode())

    def _add(self, value: Any) -> list[Any]:
        """Note a value, and return its parts."""
        if isinstance(value, str | PurePath):
            self._words += ["text", str(value)]
        elif value is None or isinstance(value, int | float | complex):
            self._words.append(repr(value))
        elif isinstance(value, bytes | bytearray):
            self._words.append(digest(bytes(value)))
        elif id(value) in self._seen:
            self._words.append(f"as {self._seen[id(value)][0]}")
        else:
            if not isinstance(value, tuple | frozenset | CodeType):  # Python may share these or not
                self._seen[id(value)] = len(self._words), value
            parts = list(self._parts(value))
            self._words.append(f"{type(value).__name__} of {len(parts)}")
            return parts
        return []

    def _parts(self, value: Any) -> Iterable[Any]:
        if isinstance(value, type):
            return self._class_parts(value)
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        if isinstance(value, ModuleType):
            return [] if self._takes_in(vars(value)) else [value.__name__]
        return _data_parts(value)

    def _class_parts(self, kind: type) -> Iterator[Any]:
        yield kind.__name__
        module = sys.modules.get(kind.__module__)
        is_by_name = kind.__module__ != "builtins" or hasattr(module, kind.__name__)  # or by exec
        if top_name(kind.__module__) == "uavmec_gym":
            yield uavmec_gym.__version__ if issubclass(kind, Extension) else None
        elif not (module and is_by_name and self._is_library(vars(module))):
            yield kind.__bases__
            members = vars(kind).items()
            yield {k: v for k, v in members if not k.startswith("__") or inspect.isfunction(v)}

    def _function_parts(self, function: FunctionType) -> Iterator[Any]:
        if self._takes_in(namespace := function.__globals__):
            yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
            yield from self._named(namespace, sorted(set(_names(function.__code__))), set())
            if not owner_of(namespace):  # an owner has these already
                self._follow(Sources(), imported_by(function.__code__, function.__module__ or ""))
        else:
            yield function.__qualname__
            if hasattr(function, "__wrapped__"):
                yield function.__wrapped__
                return
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # an empty one
                yield cell.cell_contents

    def _named(self, namespace: dict[str, Any], names: list[str], seen: set[int]) -> Iterator[Any]:
        """Yield the globals that have some names, also those of the user's modules among them."""
        seen.add(id(namespace))
        for name in names:
            if name in namespace and not name.startswith("__"):
                yield name, (value := namespace[name])
                inner = vars(value) if isinstance(value, ModuleType) else namespace
                if id(inner) not in seen and self._takes_in(inner):
                    yield from self._named(inner, names, seen)

    def _is_library(self, namespace: Mapping[str, Any]) -> bool:
        top, file = top_name(str(namespace.get("__name__"))), namespace.get("__file__")
        if not isinstance(file, str):
            return top in sys.stdlib_module_names
        is_users = top in self._packages or top in _SCRIPTS or not is_library(file)
        return top == "uavmec_gym" or not is_users

    def _takes_in(self, namespace: Mapping[str, Any]) -> bool:
        """Return whether some globals are the user's, and if so, note the files behind them."""
        if self._is_library(namespace):
            return False
        name, file = str(namespace.get("__name__")), namespace.get("__file__")
        if isinstance(file, str) and name not in self._modules:
            self._modules.add(name)
            self._folders.add(folder := str(Path(file).absolute().parent))
            if owner := owner_of(namespace):
                self._files |= {digest(source.content) for source in owner.sources.values()}
            elif name not in _SCRIPTS and Path(file).is_file():
                source = Source(file, read_bytes(Path(file)), tuple(namespace.get("__path__", ())))
                self._follow(Sources({name: source}), [name], *[folder] * ("." not in name))
        return True

    def _follow(self, sources: Sources, names: Iterable[str], *folders: str) -> None:
        sources.follow(names, folders)
        self._files |= {digest(source.content) for source in sources.values()}


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _data_parts(value: Any) -> Iterable[Any]:
    """Return what a value is made of."""
    if isinstance(value, CodeType):  # not its file or its lines
        return value.co_code, value.co_consts, value.co_names, value.co_exceptiontable
    if isinstance(value, np.ndarray):
        content = value.tolist() if value.dtype.hasobject else value.tobytes()
        return str(value.dtype), value.shape, content
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if type(value) in (list, tuple):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if type(value) is dict:
        return list(value.items())
    with contextlib.suppress(Exception):  # of a lock or an open file, only the type counts
        return _object_parts(value)
    return []


def _object_parts(value: Any) -> Iterable[Any]:
    if hasattr(value, "__wrapped__"):  # a static method, or a cached or compiled function
        return [value.__wrapped__]
    if hasattr(value, "detach") and hasattr(value, "numpy"):  # a tensor's pickle has its address
        return [value.detach().cpu().numpy()]
    return [list(part) if isinstance(part, Iterator) else part for part in value.__reduce_ex__(4)]
