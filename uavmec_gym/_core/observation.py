"""The layout of an observation.

It holds the clock, the devices, the servers and the upload times. Then come the spare energy of
each server that has a battery, the idle channels of each that has a limit on them, and the backlog
of each that has a queue. A task without a deadline shows one of 0. The observed states of
extensions come last, and alone may be negative.
"""

import math

import numpy as np

from uavmec_gym._core.jit import inline, spliced
from uavmec_gym._core.records import (
    BACKLOG_UNIT_S,
    CLOCK_UNITS,
    DEVICE_UNITS,
    LIMIT_UNITS,
    SERVER,
    SERVER_UNITS,
    Array,
    Batch,
    Record,
    Scene,
)

HIGH = 2.0**14  # the box's upper bound in every scenario; its lower bound is 0
UPLOAD_UNIT_S = 1.0
_SHOWN = len(SERVER_UNITS)  # a server's first fields; its limits follow them
_LIMITS_END, _FIELDS = _SHOWN + len(LIMIT_UNITS), SERVER.itemsize // 8
_FIRST_DEADLINE = len(CLOCK_UNITS) + list(DEVICE_UNITS).index("deadline_s")
_DEVICE_FIELDS = len(DEVICE_UNITS)


def units(devices: int, servers: int, limited: list[int]) -> Array:
    """Return the real value of 1 at each index of an observation.

    `limited` counts the servers with a battery, with a limit on channels, and with a queue.
    """
    return np.concatenate(
        [
            list(CLOCK_UNITS.values()),
            np.tile(list(DEVICE_UNITS.values()), devices),
            np.tile(list(SERVER_UNITS.values()), servers),
            np.full(devices * servers, UPLOAD_UNIT_S),
            np.repeat([*LIMIT_UNITS.values(), BACKLOG_UNIT_S], limited),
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
def encode(rules: Record, batch: Batch, b: int, scales: Array, out: Array) -> None:
    """Write the observation of world b; `scales` is 1 / `units`, in float32."""
    start = _encode_part(_numbers(batch.clock[b]), 0, scales, out)
    start = _encode_part(_numbers(batch.devices[b]), start, scales, out)
    if not rules.has_deadlines:
        out[_FIRST_DEADLINE:start:_DEVICE_FIELDS] = 0
    servers = _numbers(batch.servers[b])
    for first in range(0, len(servers), _FIELDS):
        for field in range(_SHOWN):  # never past the box; a fixed count compiles to a few moves
            at = np.uint64(start + field)
            out[at] = np.float32(servers[np.uint64(first + field)]) * scales[at]
        start += _SHOWN
    start = _encode_part(batch.upload_s[b].reshape(batch.upload_s[b].size), start, scales, out)
    for field in range(_SHOWN, _LIMITS_END if rules.has_limits else 0):
        for index in range(field, len(servers), _FIELDS):
            if servers[index] < math.inf:
                out[start] = np.float32(servers[index]) * scales[start]
                start += 1
    for j in range(rules.server_count if rules.has_queues else 0):
        if batch.servers[b, j].has_queue:
            out[start] = min(np.float32(batch.servers[b, j].backlog_s) * scales[start], HIGH)
            start += 1


@inline
def _decode_part(observation: Array, start: int, real_units: Array, values: Array) -> int:
    part, part_units = observation[start:], real_units[start:]
    for index in range(len(values)):
        values[index] = part[index] * part_units[index]
    return start + len(values)


@inline
def is_inside(observation: Array, first_state: int) -> bool:
    """Return whether an observation lies in the box."""
    inside = True
    for index in range(first_state):
        inside &= (observation[index] >= 0) & (observation[index] <= np.float32(HIGH))
    for index in range(first_state, len(observation)):
        inside &= abs(observation[index]) <= np.float32(HIGH)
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
    _round_counts(scene)
    _decode_limits(scene.rules, observation[start:], real_units[start:], scene.servers)
    for i in range(0 if scene.rules.has_deadlines else len(scene.devices)):
        scene.devices[i].deadline_s = math.inf if scene.devices[i].queue_length else 0.0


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
    for server in servers:
        server.has_queue = rules.uav_queue if server.is_uav else rules.station_queue
        server.backlog_s = values[at] * real_units[at] if server.has_queue else 0.0
        if server.has_queue:
            server.cores, server.idle_cores, server.free_ghz = 1.0, 1.0, server.cpu_ghz
            at += 1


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
