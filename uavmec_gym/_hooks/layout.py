"""Where a scenario's controls and observed states lie in its actions and observations."""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._errors import InputError, UnknownKeyError, check_choice, shown, unknown
from uavmec_gym._hooks.chain import Chain, complete
from uavmec_gym._hooks.declarations import Control, Declaration, State, Term
from uavmec_gym._hooks.extension import declarations_of


class Entry(NamedTuple):
    """A declaration in a scenario."""

    owner: str
    declared: Any
    shape: tuple[int, ...]  # in one world
    columns: slice  # among the controls, or among the observed states


class _States(dict[str, Array]):
    def __missing__(self, name: str) -> Array:
        raise UnknownKeyError(str(unknown("observed state", name, self)))


class Layout:
    """Both come last, in the order of declaration. Indices count from the end, so are negative."""

    def __init__(self, chain: Chain, devices: int, servers: int, uavs: int) -> None:
        self.extensions = complete(chain)
        self._stations = servers - uavs
        self.shapes = {
            "world": (),
            "device": (devices,),
            "server": (servers,),
            "uav": (uavs,),
            "link": (devices, servers),
        }
        self.entries: dict[str, Entry] = {}
        self.control_count = self.observed_count = 0
        for owner, extension in self.extensions.items():
            for name, declared in declarations_of(extension).items():
                self.entries[name] = self._entry(owner, declared)
        self.controls, self.states, self.terms = (
            {name: each for name, each in self.entries.items() if isinstance(each.declared, kind)}
            for kind in (Control, State, Term)
        )
        self.observed = {name: e for name, e in self.states.items() if e.declared.observed}

    def _entry(self, owner: str, declared: Declaration) -> Entry:
        size = getattr(declared, "size", None)
        shape = (*self.shapes[declared.per], *([size] if size else []))
        columns = slice(0)
        if isinstance(declared, Control):
            columns = slice(self.control_count, self.control_count + math.prod(shape))
            self.control_count = columns.stop
        elif isinstance(declared, State) and declared.observed:
            columns = slice(self.observed_count, self.observed_count + math.prod(shape))
            self.observed_count = columns.stop
        return Entry(owner, declared, shape, columns)

    def of_controls(self, field: str) -> Array:
        """Return a field of `Control` for each of the action's controls."""
        return _spread(self.controls, field)

    def units(self) -> Array:
        """Return the real value of 1 for each observed number."""
        return _spread(self.observed, "unit").astype(float)

    def as_action(self, values: Array) -> Array:
        """Return the end of the action that asks for these values of all controls."""
        low, high = self.of_controls("low"), self.of_controls("high")
        return np.asarray(2 * (values - low) / (high - low) - 1, np.float32)

    def write_controls(self, controls: Any, action: Array) -> None:
        """Make an action ask for some controls' values, and for the others' defaults."""
        if not isinstance(controls, Mapping):
            raise InputError(f"controls must map names to values, not {shown(controls)}")
        values = self.of_controls("default").astype(float)
        for name, given in controls.items():
            check_choice("control", name, self.controls)
            _, control, shape, columns = self.controls[name]
            try:
                asked = np.broadcast_to(np.asarray(given).astype(float, casting="same_kind"), shape)
            except (TypeError, ValueError):
                raise InputError(
                    f"controls[{name!r}] must be one number or {shape[0]}, not {shown(given)}"
                ) from None
            slack = 1e-6 * (control.high - control.low)  # a view's values are rounded
            if not (abs(asked - asked.clip(control.low, control.high)) <= slack).all():
                raise InputError(
                    f"controls[{name!r}] must be from {control.low} to {control.high}, "
                    f"not {shown(given)}"
                )
            values[columns] = asked
        action[len(action) - self.control_count :] = self.as_action(values).clip(-1, 1)

    def states_in(self, observation: Array) -> Mapping[str, Array]:
        """Return an observation's states in real units."""
        tail = observation[len(observation) - self.observed_count :] * self.units()
        return _States(
            {name: tail[e.columns].reshape(e.shape) for name, e in self.observed.items()}
        )

    def describe(self, index: int) -> str:
        """Say which control is at an index from the action's end; nothing if none is."""
        column = index + self.control_count
        for name, entry in self.controls.items():
            if entry.columns.start <= column < entry.columns.stop:
                return f"{entry.declared.per} {column - entry.columns.start}, {name}"
        return ""

    def set_by(self, per: str) -> Array:
        """Return (devices or UAVs, count): the indices of each one's controls."""
        own = [e for e in self.controls.values() if e.declared.per == per]
        return self._side_by_side(per, [_indices(e, self.control_count)[:, None] for e in own])

    def seen_by(self, per: str) -> Array:
        """Return (devices or UAVs, count): the indices of the states that each one observes."""
        return self._side_by_side(per, [self._seen(per, e) for e in self.observed.values()])

    def _seen(self, per: str, entry: Entry) -> Array:
        indices = _indices(entry, self.observed_count)
        kind, (count,) = entry.declared.per, self.shapes[per]
        if per == "uav" and kind in ("server", "link"):
            indices = (indices.swapaxes(0, 1) if kind == "link" else indices)[self._stations :]
        elif kind in ("world", "server"):
            indices = np.broadcast_to(indices, (count, *indices.shape))
        elif kind not in (per, "link"):
            indices = np.zeros((count, 0), np.int64)
        return indices.reshape(count, math.prod(indices.shape[1:]))

    def _side_by_side(self, per: str, parts: list[Array]) -> Array:
        return np.hstack([np.zeros((*self.shapes[per], 0), np.int64), *parts])


def _indices(entry: Entry, total: int) -> Array:
    return (np.arange(entry.columns.start, entry.columns.stop) - total).reshape(entry.shape)


def _spread(entries: dict[str, Entry], field: str) -> Array:
    values = [getattr(entry.declared, field) for entry in entries.values()]
    return np.repeat(values, [math.prod(entry.shape) for entry in entries.values()])


_cached = functools.lru_cache(maxsize=16)(Layout)


def layout_of(scenario: Any) -> Layout:
    """Return a scenario's layout, or say which class it lacks."""
    counts = scenario.device_count, scenario.server_count, scenario.uavs.count
    return _cached(scenario.extensions, *counts)
