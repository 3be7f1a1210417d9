"""The layout of an observation.

It holds the clock, the devices, the servers and the upload times. Then come the spare energy of
each server that has a battery, and the idle channels of each that has a limit on them.
"""

import math

import numpy as np

from uavmec_gym._core.jit import inline, spliced
from uavmec_gym._core.records import (
    CLOCK_UNITS,
    DEVICE_UNITS,
    LIMIT_UNITS,
    SERVER_UNITS,
    Array,
    Batch,
    Record,
    Scene,
)

HIGH = 2.0**14  # the box's upper bound in every scenario; its lower bound is 0
UPLOAD_UNIT_S = 1.0
_SHOWN = len(SERVER_UNITS)  # a server's first fields; its limits follow them
_FIELDS = _SHOWN + len(LIMIT_UNITS)


def units(devices: int, servers: int, with_battery: int, with_channels: int) -> Array:
    """Return the real value of 1 at each index of an observation."""
    return np.concatenate(
        [
            list(CLOCK_UNITS.values()),
            np.tile(list(DEVICE_UNITS.values()), devices),
            np.tile(list(SERVER_UNITS.values()), servers),
            np.full(devices * servers, UPLOAD_UNIT_S),
            np.repeat(list(LIMIT_UNITS.values()), [with_battery, with_channels]),
        ]
    )


@spliced
def _numbers(records: Array) -> Array:
    return records.view(np.float64)


@inline
def _encode_part(values: Array, start: int, scales: Array, observation: Array) -> int:
    part, part_scales = observation[start:], scales[start:]
    for index in range(len(values)):
        part[index] = min(np.float32(values[index]) * part_scales[index], np.float32(HIGH))
    return start + len(values)


@spliced
def encode(batch: Batch, b: int, scales: Array, out: Array) -> None:
    """Write the observation of world b; `scales` is 1 / `units`, in float32."""
    start = _encode_part(_numbers(batch.clock[b]), 0, scales, out)
    start = _encode_part(_numbers(batch.devices[b]), start, scales, out)
    servers = _numbers(batch.servers[b])
    for first in range(0, len(servers), _FIELDS):
        for field in range(_SHOWN):  # never past the box; a fixed count compiles to a few moves
            at = np.uint64(start + field)
            out[at] = np.float32(servers[np.uint64(first + field)]) * scales[at]
        start += _SHOWN
    start = _encode_part(batch.upload_s[b].reshape(batch.upload_s[b].size), start, scales, out)
    for field in range(_SHOWN, _FIELDS if start < len(out) else 0):
        for index in range(field, len(servers), _FIELDS):
            if servers[index] < math.inf:
                out[start] = np.float32(servers[index]) * scales[start]
                start += 1


@inline
def _decode_part(observation: Array, start: int, real_units: Array, values: Array) -> int:
    part, part_units = observation[start:], real_units[start:]
    for index in range(len(values)):
        values[index] = part[index] * part_units[index]
    return start + len(values)


@inline
def is_inside(observation: Array) -> bool:
    """Return whether an observation lies in the box."""
    inside = True
    for index in range(len(observation)):
        inside &= (observation[index] >= 0) & (observation[index] <= np.float32(HIGH))
    return inside


@spliced
def decode(observation: Array, real_units: Array, scene: Scene, clock: Array) -> None:
    """Write an observation's real values into a scene, whose clock is the only one in `clock`.

    The observation may have noise in it. So what the scenario settles is taken from the rules,
    and counts are rounded to what the scenario allows.
    """
    start = _decode_part(observation, 0, real_units, _numbers(clock))
    start = _decode_part(observation, start, real_units, _numbers(scene.devices))
    servers = _numbers(scene.servers)
    for first in range(0, len(servers), _FIELDS):
        start = _decode_part(observation, start, real_units, servers[first : first + _SHOWN])
    uploads = scene.upload_s.reshape(scene.upload_s.size)
    start = _decode_part(observation, start, real_units, uploads)
    _decode_limits(scene.rules, observation[start:], real_units[start:], scene.servers)
    _round_counts(scene)


@inline
def _decode_limits(rules: Record, values: Array, real_units: Array, servers: Array) -> None:
    at = 0
    for j in range(len(servers)):
        servers[j].is_uav = j >= rules.station_count
        battery_kj = rules.uav_battery_kj[0] if servers[j].is_uav else rules.station_battery_kj[0]
        servers[j].spare_kj = values[at] * real_units[at] if battery_kj < math.inf else math.inf
        at += battery_kj < math.inf
    for server in servers:
        channels = rules.uav_channels if server.is_uav else rules.station_channels
        idle = np.rint(values[at] * real_units[at]) if channels < math.inf else math.inf
        server.idle_channels = min(idle, channels)
        at += channels < math.inf


@inline
def _round_counts(scene: Scene) -> None:
    rules, clock = scene.rules, scene.clock
    clock.slot = min(np.rint(clock.slot), rules.slots)
    clock.slots_left = min(np.rint(clock.slots_left), rules.slots)
    clock.slots_to_move = min(np.rint(clock.slots_to_move), rules.last_in_epoch)
    for device in scene.devices:
        device.queue_length = np.rint(device.queue_length)
    for server in scene.servers:
        server.cores, server.idle_cores = np.rint(server.cores), np.rint(server.idle_cores)
