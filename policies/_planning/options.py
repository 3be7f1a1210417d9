"""The few ways to run a task at a server that `greedy` and the shared network choose among."""

import math

from uavmec_gym._core import action as layout
from uavmec_gym._core import admission, battery, radio, utility
from uavmec_gym._core.jit import inline, kernel
from uavmec_gym._core.records import Array, Record, Scene
from uavmec_gym.policies._planning.deals import places_left, safe_offer

LEVELS = (1.0, 0.5, 0.25, 0.125)  # shares of a server's free CPU
# Chosen on seeds from 1,000,000. Utility is within 1% of its best for rents from 0.15 to 0.25.
_RENT = 0.15
_MOST_LOAD = 1.5


@inline
def dear_is_better(trade: utility.Trade) -> bool:
    """Return whether a payment gains the server more than it costs the device."""
    return trade.income_gain > trade.payment_cost


@inline
def most_ghz(trade: utility.Trade, stock: Record) -> float:
    """Return the most CPU that a server of the stock can give a task."""
    free_ghz = stock.free_ghz if places_left(stock) >= 1 else 0.0
    return battery.payable_ghz(trade.capacitance, trade.gigacycles, stock.spare_kj, free_ghz)


@kernel
def appraise(trade: utility.Trade, stock: Record, asked_ghz: float) -> tuple[float, float, float]:
    """Return an option's CPU (0 if impossible), and its system and service utility.

    Utility is linear in the price, and the price changes nothing later, so one end of the band
    is always best.
    """
    cpu_ghz, floor, ceiling = safe_offer(trade, stock.cpu_ghz, most_ghz(trade, stock), asked_ghz)
    if cpu_ghz == 0:
        return 0.0, 0.0, 0.0
    terms = utility.trade_terms(trade, cpu_ghz, ceiling if dear_is_better(trade) else floor)
    return cpu_ghz, utility.reward(terms, True), utility.service_utility(terms)


@inline
def held_ghz_s(rules: Record, trade: utility.Trade, cpu_ghz: float) -> float:
    """Return the CPU time that an option keeps from other tasks."""
    away_s = utility.service_s(trade, cpu_ghz)
    if trade.has_queue:
        return cpu_ghz * (away_s - trade.backlog_s)
    return float(cpu_ghz * utility.slots_held(rules, away_s) * rules.slot_s)


@inline
def rent(rules: Record, server: Record, load: float) -> float:
    """Return the system utility that a GHz-second of a server may earn from later tasks."""
    return rent_for(rules, load, 0.5 + server.weight)


@inline
def rent_for(rules: Record, load: float, task_worth: float) -> float:
    """Return what a GHz-second may earn from later tasks of some worth."""
    return float(_RENT * scarcity(load) * task_worth / rules.mean_gigacycles)


@inline
def scarcity(load: float) -> float:
    """Return how much of something is missed later, at a demand of `load` times the supply."""
    return float(min(load, _MOST_LOAD) ** 1.5)


@inline
def take(
    scene: Scene, stock: Array, i: int, j: int, terms: tuple[float, float, float], action: Array
) -> None:
    """Write an option's CPU, price share and kept share into an action; take it from the stock."""
    cpu_ghz, price_share, kept = terms
    layout.write_offer(scene.rules, action, i, j, (cpu_ghz / stock[j].cpu_ghz, price_share, kept))
    admission.reserve(stock[j], admission.split_trade(scene, i, j, kept), cpu_ghz)


@inline
def measure_loads(scene: Scene, loads: Array) -> None:
    """Write each server's mean demand per GHz, if devices split theirs by the CPU in range."""
    rules, share = scene.rules, 0.0
    reaches_all = min(rules.uav_range_m, rules.station_range_m) == math.inf
    loads[:] = 0.0
    if reaches_all:  # the same sums as below, without a distance for each pair
        total_ghz = 0.0
        for server in scene.servers:
            total_ghz += server.cpu_ghz
        for device in scene.devices:
            share += rules.demand_ghz_per_device / total_ghz if device.present else 0.0
        loads[:] = share
        return
    for device in scene.devices:
        reached_ghz = 0.0
        for server in scene.servers:
            reached_ghz += server.cpu_ghz * radio.in_range(rules, device, server)
        for j in range(len(loads)):
            if device.present and radio.in_range(rules, device, scene.servers[j]):
                loads[j] += rules.demand_ghz_per_device / reached_ghz
