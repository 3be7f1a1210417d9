"""Our environments' specs: they go into JSON, and lead `make_vec` to a batch that can serve."""

import contextlib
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

import numpy as np
from gymnasium.envs.registration import EnvSpec

from uavmec_gym._errors import InputError, shown

# Each id's entry point, and that of its native batch.
ENTRY_POINTS = {
    "UAVMEC-v0": ("uavmec_gym:UAVMECEnv", "uavmec_gym:UAVMECVectorEnv"),
    "UAVMEC-Flight-v0": (
        "uavmec_gym.policies:FlightEnv",
        "uavmec_gym.policies._envs.flight:make_batch",
    ),
    "UAVMEC-Offload-v0": (
        "uavmec_gym.policies:OffloadEnv",
        "uavmec_gym.policies._envs.offload.env:make_batch",
    ),
}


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


class _Watched(dict[str, Any]):
    """Keywords that notice when `make_vec` asks for what only a loop of environments can do.

    It pops these keys from its copy of a spec, with its own arguments as the defaults.
    """

    needs_loop = False

    def pop(self, key: str, *default: Any) -> Any:
        value = super().pop(key, *default)
        self.needs_loop |= key in ("wrappers", "vector_kwargs") and bool(value)
        return value


class Spec(EnvSpec):
    """An `EnvSpec` whose native batch stands back for Gymnasium's loop where it cannot serve.

    `make_vec` refuses wrappers as soon as it sees a native batch, and offers no hook.
    """

    _watched = _Watched()

    @property
    def vector_entry_point(self) -> Any:
        """The native batch, unless that would drop a wrapper or another entry point."""
        batch = vars(self)["vector_entry_point"]
        is_other = any(b == batch and one != self.entry_point for one, b in ENTRY_POINTS.values())
        return None if is_other or self.additional_wrappers or self._watched.needs_loop else batch

    @vector_entry_point.setter
    def vector_entry_point(self, value: Any) -> None:
        vars(self)["vector_entry_point"] = value

    def __setattr__(self, name: str, value: Any) -> None:
        if isinstance(vars(self).get("kwargs"), _Watched):  # users, and YAML, get a plain dict
            vars(self)["kwargs"] = dict(self.kwargs)
        super().__setattr__(name, value)

    def to_json(self) -> str:
        """Return the spec as JSON, with a `Scenario` as its keys."""
        return EnvSpec.to_json(dataclasses.replace(self, kwargs=as_json(self.kwargs)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, EnvSpec):
            return NotImplemented
        twin = _copied(_state(other))
        with contextlib.suppress(TypeError, ValueError):
            return bool(json.loads(self.to_json()) == json.loads(twin.to_json()))
        return EnvSpec.__eq__(_copied(_state(self)), twin)

    def __reduce__(self) -> Any:
        return _copied, (_state(self),)


def _state(spec: EnvSpec) -> dict[str, Any]:
    state = {name: value for name, value in vars(spec).items() if name != "_watched"}
    return state | {"kwargs": dict(spec.kwargs)}


def _copied(state: dict[str, Any]) -> Spec:
    spec, watched = object.__new__(Spec), _Watched(state["kwargs"])
    vars(spec).update(state, kwargs=watched, _watched=watched)
    return spec


def reduce_spec(spec: EnvSpec) -> Any:
    """Tell `copy` that a plain spec of ours, such as one from JSON, is copied as a `Spec`."""
    is_ours = any(spec.entry_point == one for one, _ in ENTRY_POINTS.values())
    is_ours |= any(spec.vector_entry_point == batch for _, batch in ENTRY_POINTS.values())
    return (_copied, (_state(spec),)) if is_ours else spec.__reduce_ex__(2)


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
