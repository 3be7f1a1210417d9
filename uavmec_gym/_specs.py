"""Our environments' specs: how they are registered, copied, and put into JSON."""

import contextlib
import copyreg
import dataclasses
import datetime
import enum
import functools
import json
import numbers
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

from uavmec_gym._errors import InputError, shown
from uavmec_gym._make_vec import ENTRY_POINTS, ChoosingSpec


class NotJsonError(InputError, TypeError):
    """A spec holds a live object. Libraries expect the `TypeError` that `json` would raise."""


@functools.singledispatch
def as_json(value: Any) -> Any:
    """Return an environment's argument as JSON data that means the same."""
    if isinstance(value, enum.Enum):
        return value.value
    if isinstance(value, np.ndarray | np.generic):
        return as_json(value.tolist())
    if isinstance(value, Mapping):
        return {key: as_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(each) for each in value]
    if isinstance(value, os.PathLike):
        return str(Path(value).expanduser().absolute())
    if isinstance(value, datetime.date):
        return value.isoformat()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, numbers.Real):
        return float(value)
    raise not_json(value)


def not_json(value: object) -> NotJsonError:
    """Return the error for an argument that JSON cannot hold."""
    return NotJsonError(
        f"a spec's JSON cannot hold {shown(value)}. Give a partner as a name, a path or "
        "file.py:Class, and put wrappers on the environment whose spec you pass to make_vec."
    )


class Spec(ChoosingSpec):
    """The spec of one of our environments."""

    def to_json(self) -> str:
        """Return the spec as JSON, with a `Scenario` as its keys."""
        return EnvSpec.to_json(dataclasses.replace(self, kwargs=as_json(self.kwargs)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, EnvSpec):
            return NotImplemented
        twin = Spec.copy_of(other)
        with contextlib.suppress(TypeError, ValueError):
            return bool(json.loads(self.to_json()) == json.loads(twin.to_json()))
        return EnvSpec.__eq__(self, twin)


def register() -> None:
    """Register the ids, each with a native batch."""
    for env_id, (single, batch) in ENTRY_POINTS.items():
        gymnasium.register(env_id, entry_point=single, vector_entry_point=batch)
    copyreg.pickle(EnvSpec, _reduce)


def _reduce(spec: EnvSpec) -> Any:
    """Tell `copy` that a plain spec of ours, such as one from JSON, is copied as a `Spec`."""
    is_ours = any(
        spec.entry_point == single or spec.vector_entry_point == batch
        for single, batch in ENTRY_POINTS.values()
    )
    return Spec.copy_of(spec).__reduce__() if is_ours else spec.__reduce_ex__(2)


class HasSpec:
    """An environment that takes the spec which `gymnasium.make` gives it as a `Spec`."""

    @property
    def spec(self) -> Any:
        """How `gymnasium.make` made this environment, if it did."""
        return vars(self).get("spec")

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        if type(spec) is EnvSpec:
            spec.__class__ = Spec
        vars(self)["spec"] = spec
