"""A scenario's extensions, in their order, and the ways in which they can be given."""

import importlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from uavmec_gym._errors import InputError, shown, unknown
from uavmec_gym._hooks.extension import Extension, hooks_of, name_of, parameters_of
from uavmec_gym._hooks.parameters import OWN_MARK, storable


class Absent(NamedTuple):
    """An extension that a file names, and whose class was not given."""

    parameters: tuple[tuple[str, Any], ...]


class Chain(Mapping[str, Extension | Absent]):
    """Extensions by name. Their order counts."""

    def __init__(self, members: Mapping[str, Extension | Absent] | None = None) -> None:
        self._members = dict(members or {})

    def __getitem__(self, name: str) -> Extension | Absent:
        return self._members[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Chain) and list(self.items()) == list(other.items())

    def __hash__(self) -> int:
        return hash(tuple(self.items()))

    def __repr__(self) -> str:
        return repr(self._members)


def shipped() -> dict[str, type[Extension]]:
    """Return our own extensions by name."""
    module = importlib.import_module("uavmec_gym.extensions")  # it is written as users write
    return {name_of(kind := getattr(module, name)): kind for name in module.__all__}


def present(chain: Chain) -> dict[str, Extension]:
    """Return the extensions whose classes are there."""
    return {name: each for name, each in chain.items() if isinstance(each, Extension)}


def complete(chain: Chain) -> dict[str, Extension]:
    """Return every extension, or say how to give a class that is missing."""
    for name, each in chain.items():
        if isinstance(each, Absent):
            kind = name.title().replace("_", "")
            raise InputError(
                f"the scenario's extension {name!r} needs its class, since a file never runs code. "
                f"Pass extensions=[{kind}], or --extension FILE.py:{kind}. "
                f"If it is to be one of ours: {unknown('name', name, shipped())}"
            )
    return present(chain)


def has_hook(chain: Chain, *hooks: str) -> bool:
    """Return whether any extension defines one of some hooks."""
    return any(hook in hooks_of(each) for each in present(chain).values() for hook in hooks)


def as_keys(chain: Chain) -> dict[str, dict[str, Any]]:
    """Return extensions as a file holds them."""
    tables = {}
    for name, each in chain.items():
        kind, values = _parts(each)
        table = {key: _listed(value) for key, value in values.items() if value is not None}
        tables[name] = table | (own_mark(kind) if kind else {})
    return tables


def own_mark(kind: type[Extension]) -> dict[str, bool]:
    """Return what keeps a file from taking our extension for a user's of the same name."""
    return {} if shipped().get(name_of(kind), kind) is kind else {OWN_MARK: False}


def _listed(value: Any) -> Any:
    return [_listed(each) for each in value] if isinstance(value, tuple) else value


_Parts = tuple[type[Extension] | None, dict[str, Any]]


def _parts(member: Extension | Absent) -> _Parts:
    if isinstance(member, Absent):
        return None, dict(member.parameters)
    return type(member), parameters_of(member)


def as_chain(given: Any) -> Chain:
    """Return the extensions that a list, or a dictionary as in a file, comes to.

    A list may hold lists and dictionaries. Each entry changes or adds to those before it.
    """
    if isinstance(given, Chain):
        return given
    drafts: dict[str, _Parts] = {}
    _add(drafts, given)
    return Chain({name: _member(name, *parts) for name, parts in drafts.items()})


def _add(drafts: dict[str, _Parts], given: Any) -> None:
    if isinstance(given, list | tuple):
        names = [_name(each) for each in given if _name(each)]
        if name := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f"extensions: {name} is given twice. Subclass it for a second one.")
        for each in given:
            _add(drafts, each)
    elif isinstance(given, Mapping):
        for name, value in given.items():
            _set(drafts, name, value)
    elif isinstance(given, str):
        if given not in drafts and given not in shipped():
            advice = "Give one of your own as its class."
            raise InputError(f"{unknown('extension', given, shipped())} {advice}")
        _set(drafts, given, {})
    elif name := _name(given):
        _set(drafts, name, given)
    elif given is not None:
        raise InputError(
            "extensions must be a list of instances, classes or names, or a table of parameters "
            f"for each name, not {shown(given)}. A class must derive from uavmec_gym.Extension."
        )


def _name(given: Any) -> str:
    if isinstance(given, str):
        return given
    kind = given if isinstance(given, type) else type(given)
    return name_of(kind) if issubclass(kind, Extension) else ""


def _set(drafts: dict[str, _Parts], name: Any, value: Any) -> None:
    if not (isinstance(name, str) and name.isidentifier()):
        raise InputError(f"an extension's name is its class's in snake case, not {shown(name)}")
    kind, values = drafts.get(name, (None, {}))
    if value is None:
        drafts.pop(name, None)
    elif isinstance(value, Mapping):
        drafts[name] = kind, {**values, **value}
    elif isinstance(value, Absent):
        drafts[name] = _parts(value)
    elif isinstance(value, str) or _name(value) != name:
        raise InputError(f"extensions.{name} must be a table of parameters, not {shown(value)}")
    else:
        drafts[name] = _parts(value) if isinstance(value, Extension) else (value, values)


def _member(name: str, kind: type[Extension] | None, values: dict[str, Any]) -> Extension | Absent:
    parameters = {str(key): value for key, value in values.items() if key != OWN_MARK}
    if kind is None and values.get(OWN_MARK) is not False:
        kind = shipped().get(name)
    if kind is None:
        pairs = ((key, storable(f"extensions.{name}.{key}", v)) for key, v in values.items())
        return Absent(tuple(pairs))
    return kind(**parameters)
