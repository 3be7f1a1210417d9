"""One policy's own modules, kept apart from every other module of the same name."""

import builtins
import contextlib
import sys
from collections.abc import Iterator, Mapping
from importlib.machinery import ModuleSpec, SourceFileLoader
from types import ModuleType
from typing import Any

import cloudpickle

from uavmec_gym.policies._user_code.sources import (
    Sources,
    brought,
    is_library,
    is_own,
    lies_in,
    top_name,
)


class OwnCode:
    """Imports modules from `sources`, never from bytecode that may be older than the file.

    They are in `sys.modules` only while this is active. So two policies can each have a `helper`,
    and neither gets one that the interpreter imported before the file was edited.

    Args:
        sources: The modules that are known so far.
        folders: Where to look for more, before `sys.path`. With None, no more are looked for.
    """

    def __init__(self, sources: Sources, folders: list[str] | None = None) -> None:
        self.sources, self.folders = sources, folders
        self._modules: dict[str, ModuleType] = {}
        self._claimed = {top_name(name) for name in sources}
        self._path_before: list[str] = []
        self._is_active = False

    @property
    def modules(self) -> dict[str, ModuleType]:
        """Those that have run."""
        if not self._is_active:
            return self._modules
        return {n: m for n, m in list(sys.modules.items()) if top_name(n) in self._claimed}

    def claim(self, name: str) -> None:
        """Prepare to import a module, by setting aside those that could stand in for its own."""
        folders, foreseen = self.folders or [], Sources(self.sources)
        foreseen.follow([name], folders)
        self._claimed |= {top_name(each) for each in foreseen}
        for other, module in list(sys.modules.items()):  # these may be imported by a computed name
            file = getattr(module, "__dict__", {}).get("__file__")
            if other != "__main__" and is_own(other, file) and lies_in(other, folders):
                self._claimed.add(other)

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        """Let imports find these modules."""
        if self._is_active:
            yield
            return
        hidden = _take_out(self._claimed)
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, self)
        self._path_before, self._is_active = list(sys.path), True
        sys.path.extend(self.folders or ())  # for compiled neighbours
        brought.append(self.sources if self.folders is None else Sources())
        try:
            yield
        finally:
            brought.pop()
            self._restore_path()
            sys.meta_path.remove(self)
            self._claimed |= {top_name(name) for name in self.sources}
            self._modules, self._is_active = _take_out(self._claimed), False
            sys.modules.update(hidden)

    def _search_folders(self) -> list[str]:
        """Return our folders, after those that the code has added to `sys.path`."""
        known = self.folders or []
        added = [p for p in sys.path if p not in self._path_before and not is_library(str(p))]
        return list(dict.fromkeys([*map(str, added), *known]))

    def _restore_path(self) -> None:
        if self.folders is not None:
            self.folders = self._search_folders()
            added = [p for p in sys.path if p not in self._path_before and is_library(str(p))]
            sys.path[:] = [*self._path_before, *added]

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Answer Python's import system."""
        if self.folders is None:
            source = self.sources.get(name)
        else:
            source = self.sources.find(name, self._search_folders())
        if source is None:
            return None
        loader: Any = self
        spec = ModuleSpec(name, loader, origin=source.file or None)
        spec.submodule_search_locations = list(source.folders) or None
        spec.has_location = bool(source.file)
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an ordinary module."""

    def exec_module(self, module: ModuleType) -> None:
        """Run a module's source."""
        source, spec = self.sources[module.__name__], module.__spec__
        assert spec is not None
        # This object must not be pickled with the module.
        module.__loader__ = spec.loader = SourceFileLoader(module.__name__, source.file)
        vars(module)["__builtins__"] = {**vars(builtins), "__import__": self._import}
        cloudpickle.register_pickle_by_value(module)  # no other process could import it by name
        exec(compile(source.content, source.file, "exec", dont_inherit=True), vars(module))

    def _import(self, name: str, *arguments: Any, **keywords: Any) -> ModuleType:
        """Stand in for `__import__`, so that an import inside a function works at any time."""
        level = arguments[3] if len(arguments) > 3 else keywords.get("level", 0)
        is_ours = level > 0 or top_name(name) in self._claimed
        with self.active() if is_ours else contextlib.nullcontext():
            return builtins.__import__(name, *arguments, **keywords)


def owner_of(namespace: Mapping[str, Any]) -> OwnCode | None:
    """Return the code that a module's globals belong to, if any."""
    names = namespace.get("__builtins__")
    owner = getattr(names.get("__import__"), "__self__", None) if isinstance(names, dict) else None
    return owner if isinstance(owner, OwnCode) else None


def _take_out(top_names: set[str]) -> dict[str, ModuleType]:
    names = [name for name in list(sys.modules) if top_name(name) in top_names] if top_names else []
    return {name: sys.modules.pop(name) for name in names}
