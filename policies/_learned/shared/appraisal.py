"""The shared network's options where the problem is not the paper's.

Each level is the CPU and split that serve the reward best at one multiple of the rents.
"""

import math
from typing import NamedTuple

import numpy as np

from uavmec_gym._core import objective
from uavmec_gym._core.jit import inline
from uavmec_gym._core.records import Array, Record, Scene
from uavmec_gym._core.scene import trade_left
from uavmec_gym.policies._planning import rents, search, worth

_MULTIPLES = (0.25, 1.0, 2.0, 4.0, 0.0)  # each level's, and then none
PLAIN, FREE = 1, 4
TYPICAL_SERVER_J = 50.0
_TYPICAL_DEVICE_J, _TYPICAL_FLIGHT_J = 1.0, 20.0
# Stored agents have learned these, so they stay when those of `greedy` are tuned.
_FACTORS = {"core": 0.2, "channel": 0.07, "device": 0.03, "first_queue": 0.2, "queue_growth": 0.0}


class Prices(NamedTuple):
    """What `set_prices` fills in."""

    factors: Array  # (1,)
    queue: Array  # (1,)
    rents: Array  # (servers, multiples)
    everyone: Array  # (devices,) their indices


def new_prices(devices: int, servers: int) -> Prices:
    """Return room for one world's prices."""
    factors = rents.FACTORS.copy()
    for name, value in _FACTORS.items():
        factors[name] = value
    by_level = np.zeros((servers, len(_MULTIPLES)), search.RENTS)
    return Prices(factors, np.zeros(1, worth.MEMORY), by_level, np.arange(devices))


@inline
def reward_unit(rules: Record) -> float:
    """Return roughly how much reward one task puts at stake. It is 1 for either utility."""
    unit = abs(rules.weight_system_utility) + abs(rules.weight_service_utility)
    unit += abs(objective.size_reward(rules, rules.mean_mbit, rules.mean_gigacycles))
    unit += abs(rules.weight_missed) + abs(rules.weight_delay_s) * rules.mean_deadline_s / 2
    unit += abs(rules.weight_device_energy_j) * _TYPICAL_DEVICE_J
    unit += abs(rules.weight_server_energy_j) * TYPICAL_SERVER_J
    unit += abs(rules.weight_flight_energy_j) * _TYPICAL_FLIGHT_J
    return float(unit) if unit > 0 else 1.0


@inline
def set_prices(scene: Scene, stock: Array, loads: Array, prices: Prices) -> None:
    """Set each server's rents. Energy costs more as less power is spare up to the end."""
    factors, queue = prices.factors[0], prices.queue[0]
    for j in range(len(stock)):
        plain = prices.rents[j, PLAIN]
        rents.set_rents(scene.rules, factors, stock[j], loads[j], plain)
        rents.follow_battery(scene.rules, scene.clock, factors, stock[j], queue, True)
        plain.joule = rents.joule_price(scene.rules, scene.clock, stock[j], queue)
        fair_ghz = rents.fair_ghz(scene, factors, stock, j, prices.everyone)
        for level in range(len(_MULTIPLES)):
            own, times = prices.rents[j, level], _MULTIPLES[level]
            own.ghz_s, own.core_s = times * plain.ghz_s, times * plain.core_s
            own.channel_s, own.joule = times * plain.channel_s, times * plain.joule
            own.device_s = plain.device_s * (times > 0)
            own.fair_ghz = fair_ghz / math.sqrt(times) if times > 0 else 0.0


@inline
def option_at(
    scene: Scene, stock: Array, prices: Prices, i: int, j: int, level: int
) -> search.Option:
    """Return a level's option for device i at server j, net of the plain rents."""
    own, trade = prices.rents[j, level], trade_left(scene, stock, i, j)
    found = search.best_option(scene.rules, scene.devices[i], trade, stock[j], own)
    if level == PLAIN or not found.cpu_ghz > 0:
        return found
    net = net_at(scene, stock, prices.rents[j, PLAIN], i, j, found)
    return search.Option(net, found.cpu_ghz, found.kept_share)


@inline
def net_at(scene: Scene, stock: Array, own: Record, i: int, j: int, option: search.Option) -> float:
    """Return what an option gains at other rents."""
    device, trade = scene.devices[i], trade_left(scene, stock, i, j)
    return search.rate(
        scene.rules, device, trade, stock[j], own, option.cpu_ghz, option.kept_share
    ).net
