"""The devices and servers that a seed draws."""

import math

from uavmec_gym._core import draws, mobility, queues
from uavmec_gym._core.geometry import position, put, squared
from uavmec_gym._core.jit import inline, kernel
from uavmec_gym._core.records import NONE, Array, Record, Setting


@inline
def watts(power_dbm: float) -> float:
    """Return a power in watts."""
    return float(10 ** ((power_dbm - 30) / 10))


@kernel
def draw_devices(
    rules: Record, seed: draws.Key, devices: Array, device_queues: Array, motions: Array
) -> None:
    """Fill zeroed records with an episode's devices."""
    for i in range(len(devices)):
        device, queue = devices[i], device_queues[i]
        key = draws.key_for(seed, draws.DEVICE_DRAW, 0, i)
        device.present = 1
        device.cpu_ghz = draws.between(key, 0, rules.device_cpu_ghz)
        device.power_w = watts(draws.between(key, 1, rules.device_power_dbm))
        device.weight = draws.between(key, 2, rules.device_weight)
        mobility.place(rules, seed, draws.child(key, 3), device, motions[i])
        motions[i].track = i
        queue.oldest = queue.newest = NONE
        queue.arrival_prob = draws.between(key, 4, rules.task_arrival_prob)
        queue.next_arrival_slot = queues.next_arrival_slot(rules, seed, queue.arrival_prob, i, 0)


@kernel
def draw_servers(setting: Setting, seed: draws.Key, servers: Array) -> None:
    """Fill zeroed records with an episode's servers."""
    rules = setting.rules[0]
    for j in range(len(servers)):
        server, key = servers[j], draws.key_for(seed, draws.SERVER_DRAW, 0, j)
        u = j - len(setting.stations)
        if u < 0:
            start = end = setting.stations[j]
            server.height_m, server.has_queue = rules.station_height_m, rules.station_queue
            _equip(server, key, rules.station_cpu_ghz, rules.station_cores, rules.station_weight)
            _limit(server, key, rules.station_battery_kj, rules.station_channels)
        else:
            start, end = setting.first_path[u, 0], setting.first_path[u, setting.first_landed[u]]
            server.is_uav, server.height_m = 1, rules.uav_height_m
            server.has_queue = rules.uav_queue
            _equip(server, key, rules.uav_cpu_ghz, rules.uav_cores, rules.uav_weight)
            _limit(server, key, rules.uav_battery_kj, rules.uav_channels)
            if rules.has_random_starts:
                start = end = _free_point(rules, seed, servers, j)
        put(server, start)
        server.destination_x_m, server.destination_y_m = end.real, end.imag


@inline
def _equip(server: Record, key: draws.Key, cpu_ghz: Array, cores: Array, weight: Array) -> None:
    server.cpu_ghz = server.free_ghz = draws.between(key, 0, cpu_ghz)
    server.cores = server.idle_cores = cores[0] + draws.below(key, 1, int(cores[1] - cores[0]) + 1)
    server.weight = draws.between(key, 2, weight)


@inline
def _limit(server: Record, key: draws.Key, battery_kj: Array, channels: float) -> None:
    is_limited = battery_kj[0] < math.inf
    server.spare_kj = draws.between(key, 3, battery_kj) if is_limited else math.inf
    server.idle_channels = channels


@inline
def _free_point(rules: Record, seed: draws.Key, servers: Array, j: int) -> complex:
    """Return a uniform point among those at a safe distance from the UAVs before server j."""
    attempt, point, is_free = 0, 0j, False
    while not is_free:
        key = draws.key_for(seed, draws.START_DRAW, attempt, j - rules.station_count)
        attempt, point, is_free = attempt + 1, mobility.central_point(rules, key, 1.0), True
        for other in range(rules.station_count, j):
            is_free &= squared(position(servers[other]) - point) >= rules.uav_safe_distance_m**2
    return point
