"""What a scenario's "auto" values and data files come to, checked against the limits."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from uavmec_gym._core.records import Airspace
from uavmec_gym._data.inputs import Inputs
from uavmec_gym._errors import InputError
from uavmec_gym._points import as_points
from uavmec_gym._scenario import routes
from uavmec_gym._scenario.groups import (
    DEFAULT_DEVICES,
    MOST_DEVICES,
    MOST_PAIRS,
    MOST_SERVERS,
    MOST_SLOTS,
)
from uavmec_gym._scenario.keys import Keys
from uavmec_gym._scenario.mixes import check_deadlines, check_mixes
from uavmec_gym._scenario.sources import read_files, thinning_advice
from uavmec_gym._scenario.values import Pair, Points

_MOST_GIGACYCLES = 65_536  # the most that an observation can show


@dataclass(frozen=True, eq=False)
class Site:
    """A scenario's geography and data, in metres from the area's corner.

    It travels with the scenario, so other processes and machines need not read the files.
    """

    airspace: Airspace
    device_count: int
    stations: NDArray[np.complex128]
    first_plan: routes.FirstPlan
    inputs: Inputs | None

    @property
    def digest(self) -> str:
        """A hash of what the data files hold; empty without files."""
        return self.inputs.digest if self.inputs else ""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Site) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # never changed, and can be large


def survey(scenario: Keys) -> Site:
    """Read a scenario's files, settle its "auto" values, and refuse what cannot be run."""
    _check_limit("time.slots_per_epoch × time.epochs", scenario.time.slots, MOST_SLOTS, "slots")
    check_mixes(scenario)
    inputs = read_files(scenario)
    check_deadlines(scenario, inputs)
    area_m = routes.PAPER_AREA_M if scenario.area_m == "auto" else scenario.area_m
    if inputs and inputs.area_m:
        area_m = (float(inputs.area_m[0]), float(inputs.area_m[1]))
    shift_m = complex(*inputs.shift_m) if inputs else 0j
    stations = _stations(scenario, inputs, area_m, shift_m)
    devices, servers = _device_count(scenario, inputs), len(stations) + scenario.uavs.count
    pairs, advice = devices * servers, thinning_advice(inputs)
    _check_limit("stations and uavs.count", servers, MOST_SERVERS, "servers", advice)
    _check_limit("devices.count × servers", pairs, MOST_PAIRS, "device-server pairs", advice)
    _check_work(scenario, inputs)
    uavs, time = scenario.uavs, scenario.time
    limits_m = (uavs.max_speed_mps * time.epoch_s, uavs.safe_distance_m)
    air = Airspace(area_m, time.epochs, *limits_m, uavs.end_xy_m == "anywhere")
    ends = _placed("uavs.end_xy_m", uavs.end_xy_m, area_m, shift_m)
    if uavs.start_xy_m == "random":
        plan = routes.plan_for_random_starts(air, uavs.count, ends)
    else:
        starts = _placed("uavs.start_xy_m", uavs.start_xy_m, area_m, shift_m)
        is_surveyed = bool(inputs and inputs.area_m)
        plan = routes.first_plan(air, uavs.count, starts, ends, is_surveyed=is_surveyed)
    _check_battery(scenario, plan)
    return Site(air, devices, stations, plan, inputs)


def _check_battery(scenario: Keys, plan: routes.FirstPlan) -> None:
    uavs, time = scenario.uavs, scenario.time
    if uavs.battery_kj == "unlimited" or not uavs.count:
        return
    from uavmec_gym._core.battery import flight_j  # Numba is slow to import

    constants = {f"uav_{key}": value for key, value in uavs}
    rules = SimpleNamespace(epochs=time.epochs, epoch_s=time.epoch_s, **constants)
    needed_kj = [
        flight_j(rules, path, 0, landed) / 1000 for path, landed in zip(*plan, strict=True)
    ]
    if uavs.battery_kj[0] < max(needed_kj):
        least_kj = np.ceil(1000 * max(needed_kj)) / 1000
        raise InputError(
            f"uavs.battery_kj: {uavs.battery_kj[0]:g} kJ does not last for the route of UAV "
            f"{np.argmax(needed_kj)} and its hovering until the end. "
            f"The least that would do is {least_kj:.3f} kJ."
        )


def _check_limit(keys: str, value: int, limit: int, things: str, advice: str = "") -> None:
    if value > limit:
        raise InputError(f"{keys}: {value:,} {things} are past the limit of {limit:,}{advice}")


def _device_count(scenario: Keys, inputs: Inputs | None) -> int:
    count = scenario.devices.count
    if inputs is None or inputs.track_xy_m is None:
        return DEFAULT_DEVICES if count == "auto" else count
    if count == "auto":
        count, keys = len(inputs.track_xy_m), "devices.file (devices.count takes a sample)"
        _check_limit(keys, count, MOST_DEVICES, "devices", thinning_advice(inputs))
    return count


def _stations(
    scenario: Keys, inputs: Inputs | None, area_m: Pair, shift_m: complex
) -> NDArray[np.complex128]:
    if inputs and inputs.station_xy_m is not None:
        return as_points(inputs.station_xy_m)
    typed = _placed("stations.xy_m", scenario.stations.xy_m, area_m, shift_m)
    return np.array([complex(*area_m) / 2]) if typed is None else typed


def _placed(
    key: str, typed: Points | str, area_m: Pair, shift_m: complex
) -> NDArray[np.complex128] | None:
    """Return typed points in the area's frame, or None for a word."""
    if isinstance(typed, str):
        return None
    xy_m = np.reshape(typed, (-1, 2)) + np.array([shift_m.real, shift_m.imag])
    inside = np.clip(xy_m, 0, area_m)
    if outside := np.flatnonzero(np.abs(xy_m - inside).max(axis=1, initial=0) > 1e-6).tolist():
        point = list(typed[outside[0]])
        raise InputError(f"{key}: the point {point} lies outside area_m = {list(area_m)}")
    return as_points(inside)


def task_values(inputs: Inputs | None, key: str, drawn: float) -> Any:
    """Return one column of the task file with `drawn` in its gaps, or `drawn` without a file."""
    if inputs is None or inputs.tasks is None or not len(inputs.tasks):
        return np.array([drawn])
    return np.nan_to_num(inputs.tasks[key], nan=drawn)


def _check_work(scenario: Keys, inputs: Inputs | None) -> None:
    sizes = task_values(inputs, "size_mbit", scenario.tasks.size_mbit[1])
    cycles = task_values(inputs, "cycles_per_bit", scenario.tasks.cycles_per_bit[1])
    largest = int(np.ceil((sizes * cycles).max() / 1000))
    _check_limit("tasks.size_mbit × tasks.cycles_per_bit", largest, _MOST_GIGACYCLES, "gigacycles")
