"""A view's what-if questions: checks their arguments, and calls the kernels."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from uavmec_gym._core.records import REPORT, WAIT, Array
from uavmec_gym._env.snapshot import Snapshot
from uavmec_gym._env.spaces import as_numpy
from uavmec_gym._env.whatif import candidates_kernel, flight_kernel
from uavmec_gym._env.whatif.candidates_kernel import Candidates, Desk, Evaluation
from uavmec_gym._errors import InputError, check_memory, shown, whole_number
from uavmec_gym._points import as_points
from uavmec_gym._scenario.setting import for_kernels

NOT_DIVISIBLE = "keep needs a scenario with tasks.divisible = true"
_FROM_0 = "finite numbers from 0 up"
_LARGEST = float(np.finfo(float).max)
_FEWER = "Give fewer candidates in a call."


def evaluate(snapshot: Snapshot, place: Any, cpu_ghz: Any, keep: Any) -> tuple[Evaluation, Array]:
    """Return what becomes of candidates, and the last one's action."""
    shape, asked = _candidates(snapshot, place, cpu_ghz, keep)
    rows, servers = asked.place.shape, snapshot.arrays.servers
    desk = Desk(
        snapshot.blank_action(), np.empty_like(servers), np.zeros(len(servers)), np.zeros(1, REPORT)
    )
    kinds = (bool, np.int64, float, float, float)
    out = Evaluation._make([*(np.zeros(rows, kind) for kind in kinds), np.zeros(rows[0])])
    candidates_kernel.evaluate(snapshot.arrays, asked, desk, out)
    of_tasks = (each.reshape(shape) for each in out[:-1])
    return Evaluation._make([*of_tasks, out.gain.reshape(shape[:-1])[()]]), desk.action


def _candidates(
    snapshot: Snapshot, place: Any, cpu_ghz: Any, keep: Any
) -> tuple[tuple[int, ...], Candidates]:
    """Return the shape that the arguments broadcast to, and them in rows."""
    devices, servers = snapshot.arrays.upload_s.shape
    places = f"whole numbers: a server's, below {servers}, or LOCAL, DROP or WAIT"
    given = {"place": _numbers("place", place, WAIT, servers - 1, places, "iu")}
    if given["place"].shape[-1:] != (devices,):
        raise InputError(f"place must have shape (..., {devices}), not {given['place'].shape}")
    if cpu_ghz is not None:
        given["cpu_ghz"] = _numbers("cpu_ghz", cpu_ghz, 0, _LARGEST, _FROM_0)
    if keep is not None:
        shares = _listed(keep, devices) if isinstance(keep, Mapping) else keep
        given["keep"] = _numbers("keep", shares, 0, 1, "shares from 0 to 1")
        if not snapshot.scenario.tasks.divisible and given["keep"].any():
            raise InputError(NOT_DIVISIBLE)
    shape = _common_shape(given, devices)
    check_memory("these candidates", 57 * math.prod(shape), _FEWER)

    def in_rows(name: str, kind: type) -> Array:
        if name not in given:
            return np.zeros((0, devices))
        whole: Array = np.empty(shape, kind)
        whole[...] = given[name]
        return whole.reshape(-1, devices)

    rows = in_rows("place", np.int64), in_rows("cpu_ghz", float), in_rows("keep", float)
    return shape, Candidates(*rows)


def _listed(keep: Mapping[Any, Any], devices: int) -> list[Any]:
    shares = {whole_number("device", i, 0, devices - 1): share for i, share in keep.items()}
    return [shares.get(i, 0.0) for i in range(devices)]


def _common_shape(given: dict[str, Array], devices: int) -> tuple[int, ...]:
    try:
        shape = np.broadcast_shapes(*(each.shape for each in given.values()))
    except ValueError:
        shape = ()
    if shape[-1:] != (devices,):
        shapes = " and ".join(f"{name} of shape {each.shape}" for name, each in given.items())
        raise InputError(f"{shapes} do not broadcast to (..., {devices})")
    return shape


def _numbers(
    name: str, values: Any, low: float, high: float, allowed: str, kinds: str = "iuf"
) -> Array:
    """Return values as an array, or refuse them unless they are of some kinds and in a range."""
    array = as_numpy(values)
    if array.dtype.kind not in kinds:
        raise InputError(f"{name} must hold {allowed}, not {shown(values)}")
    for value in (float(array.min()), float(array.max())) if array.size else ():
        if not low <= value <= high:
            raise InputError(f"{name} must hold {allowed}, not {value:g}")
    return array


def mean_rate_mbps(snapshot: Snapshot, uav_xy_m: Any) -> Array:
    """Return (..., devices, servers) rates without fading, for (..., UAVs, 2) positions."""
    xy_m = _numbers("uav_xy_m", uav_xy_m, -_LARGEST, _LARGEST, "finite numbers")
    uavs, pairs = snapshot.scenario.uavs.count, snapshot.arrays.upload_s.shape
    if xy_m.shape[-2:] != (uavs, 2):
        raise InputError(f"uav_xy_m must have shape (..., {uavs}, 2), not {xy_m.shape}")
    count = math.prod(xy_m.shape[:-2])
    check_memory("these candidates", 8 * count * math.prod(pairs), _FEWER)
    points, out = as_points(xy_m.astype(float).reshape(count, uavs, 2)), np.zeros((count, *pairs))
    flight_kernel.mean_rates(snapshot.arrays, points, snapshot.arrays.servers.copy(), out)
    return out.reshape(*xy_m.shape[:-2], *pairs)


def flight_power_w(snapshot: Snapshot, speed_mps: Any) -> Array:
    """Return the power at each speed."""
    speeds = _numbers("speed_mps", speed_mps, 0, _LARGEST, _FROM_0).astype(float)
    out = np.empty(speeds.size)
    flight_kernel.flight_powers(snapshot.arrays.rules, for_kernels(speeds.ravel()), out)
    return out.reshape(speeds.shape)[()]
