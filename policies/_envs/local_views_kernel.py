"""What one UAV or one device sees. Values are near 1, by the scales of the full observation."""

import math

import numpy as np

from uavmec_gym._core.geometry import destination, position
from uavmec_gym._core.jit import entry, inline
from uavmec_gym._core.observation import HIGH
from uavmec_gym._core.records import (
    BACKLOG_UNIT_S,
    CLOCK_UNITS,
    DEVICE_UNITS,
    LIMIT_UNITS,
    SERVER_UNITS,
    Array,
    Record,
)
from uavmec_gym._core.scene import SceneArrays, load
from uavmec_gym.policies._planning import survey

SERVER_STATE_SIZE = 4
CPU_UNIT_GHZ = SERVER_UNITS["cpu_ghz"]
_WEIGHT, _FREE_GHZ, _CORES = (SERVER_UNITS[name] for name in ("weight", "free_ghz", "idle_cores"))
_SPARE_KJ, _CHANNELS = LIMIT_UNITS["spare_kj"], LIMIT_UNITS["idle_channels"]
_DEVICE_UNITS = np.array(list(DEVICE_UNITS.values()), float)
_METRES, _SLOTS = SERVER_UNITS["x_m"], CLOCK_UNITS["slots_left"]
_SPARE_UNIT_S = 32
_DEMAND_UNIT = 1 / 8


@inline
def put(row: Array, at: int, value: float) -> int:
    """Write a value, cut to the box. Like all that follow, return where the next one goes."""
    row[at] = min(max(value, -HIGH), HIGH)
    return at + 1


@inline
def put_time_left(row: Array, at: int, clock: Record) -> int:
    """Write the slots left."""
    return put(row, at, clock.slots_left / _SLOTS)


@inline
def _put_offset(row: Array, at: int, offset: complex) -> int:
    return put(row, put(row, at, offset.real / _METRES), offset.imag / _METRES)


@inline
def put_server(row: Array, at: int, server: Record) -> int:
    """Write a server's CPU, weight, free CPU and idle cores."""
    at = put(row, put(row, at, server.cpu_ghz / CPU_UNIT_GHZ), server.weight / _WEIGHT)
    return put(row, put(row, at, server.free_ghz / _FREE_GHZ), server.idle_cores / _CORES)


@inline
def put_device(row: Array, at: int, devices: Array, i: int, is_shown: bool) -> int:
    """Write all of a device's fields, or zeros. No deadline is one of 0."""
    values = devices[i : i + 1].view(np.float64)
    for field in range(len(_DEVICE_UNITS)):
        value = values[field] if is_shown and values[field] < math.inf else 0.0
        at = put(row, at, value / _DEVICE_UNITS[field])
    return at


@inline
def put_limits(row: Array, at: int, servers: Array) -> int:
    """Write the spare energy of the servers that have a battery, then channels, then backlogs."""
    for server in servers:
        if server.spare_kj < math.inf:
            at = put(row, at, server.spare_kj / _SPARE_KJ)
    for server in servers:
        if server.idle_channels < math.inf:
            at = put(row, at, server.idle_channels / _CHANNELS)
    for server in servers:
        if server.has_queue:
            at = put(row, at, server.backlog_s / BACKLOG_UNIT_S)
    return at


@entry
def see_as_devices(arrays: SceneArrays, units: Array, observations: Array, out: Array) -> bool:
    """Fill (observations, devices, size). Returns False for an observation outside the box."""
    for b in range(len(observations)):
        if not load(arrays, units, observations[b], observations[b, :0]):
            return False
        for i in range(len(arrays.devices)):
            row, here = out[b, i], position(arrays.devices[i])
            at = put_device(row, put_time_left(row, 0, arrays.clock[0]), arrays.devices, i, True)
            for j in range(len(arrays.servers)):
                at = _put_offset(row, at, position(arrays.servers[j]) - here)
                at = put_server(row, put(row, at, arrays.upload_s[i, j]), arrays.servers[j])
            if at < len(row):
                put_limits(row, at, arrays.servers)
    return True


@inline
def _to_nearest(uavs: Array, u: int) -> complex:
    """Return the offset from a UAV to the nearest other one; 0 if there is none."""
    nearest, least_m = 0j, math.inf
    for other in range(len(uavs)):
        offset = position(uavs[other]) - position(uavs[u])
        if other != u and abs(offset) < least_m:
            nearest, least_m = offset, abs(offset)
    return nearest


@inline
def _put_uav(row: Array, rules: Record, clock: Record, uavs: Array, u: int) -> int:
    here = position(uavs[u])
    home = destination(uavs[u]) - here
    at = _put_offset(row, _put_offset(row, _put_offset(row, 0, here), home), _to_nearest(uavs, u))
    spare_s = clock.slots_left * rules.slot_s - abs(home) / rules.uav_max_speed_mps
    at = put_time_left(row, put(row, at, spare_s / _SPARE_UNIT_S), clock)
    return put_server(row, at, uavs[u])


@entry
def see_as_uavs(
    arrays: SceneArrays,
    units: Array,
    observations: Array,
    out: Array,
    supply_ghz: Array,
    demand: Array,
) -> bool:
    """Fill (observations, UAVs, size). Returns False for an observation outside the box."""
    rules = arrays.rules[0]
    uavs = arrays.servers[rules.station_count :]
    for b in range(len(observations)):
        if not load(arrays, units, observations[b], observations[b, :0]):
            return False
        survey.map_demand(arrays, supply_ghz, demand)
        for u in range(len(uavs)):
            row = out[b, u]
            at = _put_uav(row, rules, arrays.clock[0], uavs, u)
            for ring in range(survey.RINGS):
                for sector in range(survey.SECTORS):
                    at = put(row, at, demand[u, ring, sector] / _DEMAND_UNIT)
            put_limits(row, at, uavs[u : u + 1])
    return True
