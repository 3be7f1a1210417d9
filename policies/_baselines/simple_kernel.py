"""The compiled code of the simplest rules."""

import math

from uavmec_gym._core import action as layout
from uavmec_gym._core.geometry import position, squared
from uavmec_gym._core.jit import entry, inline
from uavmec_gym._core.records import DROP, LOCAL, NONE, WAIT, Array, Record, Scene
from uavmec_gym._core.scene import SceneArrays, scene_of, trade_in, trade_left
from uavmec_gym.policies._planning import options
from uavmec_gym.policies._planning.deals import (
    can_start_locally,
    in_time_locally,
    least_safe_ghz,
    places_left,
    safe_offer,
)
from uavmec_gym.policies._planning.moves import straight_on, velocity_to
from uavmec_gym.policies._planning.stock import open_stock

_NEARLY = 0.999  # rounding leaves the last core a little less than its share
_ASKS = -1.0  # a score that marks a request; above 0, it would take a turn at a queue


@entry
def run_locally_or_drop(arrays: SceneArrays, action: Array) -> None:
    """Write local-only choices into an action of zeros."""
    for i in range(len(arrays.devices)):
        device = arrays.devices[i]
        if device.queue_length:
            place = DROP if not in_time_locally(device) else WAIT if device.cpu_wait_s else LOCAL
            layout.write_place(arrays.rules[0], action, i, place)


@inline
def _distance_m2(scene: Scene, i: int, j: int) -> float:
    server = scene.servers[j]
    return float(squared(position(scene.devices[i]) - position(server)) + server.height_m**2)


@inline
def _nearest_server(scene: Scene, stock: Array, i: int) -> tuple[int, float]:
    """Return the nearest server at which one core's share is in time, and that CPU."""
    nearest, nearest_m2 = (NONE, 0.0), math.inf
    for j in range(len(stock)):
        server, trade = stock[j], trade_left(scene, stock, i, j)
        distance_m2 = _distance_m2(scene, i, j)
        share_ghz, most_ghz = server.cpu_ghz / server.cores, options.most_ghz(trade, server)
        if distance_m2 < nearest_m2 and most_ghz >= _NEARLY * share_ghz:
            cpu_ghz = safe_offer(trade, server.cpu_ghz, most_ghz, share_ghz)[0]
            if cpu_ghz > 0:
                nearest, nearest_m2 = (j, cpu_ghz), distance_m2
    return nearest


@entry
def send_to_nearest(arrays: SceneArrays, stock: Array, action: Array) -> None:
    """Write each task's nearest server, or else its own CPU, into an action of zeros."""
    scene = scene_of(arrays)
    open_stock(scene.servers, stock)
    for i in range(len(scene.devices)):
        if scene.devices[i].queue_length:
            j, cpu_ghz = _nearest_server(scene, stock, i)
            if j != NONE:
                options.take(scene, stock, i, j, (cpu_ghz, 0.5, 0.0), action)
            elif can_start_locally(scene.devices[i]):
                layout.write_place(scene.rules, action, i, LOCAL)


@inline
def _nearest_in_range(scene: Scene, i: int) -> int:
    nearest, nearest_m2 = WAIT, math.inf
    for j in range(len(scene.servers)):
        distance_m2 = _distance_m2(scene, i, j)
        if distance_m2 < nearest_m2 and trade_in(scene, i, j).has_link:
            nearest, nearest_m2 = j, distance_m2
    return nearest


@inline
def _even_ghz(scene: Scene, server: Record, j: int, action: Array) -> float:
    """Return the share of those who ask for server j. Take back any that it has no room for."""
    count, needed_ghz = 0, 0.0
    for i in range(len(scene.devices)):
        row = layout.device_row(scene.rules, action, i)
        if layout.score(row, j) == _ASKS:
            most_needed_ghz = max(needed_ghz, least_safe_ghz(trade_in(scene, i, j)))
            if count + 1 <= places_left(server) and (count + 1) * most_needed_ghz < server.free_ghz:
                count, needed_ghz = count + 1, most_needed_ghz
            else:
                row[:] = 0
    return float(server.free_ghz / max(count, 1))


@entry
def send_to_edge(arrays: SceneArrays, stock: Array, action: Array) -> None:
    """Write each task's nearest server in range, and its even share, into an action of zeros."""
    scene = scene_of(arrays)
    open_stock(scene.servers, stock)
    for i in range(len(scene.devices)):
        j = _nearest_in_range(scene, i) if scene.devices[i].queue_length else WAIT
        if j != WAIT:
            layout.device_row(scene.rules, action, i)[j - DROP] = _ASKS
    for j in range(len(stock)):
        server = stock[j]
        share_ghz = server.cpu_ghz if server.has_queue else _even_ghz(scene, server, j, action)
        for i in range(len(scene.devices)):
            row = layout.device_row(scene.rules, action, i)
            if layout.score(row, j) == _ASKS:
                row[:] = 0
                trade = trade_left(scene, stock, i, j)
                most_ghz = options.most_ghz(trade, server)
                cpu_ghz = safe_offer(trade, server.cpu_ghz, most_ghz, share_ghz)[0]
                if cpu_ghz > 0:
                    options.take(scene, stock, i, j, (cpu_ghz, 0.5, 0.0), action)


@entry
def fly_straight(arrays: SceneArrays, action: Array) -> None:
    """Write the velocities of equal segments home into an action."""
    rules = arrays.rules[0]
    for u in range(rules.uav_count):
        uav = arrays.servers[rules.station_count + u]
        point = straight_on(rules, arrays.clock[0], uav)
        layout.write_velocity(rules, action, u, velocity_to(rules, uav, point))
