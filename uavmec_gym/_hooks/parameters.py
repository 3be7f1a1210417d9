"""An extension's parameters: its annotated fields, with values that a scenario file can hold."""

import contextlib
import inspect
import math
import typing
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pydantic

from uavmec_gym._errors import InputError, shown, unknown
from uavmec_gym._hooks.declarations import Declaration

OWN_MARK = "shipped"  # false in a file, for a user's extension that has the name of one of ours
_NO_DEFAULT = object()


def checked_parameters(kind: type, name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return every parameter of the extension called `name`, as given or by default."""
    types = _annotations(kind)
    if OWN_MARK in types:
        raise InputError(f"extensions.{name}.{OWN_MARK} is reserved: rename that parameter")
    for key in given.keys() - types.keys():
        advice = f" To make it one, annotate it: `{key}: float = ...`." * hasattr(kind, str(key))
        raise InputError(f"extensions.{name}: {unknown('parameter', key, types)}{advice}")
    values: dict[str, Any] = {}
    for key, annotation in types.items():
        default = getattr(kind, key, _NO_DEFAULT)
        value = given.get(key, default)
        if value is _NO_DEFAULT:
            raise InputError(f"extensions.{name}.{key} has no default, so it needs a value")
        if value is None and default is None:  # a file leaves it out
            values[key] = None
        else:
            values[key] = _typed(f"extensions.{name}.{key}", annotation, value)
    return values


def _annotations(kind: type) -> dict[str, Any]:
    types: dict[str, Any] = {}
    for base in kind.__mro__[::-1]:
        types |= inspect.get_annotations(base)
    with contextlib.suppress(NameError):  # a worker may lack a name that only annotations use
        types |= typing.get_type_hints(kind, include_extras=True)
    return {
        key: Any if isinstance(annotation, str) else annotation
        for key, annotation in types.items()
        if key[0] != "_"
        and ClassVar not in (annotation, typing.get_origin(annotation))
        and not str(annotation).startswith(("ClassVar", "typing.ClassVar"))
        and not isinstance(getattr(kind, key, None), Declaration)
    }


def _typed(key: str, annotation: Any, value: Any) -> Any:
    """Return a value as its annotation wants it, without turning text or truth into numbers."""
    plain = storable(key, value)
    try:
        text = pydantic.TypeAdapter(Any).dump_json(plain)
        return storable(key, pydantic.TypeAdapter(annotation).validate_json(text, strict=True))
    except pydantic.ValidationError as error:
        fault = error.errors()[0]["msg"].replace("Input should", "must")
        raise InputError(f"{key} {fault}, not {shown(value)}") from None
    except pydantic.PydanticUserError:
        raise InputError(
            f"{key} is annotated as {annotation}, which a scenario file cannot hold. Use float, "
            "int, bool, str or a tuple of those."
        ) from None


def storable(key: str, value: Any) -> Any:
    """Return a value as numbers, text and tuples, which never change."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return tuple(storable(key, each) for each in value)
    if isinstance(value, int | str) or (isinstance(value, float) and math.isfinite(value)):
        return value
    raise InputError(
        f"{key} must be a finite number, true or false, text, or a list of those, "
        f"not {shown(value)}"
    )
