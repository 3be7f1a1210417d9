"""What `file.py:name` or `module:name` stands for."""

import contextlib
import importlib
import inspect
import os
import sys
import traceback
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from uavmec_gym._data.rows.text import read_bytes, read_text
from uavmec_gym._errors import InputError, cause_of, unknown
from uavmec_gym._hooks.chain import shipped
from uavmec_gym._hooks.extension import Extension
from uavmec_gym._storage import digest
from uavmec_gym.policies._user_code.importer import OwnCode
from uavmec_gym.policies._user_code.sources import Source, Sources


class UserModule(NamedTuple):
    """A module that has run, with the user's other modules that it imports."""

    module: ModuleType
    code: OwnCode
    content: bytes  # of its own file

    @property
    def digest(self) -> str:
        """A hash of all this code, which stays the same if its folder moves."""
        sources, own_name = self.code.sources, self.module.__name__
        others = [(n, digest(s.content)) for n, s in sorted(sources.items()) if n != own_name]
        return digest(self.content + (repr(others).encode() if others else b""))

    def is_as_on_disk(self) -> bool:
        """Return whether loading it again would run the same code."""
        name, sources = self.module.__name__, self.code.sources
        now = Sources({name: sources[name]} if name.startswith(_FILE_PREFIX) else {})
        now.follow(sources, self.code.folders or [])
        return now == sources


_FILE_PREFIX = "_uavmec_policy_"  # a file's own name could be another module's, such as `random`
_loaded: dict[tuple[Path, str], UserModule] = {}
on_loan: dict[str, "Loan"] = {}


def load_named(spec: str, what: str = "policy") -> tuple[Any, UserModule]:
    """Run the module that a spec names, as it is on disk now. Returns what the spec names in it."""
    if (loan := on_loan.get(spec)) and loan.origin:
        name, sources, content = loan.origin
        return loan.thing, UserModule(ModuleType(name), OwnCode(sources), content)
    where, _, name = spec.rpartition(":")
    if where.endswith(".py") and not os.path.isfile(where):  # noqa: PTH113
        raise InputError(f"there is no {what} file {Path(where)}")
    try:
        loaded = _load_file(Path(where)) if where.endswith(".py") else _load_module(where)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"cannot load {what} {spec}: {_summary(error)}") from error
    if (found := getattr(loaded.module, name, None)) is None:
        names = [key for key, value in vars(loaded.module).items() if _may_be_meant(value)]
        if is_function := what not in ("policy", "extension"):
            names += [k for k, v in vars(loaded.module).items() if inspect.isfunction(v)]
        raise InputError(f"{where}: {unknown('name' if is_function else 'class', name, names)}")
    return found, loaded


class Loan(NamedTuple):
    """What a spec or an agent's path names, packed for a process that lacks the file."""

    thing: Any
    origin: tuple[str, Sources, bytes] | None = None  # of code: its module's name and files

    @classmethod
    def of(cls, spec: str) -> "Loan":
        """Load a spec."""
        thing, (module, code, content) = load_named(spec, "Python")
        return cls(thing, (module.__name__, code.sources, content))


@contextlib.contextmanager
def lent(loans: Mapping[str, Loan]) -> Iterator[None]:
    """Let some specs and paths stand for what another process has loaded from them."""
    on_loan.update(loans)
    try:
        yield
    finally:
        on_loan.clear()


def load_extension(spec: str) -> Any:
    """Return the class or instance that a spec names, or the name of one of ours as it is."""
    if spec.endswith(".py"):
        raise InputError(f"name the class in {spec}, as in {spec}:MyExtension")
    where, _, name = spec.rpartition(":")
    if not (where and name.isidentifier()):
        if spec not in shipped():
            advice = "Or give file.py:Class or module:Class."
            raise InputError(f"{unknown('extension', spec, shipped())} {advice}")
        return spec
    found = load_named(spec, "extension")[0]
    if not issubclass(found if isinstance(found, type) else type(found), Extension):
        raise InputError(
            f"{spec} must be a subclass of uavmec_gym.Extension, or an instance of one"
        )
    return found


def forget_loaded() -> None:
    """Have every module run again, since a file that one reads as it starts may have changed."""
    _loaded.clear()


def _may_be_meant(value: object) -> bool:
    is_class_or_extension = inspect.isclass(value) or isinstance(value, Extension)
    return is_class_or_extension or type(value).__module__.startswith("uavmec_gym.benchmarks")


def _summary(error: Exception) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    is_ours = frame.filename.startswith(("<", str(Path(__file__).parent)))
    where = "" if is_ours else f" ({frame.filename}, line {frame.lineno})"
    return f"{cause_of(error)}{where}"


def _load_file(path: Path) -> UserModule:
    path, content = path.resolve(), read_bytes(path)
    name = _FILE_PREFIX + digest(bytes(path) + content)
    source = Source(str(path), _as_python(path, content))
    return _load(name, path.parent, Sources({name: source}), content)


def _as_python(path: Path, content: bytes) -> bytes:
    """Return a file in an encoding that Python reads, however an editor saved it."""
    with contextlib.suppress(SyntaxError, ValueError):
        compile(content, path, "exec", dont_inherit=True)
        return content
    return read_text(path).encode()


def _load_module(name: str) -> UserModule:
    if source := Sources().find(name, [str(Path.cwd())]):
        return _load(name, Path.cwd(), Sources(), source.content)
    with (code := OwnCode(Sources(), [str(Path.cwd())])).active():
        module = importlib.import_module(name)  # an installed one
    file = getattr(module, "__file__", None)
    return UserModule(module, code, read_bytes(Path(file)) if file else b"")


def _load(name: str, folder: Path, sources: Sources, content: bytes) -> UserModule:
    if not ((known := _loaded.get((folder, name))) and known.is_as_on_disk()):
        importlib.invalidate_caches()
        code = OwnCode(sources, [str(folder)])
        code.claim(name)
        with code.active():
            module = importlib.import_module(name)
        sources.follow(list(sources), code.folders or [])
        code.claim(name)
        _loaded[folder, name] = known = UserModule(module, code, content)
    if name.startswith(_FILE_PREFIX):
        sys.modules[name] = known.module  # for `pickle` and `inspect`; no other has this name
    return known
