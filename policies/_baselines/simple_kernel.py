"""The compiled code of the simplest rules."""

import math

from uavmec_gym._core import action as layout
from uavmec_gym._core.geometry import position, squared
from uavmec_gym._core.jit import entry, inline
from uavmec_gym._core.records import DROP, LOCAL, NONE, WAIT, Array, Scene
from uavmec_gym._core.scene import SceneArrays, scene_of, trade_left
from uavmec_gym.policies._planning import options
from uavmec_gym.policies._planning.deals import can_start_locally, in_time_locally, safe_offer
from uavmec_gym.policies._planning.moves import straight_on, velocity_to
from uavmec_gym.policies._planning.stock import open_stock

_NEARLY = 0.999  # rounding leaves the last core a little less than its share


@entry
def run_locally_or_drop(arrays: SceneArrays, action: Array) -> None:
    """Write local-only choices into an action of zeros."""
    for i in range(len(arrays.devices)):
        device = arrays.devices[i]
        if device.queue_length:
            place = DROP if not in_time_locally(device) else WAIT if device.cpu_wait_s else LOCAL
            layout.write_place(arrays.rules[0], action, i, place)


@inline
def _nearest_server(scene: Scene, stock: Array, i: int) -> tuple[int, float]:
    """Return the nearest server at which one core's share is in time, and that CPU."""
    nearest, nearest_m2 = (NONE, 0.0), math.inf
    for j in range(len(stock)):
        server, trade = stock[j], trade_left(scene, stock, i, j)
        distance_m2 = squared(position(scene.devices[i]) - position(server)) + server.height_m**2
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


@entry
def fly_straight(arrays: SceneArrays, action: Array) -> None:
    """Write the velocities of equal segments home into an action."""
    rules = arrays.rules[0]
    for u in range(rules.uav_count):
        uav = arrays.servers[rules.station_count + u]
        point = straight_on(rules, arrays.clock[0], uav)
        layout.write_velocity(rules, action, u, velocity_to(rules, uav, point))
