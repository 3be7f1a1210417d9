"""The files of a user's own modules: those that are not installed."""

import ast
import contextlib
import dis
import functools
import importlib.util
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from importlib import metadata
from importlib.machinery import PathFinder
from pathlib import Path
from types import CodeType
from typing import NamedTuple

from uavmec_gym._data.rows.text import read_bytes

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))


class Source(NamedTuple):
    """A module as it was read. A package without `__init__.py` has no file."""

    file: str
    content: bytes
    folders: tuple[str, ...] = ()  # of a package


def top_name(name: str) -> str:
    """Return the outermost package of a module."""
    return name.partition(".")[0]


@functools.cache
def is_library(path: str) -> bool:
    """Return whether a file or folder is where Python and its packages are installed."""
    has_site = not {"site-packages", "dist-packages"}.isdisjoint(Path(path).parts)
    return has_site or Path(path).is_relative_to(_STANDARD_LIBRARY)


@functools.cache
def _is_distributed(name: str) -> bool:
    """Return whether pip knows a name, as it does that of an editable install."""
    try:
        return name == "uavmec_gym" or bool(name and metadata.distribution(name))
    except (metadata.PackageNotFoundError, ValueError):
        return False


def is_own(name: str, file: object) -> bool:
    """Return whether an imported module is the user's, so that a worker may not have it."""
    if not (isinstance(file, str) and file.endswith(".py")):
        return False
    return not (is_library(file) or _is_distributed(top_name(name)))


def lies_in(name: str, folders: Sequence[str]) -> bool:
    """Return whether a module or package of this name is in one of the folders."""
    return "." not in name and _locate(name, folders) is not None


class Sources(dict[str, Source]):
    """Own modules by name. Each is read once, so that what is hashed is what runs."""

    def find(self, name: str, folders: Sequence[str]) -> Source | None:
        """Return a module if it is the user's own. `folders` come before `sys.path`."""
        if name not in self and not folders:
            self.update((name, each[name]) for each in brought if name in each)
        if name not in self:
            parent, _, leaf = name.rpartition(".")
            if parent:
                package = self.find(parent, folders)
                found = _locate(leaf, package.folders) if package else None
            else:
                found = _locate_outermost(name, folders)
            if found is None:
                return None
            self[name] = found
        return self[name]

    def follow(self, names: Iterable[str], folders: Sequence[str]) -> None:
        """Add these modules and all that they import, in functions too, without running any."""
        waiting, seen = list(names), set()
        while waiting:
            if (name := waiting.pop()) and name not in seen:
                seen.add(name)
                waiting.append(name.rpartition(".")[0])
                if source := self.find(name, folders):
                    waiting += _imported_names(name, source)


# What came with the code that runs now. A worker has no file of it, but may pack that code again.
brought: list[Sources] = []


def _locate_outermost(name: str, folders: Sequence[str]) -> Source | None:
    """Return a module or package from `folders` or `sys.path`. None hides an installed one."""
    if name in ("uavmec_gym", "__main__") or name in sys.stdlib_module_names:
        return None
    others = [entry for entry in sys.path if isinstance(entry, str) and entry not in folders]
    if spec := PathFinder.find_spec(name, others):
        places = [spec.origin] if spec.origin else list(spec.submodule_search_locations or ())
        if any(map(is_library, places)):
            return None
    near = _locate(name, folders)
    if near and near.file:
        return near
    return None if _is_distributed(name) else _locate(name, [*folders, *others])


def _locate(leaf: str, folders: Iterable[str]) -> Source | None:
    bare = []
    for folder in folders:
        path = Path(folder, leaf).absolute()
        with contextlib.suppress(OSError):  # Python too passes over what it may not list
            if (file := path / "__init__.py").is_file():
                return Source(str(file), read_bytes(file), (str(path),))
            if (file := path.with_name(f"{leaf}.py")).is_file():
                return Source(str(file), read_bytes(file))
            if path.is_dir():
                bare.append(str(path))
    return Source("", b"", tuple(bare)) if bare else None


def imported_by(code: CodeType, module: str) -> Iterator[str]:
    """Yield the modules that a function imports, and their outermost packages."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, wanted, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            name = module if level.argval else step.argval
            yield from (top_name(name), name, *(f"{name}.{each}" for each in wanted.argval or ()))
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from imported_by(inner, module)


def _imported_names(name: str, source: Source) -> Iterator[str]:
    """Yield every name that may be a module which this one imports."""
    package = name if source.folders else name.rpartition(".")[0]
    try:
        tree = ast.parse(source.content)
    except (SyntaxError, ValueError):
        return  # running it will say what is wrong
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with contextlib.suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            texts = (each.value for each in node.args[:1] if isinstance(each, ast.Constant))
            yield from (text for text in texts if isinstance(text, str) and text[:1] != ".")
