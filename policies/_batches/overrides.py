"""Whether a policy or part is still the built-in one that a kernel can stand in for."""

import inspect
from typing import Any


def is_built_in(kind: type) -> bool:
    """Return whether a class is one of our policies or parts."""
    return kind.__module__.startswith("uavmec_gym.policies.")


def is_unchanged(thing: Any, kind: type | None = None, *names: str) -> bool:
    """Return whether no subclass, instance or patch has changed a built-in class.

    By default that is the nearest built-in class, and every name counts, private or new.
    """
    own, bases = type(thing), type(thing).__mro__[:-1]
    if (kind := kind or next(filter(is_built_in, bases), None)) is None:
        return False
    return all(
        name not in vars(thing)
        and _found(own, name) is _found(kind, name)
        and all(_is_as_written(base, name) for base in kind.__mro__[:-1] if name in vars(base))
        for name in names or {name for base in bases for name in _defined_in(base)}
    )


def _found(kind: type, name: str) -> object:
    return next((vars(base)[name] for base in kind.__mro__ if name in vars(base)), _found)


def _defined_in(kind: type) -> list[str]:
    """Return a class's own names, without those that Python gives to every class."""
    return [
        name
        for name, value in vars(kind).items()
        if not name.startswith("__") or (callable(value) and not name.startswith("__annotate"))
    ]


def _is_as_written(kind: type, name: str) -> bool:
    value = vars(kind)[name]
    function = value.fget if isinstance(value, property) else value
    if not inspect.isfunction(function):
        return isinstance(value, type)  # a default part, which is judged by itself
    # `functools.wraps` copies a function's name and module, but not its code's.
    place = function.__globals__.get("__name__"), function.__code__.co_qualname
    return place == (kind.__module__, f"{kind.__qualname__}.{name}")
