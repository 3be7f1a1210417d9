"""The hooks that have a value: where each lies in a batch, and what a result must be."""

import math
from typing import Any

import numpy as np

from uavmec_gym._core.action import row_size
from uavmec_gym._core.records import NONE, Array, Batch
from uavmec_gym._env.spaces import FLOAT64, as_numpy
from uavmec_gym._errors import InputError, shown
from uavmec_gym._hooks import stages
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._scenario.setting import longest_deadline_s

Rows = slice | Array  # of a batch

_ABOVE_0 = 1e-300
_HUGE = 1e15  # keeps every later sum and product finite
_ROUNDING = 1 + 1e-9  # a result that passes a limit by no more is cut to it


def as_numbers(result: Any, shape: tuple[int, ...], what: str = "a result") -> Array:
    """Return a hook's result as floats of a shape, or say what it is instead."""
    array = result if type(result) is np.ndarray else as_numpy(result)
    if array.dtype.kind not in "biuf":
        advice = " A hook with a value must return it." * (result is None)
        given = f"numbers of type {array.dtype}" if array.dtype.kind == "c" else shown(result)
        raise InputError(f"it gave {given}, not an array of real numbers.{advice}")
    if array.shape != shape:
        raise InputError(f"it gave {what} of shape {array.shape}, not {shape}")
    is_ready = array.dtype is FLOAT64 and array.flags.carray
    return array if is_ready else np.array(array, FLOAT64, order="C")


def check_range(values: Array, low: float, high: float, what: str = "it gave") -> None:
    """Refuse floats in C order that are not finite, or lie outside a range."""
    index = stages.first_outside(values.reshape(-1), low, high)
    if index != NONE:
        least = "above 0, and up" if low == _ABOVE_0 else f"from {low:g}"
        allowed = f"{least} to {high:g}" if low > -math.inf else "finite"
        at = list(map(int, np.unravel_index(index, values.shape)))
        raise InputError(f"{what} {values.flat[index]} at {at}, but values must be {allowed}")


def _at_most(new: Array, old: Array) -> Array:
    if (new <= old).all():
        return new
    if above := np.argwhere(new > old * _ROUNDING).tolist():
        index = tuple(above[0])
        raise InputError(f"it gave {new[index]} at {above[0]}, above the {old[index]} it got")
    return np.minimum(new, old)


class Value:
    """A value that is one array of a batch, within a range."""

    def __init__(self, array: Array, high: float = _HUGE, low: float = 0.0) -> None:
        self.array, self._range = array, (low, high)

    def get(self, rows: Rows) -> Array:
        """Return the value in some worlds, as an array that the hook may change."""
        values: Array = self.array[rows]
        return values.copy() if isinstance(rows, slice) else values

    def put(self, rows: Rows, result: Any, shape: tuple[int, ...]) -> None:
        """Check a hook's result, and store it."""
        new = as_numbers(result, shape)
        check_range(new, *self._range)
        self.store(rows, new)

    def store(self, rows: Rows, new: Array) -> None:
        """Store a result that is within the range."""
        self.array[rows] = new


class _DeviceGhz(Value):
    def store(self, rows: Rows, new: Array) -> None:
        self.array[rows] = _at_most(new, self.array[rows])


class _ServerGhz(Value):
    def __init__(self, servers: Array) -> None:
        super().__init__(servers["cpu_ghz"])
        self._free_ghz, self._has_queue = servers["free_ghz"], servers["has_queue"]

    def store(self, rows: Rows, new: Array) -> None:
        new = _at_most(new, old := self.array[rows])
        free_ghz = np.clip(self._free_ghz[rows] - (old - new), 0, new)
        self._free_ghz[rows] = np.where(self._has_queue[rows], new, free_ghz)
        self.array[rows] = new


class _Spare(Value):
    def put(self, rows: Rows, result: Any, shape: tuple[int, ...]) -> None:
        new, has_battery = as_numbers(result, shape), self.array[rows] < math.inf
        if not has_battery.any() and np.isfinite(new).any():
            raise InputError("it gave a charge, but no server has a battery. Set uavs.battery_kj.")
        check_range(np.where(has_battery, new, 0.0), *self._range)
        self.array[rows] = np.where(has_battery, new, math.inf)


class _Size(Value):
    def __init__(self, devices: Array, drawn: Array) -> None:
        super().__init__(devices["size_mbit"])
        self._gigacycles, self._drawn = devices["gigacycles"], drawn

    def store(self, rows: Rows, new: Array) -> None:
        drawn = self._drawn[rows]
        has_task = drawn["size_mbit"] > 0
        check_range(np.where(has_task, new, 1.0), _ABOVE_0, _HUGE)
        self.array[rows] = new = _at_most(new * has_task, self.array[rows])
        shares = new / np.where(has_task, drawn["size_mbit"], 1.0)
        self._gigacycles[rows] = drawn["gigacycles"] * shares


