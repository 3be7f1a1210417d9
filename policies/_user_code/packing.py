"""A player as bytes, with all of the user's code that it needs. Workers import none from disk."""

import contextlib
import functools
import io
import operator
import pickle
import sys
import warnings
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from uavmec_gym._errors import InputError
from uavmec_gym.policies._learned.zip_actor import DoubtWarning
from uavmec_gym.policies._user_code.cloudpickle_internals import as_new_class, share_globals
from uavmec_gym.policies._user_code.importer import OwnCode, owner_of
from uavmec_gym.policies._user_code.sources import Sources, imported_by, is_own, top_name

_CACHED_FUNCTION = type(functools.cache(len))
_MODULE_BASICS = ("__package__", "__path__", "__file__")


def packed(thing: Any) -> bytes:
    """Return a thing with the user's modules as they are in memory, and their sources."""
    pickler = _Pickler()
    try:
        content = pickler.dumps((thing, {}))
    except Exception as error:
        if not pickler.script_modules:
            raise
        content = _CopyingPickler().dumps((thing, {}))
        _warn_of_fresh_imports(error)
        return pickle.dumps((pickler.sources(), content))
    sources = pickler.sources()
    if pickler.imported_later & {top_name(name) for name in sources}:
        try:
            content = _Pickler().dumps((thing, pickler.modules(sources)))
        except Exception as error:
            _warn_of_fresh_imports(error)
    return pickle.dumps((sources, content))


def _warn_of_fresh_imports(error: Exception) -> None:
    message = (
        f"A global of your own modules cannot be pickled ({error}). Workers import them "
        "as their files are, without any change that was made to them in memory."
    )
    warnings.warn(message, DoubtWarning, stacklevel=2)


@contextlib.contextmanager
def unpacked(package: bytes) -> Iterator[Any]:
    """Yield a new copy of a thing, whose functions can meanwhile import the user's modules."""
    sources, content = pickle.loads(package)
    with OwnCode(sources).active():
        thing, modules = pickle.loads(content)
        sys.modules.update(modules)
        yield thing


class _Shell(NamedTuple):
    """Unpickles as a module that has no globals yet."""

    name: str
    basics: dict[str, Any]

    def __reduce__(self) -> tuple[Any, ...]:
        return ModuleType, (self.name,), self.basics


class _Globals(NamedTuple):
    """Unpickles as the globals of a shell."""

    shell: _Shell

    def __reduce__(self) -> tuple[Any, ...]:
        return vars, (self.shell,)


class _CopyingPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles so that a class unpickles as a new one, and a traceback names the user's file."""

    def __init__(self) -> None:
        self._file = io.BytesIO()
        super().__init__(self._file)

    def dumps(self, thing: Any) -> bytes:
        self.dump(thing)
        return self._file.getvalue()

    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is functools.cached_property:  # before Python 3.12, it holds a lock
            return type(thing), (thing.func,), {"attrname": thing.attrname}
        if isinstance(thing, CodeType) and thing.co_filename:  # cloudpickle leaves the name out
            name_file = operator.methodcaller("replace", co_filename=thing.co_filename)
            return name_file, (thing.replace(co_filename=""),)
        reduced = super().reducer_override(thing)
        has_state = reduced is not NotImplemented and len(reduced) > 2  # so it goes by value
        return as_new_class(reduced) if isinstance(thing, type) and has_state else reduced


class _Pickler(_CopyingPickler):
    """Pickles own code by value.

    Unlike with cloudpickle alone, a module and its functions keep sharing their globals, and
    modules may import each other in a circle.
    """

    def __init__(self) -> None:
        super().__init__()
        self._shells: dict[int, _Shell] = {}
        self._undo = contextlib.ExitStack()
        self._owners: set[OwnCode] = set()
        self.script_modules: set[str] = set()  # own ones that the user's script imported
        self.imported_later: set[str] = set()  # what the pickled functions import when they run

    def dumps(self, thing: Any) -> bytes:
        with self._undo:
            return super().dumps(thing)

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, ModuleType) and (shell := self._shell(vars(thing))):
            state = {key: value for key, value in vars(thing).items() if key != "__builtins__"}
            return _itself, (shell,), state
        if isinstance(thing, FunctionType):
            if self._shell(thing.__globals__) or _is_loose(thing):
                self.imported_later.update(imported_by(thing.__code__, thing.__module__ or ""))
        elif isinstance(thing, type):
            self._shell(getattr(sys.modules.get(thing.__module__), "__dict__", {}))
        elif isinstance(thing, _CACHED_FUNCTION):
            inner: Any = thing.__wrapped__
            if self._shell(getattr(inner, "__globals__", {})) or _is_loose(inner):
                return _cached, (inner, thing.cache_parameters())
        return super().reducer_override(thing)

    def _shell(self, namespace: dict[str, Any]) -> _Shell | None:
        """Return the shell for an own module's globals, and None for any others."""
        if id(namespace) not in self._shells:
            name = str(namespace.get("__name__"))
            if owner := owner_of(namespace):
                self._owners.add(owner)
            elif name != "__main__" and is_own(name, namespace.get("__file__")):
                self._add_script_module(name)
            else:
                return None
            shell = _Shell(name, {k: namespace[k] for k in _MODULE_BASICS if k in namespace})
            self._shells[id(namespace)] = shell
            share_globals(self, namespace, _Globals(shell))
        return self._shells[id(namespace)]

    def _add_script_module(self, name: str) -> None:
        self.script_modules.add(name)
        module = sys.modules.get(name)
        if module and name not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            self._undo.callback(cloudpickle.unregister_pickle_by_value, module)

    def sources(self) -> Sources:
        """Return every own module that the pickled code could import."""
        sources = Sources()
        for name, source in (pair for owner in self._owners for pair in owner.sources.items()):
            differs = sources.setdefault(name, source).content != source.content
            if differs and top_name(name) in self.imported_later:
                raise InputError(
                    f"one policy and its extensions import two different modules called {name}, "
                    "inside functions. Import them at the top of their files."
                )
        sources.follow(self.script_modules | self.imported_later, [])
        return sources

    def modules(self, sources: Sources) -> dict[str, ModuleType]:
        """Return those of the sources that have run, and so may hold what a policy put there."""
        owned = {name for owner in self._owners for name in owner.sources}
        found = {name: sys.modules[name] for name in sources.keys() - owned if name in sys.modules}
        return found | {n: m for owner in self._owners for n, m in owner.modules.items()}


def _is_loose(function: Any) -> bool:
    """Return whether a function is from a script or a notebook, so that no worker can import it."""
    module = getattr(function, "__module__", None)
    return module == "__main__" or module not in sys.modules


def _itself(module: ModuleType) -> ModuleType:
    return module


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
