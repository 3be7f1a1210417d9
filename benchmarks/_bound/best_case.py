"""The best that a local task or a link could be. Nothing here understates."""

import math

from uavmec_gym._core import flight, objective, radio, utility
from uavmec_gym._core.draws import Key
from uavmec_gym._core.geometry import destination, length, position, put
from uavmec_gym._core.jit import inline, kernel, spliced
from uavmec_gym._core.records import Record
from uavmec_gym.benchmarks._bound.hindsight import Hindsight

SLACK = 1e-9  # relative; settles every comparison that rounding could tip in the policy's favour
_JUST_UNDER = 1 - 2.0**-53  # takes a power of two to the float before it


@spliced
def offer_at(past: Hindsight, task: int, slot: int) -> Record:
    """Return a task's device as it would be if it offered that task in `slot`."""
    rules, window, device = past.rules[0], past.windows[task], past.offers[task]
    device.waited_s = (slot - window.first) * rules.slot_s
    put(device, past.tracks[slot // rules.slots_per_epoch, window.owner])
    return device


@inline
def local_gain(rules: Record, device: Record) -> float:
    """Return the gain of a task on its own CPU, or minus infinity if it would be late."""
    if not utility.is_in_time(utility.local_delay_s(device), device.deadline_s):
        return -math.inf
    return objective.gain(rules, device, objective.local_effect(rules, device))


@inline
def local_slots(rules: Record, device: Record) -> int:
    """Return for how many slots a task holds its device's CPU."""
    return utility.slots_held(rules, device.gigacycles / device.cpu_ghz)


@inline
def best_trade(past: Hindsight, task: int, slot: int, j: int) -> utility.Trade:
    """Return a task's trade at server j in `slot`, with the shortest upload it could have."""
    rules, device, server = past.rules[0], offer_at(past, task, slot), past.servers[j]
    key = radio.link_key(past.seed[0], slot, past.windows[task].owner, j)
    if server.is_uav:
        upload_s = least_upload_s(rules, device, server, slot // rules.slots_per_epoch, key)
    else:
        upload_s = radio.upload_s(rules, device, server, key)
    return utility.trade_at_speed(rules, device, server, upload_s, 0.0)


@inline
def worst_trade(past: Hindsight, task: int, j: int, best: utility.Trade) -> utility.Trade:
    """Return the trade of `best_trade` with the longest usable upload and the most flight power."""
    rules, server = past.dear_rules[0], past.servers[j]
    upload_s = rules.upload_cap_s * _JUST_UNDER if server.is_uav else best.upload_s
    return utility.trade_at_speed(rules, past.offers[task], server, upload_s, 0.0)


@kernel
def least_upload_s(rules: Record, device: Record, uav: Record, epoch: int, key: Key) -> float:
    """Return a time that an upload to a UAV takes at least, wherever it flew until `epoch`."""
    near_m, far_m = _distances_m(rules, position(device), uav, epoch)
    if near_m > far_m:
        return float(rules.upload_cap_s)
    fade, rate_mbps = radio.fading(rules, uav, key), 0.0
    # Fading can make the path without a line of sight the stronger one.
    for ground_m in (near_m, far_m):
        los = radio.los_probability(rules, uav, ground_m)
        rate_mbps = max(rate_mbps, radio.link_mbps(rules, uav, device.power_w, near_m, los, fade))
    return float(min(device.size_mbit / rate_mbps * (1 - SLACK), rules.upload_cap_s))


@inline
def _distances_m(rules: Record, point: complex, uav: Record, epoch: int) -> tuple[float, float]:
    """Return the least and the most ground distance at which a UAV could serve a point."""
    move_m = rules.longest_move_m + flight.ROUNDING_M
    flown_m = move_m * epoch + flight.ROUNDING_M
    left_m = move_m * (rules.epochs - epoch) + flight.ROUNDING_M
    to_start_m, to_home_m = length(point - position(uav)), length(point - destination(uav))
    range_m = radio.range_m(rules, uav) + flight.ROUNDING_M
    if rules.ends_anywhere:
        left_m = math.inf
    return (
        max(to_start_m - flown_m, to_home_m - left_m, 0.0),
        min(to_start_m + flown_m, to_home_m + left_m, range_m),
    )


@inline
def least_ghz(trade: utility.Trade) -> float:
    """Return a CPU share below which a task is late."""
    return utility.least_cpu_ghz(trade, trade.deadline_s * (1 + SLACK))


@inline
def server_slots(rules: Record, trade: utility.Trade, cpu_ghz: float) -> int:
    """Return for how many slots a task holds its core and its CPU share."""
    return utility.slots_held(rules, utility.service_s(trade, cpu_ghz))