class _Points(Value):
    def __init__(self, devices: Array, area_m: tuple[float, float]) -> None:
        super().__init__(devices.view(np.float64).reshape(*devices.shape, -1)[..., :2], max(area_m))
        self._area_m = area_m

    def store(self, rows: Rows, new: Array) -> None:
        for axis, side_m in enumerate(self._area_m):
            check_range(new[..., axis].copy(), 0.0, side_m, f"it gave {'xy'[axis]} =")
        self.array[rows] = new


class _CpuShare(Value):
    def get(self, rows: Rows) -> Array:
        shares: Array = (self.array[rows] + 1) / 2
        return shares

    def store(self, rows: Rows, new: Array) -> None:
        self.array[rows] = 2 * new - 1


class _Velocity(Value):
    def __init__(self, action: Array, max_speed_mps: float) -> None:
        super().__init__(action, _HUGE, -_HUGE)
        self._max_speed_mps = max_speed_mps

    def get(self, rows: Rows) -> Array:
        velocity_mps: Array = self.array[rows] * self._max_speed_mps
        return velocity_mps

    def store(self, rows: Rows, new: Array) -> None:
        # The heading is kept, and what is unchanged is not rounded again.
        unit_mps = np.maximum(np.abs(new).max(axis=2, keepdims=True), self._max_speed_mps)
        self.array[rows] = np.where(
            (new == self.get(rows)).all(axis=2, keepdims=True), self.array[rows], new / unit_mps
        )


class _Arrivals(Value):
    def __init__(self, arrivals: Array, longest_deadline_s: float) -> None:
        super().__init__(arrivals)
        self._longest_s = longest_deadline_s

    def put(self, rows: Rows, result: Any, shape: tuple[int, ...]) -> None:
        names = stages.ARRIVAL.names or ()
        if not set(names) <= set(getattr(getattr(result, "dtype", None), "names", None) or ()):
            raise InputError(f"it gave {shown(result)}, not records of {', '.join(names)}")
        size, cycles, deadline = (as_numbers(result[name], shape, name) for name in names)
        check_range(size, 0.0, 1e4, "it gave size_mbit =")
        check_range(np.where(size, cycles, 1.0), 1e-3, 1e5, "it gave cycles_per_bit =")
        if self._longest_s < math.inf:
            deadlines = np.where(size, deadline, self._longest_s)
            check_range(deadlines, 1e-3, self._longest_s, "it gave deadline_s =")
        elif (deadline[size > 0] != math.inf).any():
            raise InputError('it gave a deadline, but tasks.deadline_s is "unlimited"')
        for name, column in zip(names, (size, cycles, deadline), strict=True):
            self.array[name][rows] = column


def values_in(scenario: Scenario, batch: Batch, extra: stages.Extra) -> dict[str, Value]:
    """Return each hook's value, which stays tied to the arrays."""
    size, devices, servers = len(batch.devices), scenario.device_count, scenario.server_count
    row, uavs = row_size(servers, scenario.tasks.divisible), scenario.uavs
    tasks = extra.actions[:, : devices * row].reshape(size, devices, row)
    flight = extra.actions[:, devices * row :][:, : 2 * uavs.count].reshape(size, uavs.count, 2)
    return {
        "device_xy_m": _Points(batch.devices, scenario.extent_m),
        "height_m": Value(batch.servers["height_m"][:, servers - uavs.count :], 1e6, _ABOVE_0),
        "server_ghz": _ServerGhz(batch.servers),
        "spare_kj": _Spare(batch.servers["spare_kj"], 500_000.0),
        "arrivals": _Arrivals(extra.arrivals, longest_deadline_s(scenario)),
        "device_ghz": _DeviceGhz(batch.devices["cpu_ghz"]),
        "power_w": Value(batch.devices["power_w"], 1000.0),
        "gain": Value(extra.links[:, stages.GAIN]),
        "rate_mbps": Value(extra.links[:, stages.RATE]),
        "extra_delay_s": Value(extra.links[:, stages.EXTRA_DELAY]),
        "size_mbit": _Size(batch.devices, extra.devices),
        "cpu_share": _CpuShare(tasks[..., servers + 2], 1.0),
        "velocity_mps": _Velocity(flight, uavs.max_speed_mps),
    }
