"""The best CPU and split for one task at one server, by the objective and net of rents."""

import math
from typing import NamedTuple

from uavmec_gym._core import action as layout
from uavmec_gym._core import objective, utility
from uavmec_gym._core.jit import inline, kernel
from uavmec_gym._core.records import FLOAT, Record, fields
from uavmec_gym._core.utility import Trade
from uavmec_gym.policies._planning import options
from uavmec_gym.policies._planning.deals import (
    MARGIN,
    can_start_locally,
    least_safe_ghz,
    places_left,
    safe_offer,
)

# What holding each thing costs, in units of the objective. `device_s` is for the device's own CPU.
# `crowding_s` is paid by the square of the share of the free CPU that is taken.
# `fair_ghz`, if above 0, is the most that a task may take unless it would then be late.
# `left_s`, if above 0, is the time left. Rent is then due only from the next slot to the end.
RENTS = fields(
    ghz_s=FLOAT,
    core_s=FLOAT,
    channel_s=FLOAT,
    joule=FLOAT,
    device_s=FLOAT,
    crowding_s=FLOAT,
    fair_ghz=FLOAT,
    left_s=FLOAT,
)

_RUNGS = 6  # of the ladder from the least CPU to the most
_REFINEMENTS = 2
_MOST_KEPT = 1 - 1e-3  # keeping all of a task is the local option
_KEPT_AT_LEAST_CPU = 0.75
_JUST_BEFORE = 1 - 1e-4  # of a slot's end, so that rounding never costs another slot


class Option(NamedTuple):
    """One way to run a task at a server. Without any, `net` is minus infinity."""

    net: float
    cpu_ghz: float
    kept_share: float


@inline
def is_papers_problem(rules: Record) -> bool:
    """Return whether only system utility counts, for whole tasks that hold only their CPU."""
    others = abs(rules.weight_service_utility) + abs(rules.weight_completed)
    others += abs(rules.weight_missed) + abs(rules.weight_delay_s) + abs(rules.weight_mbit)
    others += abs(rules.weight_gigacycles) + abs(rules.weight_device_energy_j)
    others += abs(rules.weight_server_energy_j) + rules.has_limits + rules.task_divisible
    return bool(others == 0 and rules.weight_system_utility > 0 and rules.carries_over)


@inline
def held_s(rules: Record, duration_s: float) -> float:
    """Return a duration, rounded up to whole slots."""
    return float(utility.slots_held(rules, duration_s) * rules.slot_s)


@inline
def due_s(rules: Record, left_s: float, duration_s: float) -> float:
    """Return the part of a duration on which rent is due."""
    if not left_s > 0:
        return duration_s
    return max(min(held_s(rules, duration_s), left_s) - float(rules.slot_s), 0.0)


@inline
def local_gain(rules: Record, device: Record) -> float:
    """Return the gain of a device's oldest task on its own CPU, or NaN if it cannot start."""
    if not can_start_locally(device):
        return math.nan
    return objective.gain(rules, device, objective.local_effect(rules, device))


@inline
def price_share(rules: Record, trade: Trade) -> float:
    """Return the better end of the price band: a price changes nothing later."""
    return 1.0 * objective.dear_is_better(rules, trade)


@kernel
def rate(
    rules: Record,
    device: Record,
    whole: Trade,
    stock: Record,
    rents: Record,
    asked_ghz: float,
    kept_share: float,
) -> Option:
    """Return the option nearest some CPU that an action holds and the rules are sure to allow."""
    kept = layout.exact_share(kept_share, 1.0)
    trade = utility.split(rules, device, whole, kept)
    net, cpu_ghz = _net_of_cpu_rent(rules, device, trade, stock, rents.ghz_s, asked_ghz)
    if cpu_ghz == 0:
        return Option(-math.inf, 0.0, 0.0)
    per_s = rents.core_s + rents.crowding_s * (cpu_ghz / stock.free_ghz) ** 2
    core_s = held_s(rules, utility.service_s(trade, cpu_ghz))
    net -= per_s * due_s(rules, rents.left_s, core_s)
    net += rents.ghz_s * cpu_ghz * _rent_free_s(rules, rents.left_s, trade, cpu_ghz)
    joules, channel_s = utility.server_j(trade, cpu_ghz), held_s(rules, trade.upload_s)
    net -= rents.channel_s * due_s(rules, rents.left_s, channel_s) + rents.joule * joules
    return Option(net - rents.device_s * due_s(rules, rents.left_s, trade.kept_s), cpu_ghz, kept)


@inline
def _rent_free_s(rules: Record, left_s: float, trade: Trade, cpu_ghz: float) -> float:
    """Return for how long a task holds CPU that no later task could have had."""
    away_s = utility.service_s(trade, cpu_ghz)
    if trade.has_queue:  # it holds up this slot's tasks too
        return max(away_s - max(left_s, trade.backlog_s), 0.0) if left_s > 0 else 0.0
    return held_s(rules, away_s) - due_s(rules, left_s, held_s(rules, away_s))


@inline
def _net_of_cpu_rent(
    rules: Record, device: Record, trade: Trade, stock: Record, ghz_s_rent: float, asked_ghz: float
) -> tuple[float, float]:
    """Return an option's gain less the rent of its CPU, and that CPU; none if it is impossible."""
    most_ghz = options.most_ghz(trade, stock)
    cpu_ghz, floor, ceiling = safe_offer(trade, stock.cpu_ghz, most_ghz, asked_ghz)
    if cpu_ghz == 0:
        return -math.inf, 0.0
    price_per_ghz = ceiling if price_share(rules, trade) else floor
    effect = objective.weighed_effect(rules, trade, cpu_ghz, price_per_ghz)
    rent = ghz_s_rent * options.held_ghz_s(rules, trade, cpu_ghz)
    return objective.gain(rules, device, effect) - rent, cpu_ghz


@inline
def better(best: Option, other: Option) -> Option:
    """Return the option of more net worth; the first if they tie."""
    return other if other.net > best.net else best


@inline
def _time_left_s(whole: Trade) -> float:
    return whole.deadline_s * (1 - 2 * MARGIN) - whole.waited_s


@inline
def _most_kept(rules: Record, device: Record, whole: Trade) -> float:
    """Return the largest share that a device could compute in time; it may pass 1."""
    if not (rules.task_divisible and utility.can_keep(device)):
        return 0.0
    return float(_time_left_s(whole) * device.cpu_ghz / whole.gigacycles)


@inline
def _turning_shares(whole: Trade, cpu_ghz: float, here_s: float) -> tuple[float, float]:
    """Return the least kept share that is in time, and that at which both parts end together."""
    away_s = utility.service_s(utility.behind(whole, 0.0), cpu_ghz)
    least, together = 1 - _time_left_s(whole) / away_s, away_s / (away_s + here_s)
    if whole.backlog_s > 0:  # keeping more shortens the upload, but not the wait
        work_s = whole.gigacycles / cpu_ghz
        least = max(least, 1 - (_time_left_s(whole) - whole.backlog_s) / work_s)
        together = max(together, (whole.backlog_s + work_s) / (work_s + here_s))
    return least, together


@kernel
def rate_splits(
    rules: Record, device: Record, whole: Trade, stock: Record, rents: Record, cpu_ghz: float
) -> Option:
    """Return the best option at some CPU.

    Delay and energy are linear in the kept share on each side of the one at which both parts end
    together. So that one is tried, and the least and the most that are in time.
    """
    most = _most_kept(rules, device, whole)
    least, together = _turning_shares(whole, cpu_ghz, whole.gigacycles / device.cpu_ghz)
    least = max(least, 0.0) if most > 0 else 0.0
    best = rate(rules, device, whole, stock, rents, cpu_ghz, min(least, _MOST_KEPT))
    for kept in (together, most):
        if least < kept <= min(most, _MOST_KEPT):
            best = better(best, rate(rules, device, whole, stock, rents, cpu_ghz, kept))
    return best


@inline
def _is_open(whole: Trade, stock: Record) -> bool:
    return whole.has_link and places_left(stock) >= 1


@kernel
def best_option(
    rules: Record, device: Record, whole: Trade, stock: Record, rents: Record
) -> Option:
    """Return the best option: in the paper's problem, one of a few shares of the free CPU."""
    if not is_papers_problem(rules):
        return search_ladder(rules, device, whole, stock, rents)
    best = Option(-math.inf, 0.0, 0.0)
    if _is_open(whole, stock):
        for level in options.LEVELS:
            asked_ghz = level * stock.free_ghz
            net, cpu_ghz = _net_of_cpu_rent(rules, device, whole, stock, rents.ghz_s, asked_ghz)
            best = better(best, Option(net, cpu_ghz, 0.0))
    return best


@kernel
def search_ladder(
    rules: Record, device: Record, whole: Trade, stock: Record, rents: Record
) -> Option:
    """Return the best option on a ladder from the least CPU that is in time to the most."""
    best = Option(-math.inf, 0.0, 0.0)
    if not _is_open(whole, stock):
        return best
    if whole.has_queue:
        return rate_splits(rules, device, whole, stock, rents, stock.cpu_ghz)
    kept = min(max(_most_kept(rules, device, whole), 0.0), _KEPT_AT_LEAST_CPU)
    lightest = utility.split(rules, device, whole, kept * (1 - MARGIN))
    high_ghz = options.most_ghz(lightest, stock)
    low_ghz = min(least_safe_ghz(lightest), high_ghz)
    if not rules.has_deadlines:
        low_ghz = min(lightest.gigacycles / (2 * rules.mean_deadline_s), high_ghz)
    if not low_ghz > 0:
        return best
    if rents.fair_ghz > 0:
        needed_ghz = least_safe_ghz(lightest) * (1 + MARGIN)
        high_ghz = min(high_ghz, max(rents.fair_ghz, needed_ghz))
        low_ghz = min(low_ghz, high_ghz)
    step = (high_ghz / low_ghz) ** (1 / _RUNGS)
    for rung in range(_RUNGS + 1 if step > 1 else 1):
        best = better(best, rate_splits(rules, device, whole, stock, rents, low_ghz * step**rung))
    for _ in range(_REFINEMENTS if best.cpu_ghz > 0 and step > 1 else 0):
        step, centre_ghz = math.sqrt(step), best.cpu_ghz
        for cpu_ghz in (centre_ghz / step, centre_ghz * step):
            if low_ghz < cpu_ghz < high_ghz:
                best = better(best, rate_splits(rules, device, whole, stock, rents, cpu_ghz))
    return best


@kernel
def fitted_option(
    rules: Record, device: Record, whole: Trade, stock: Record, rents: Record
) -> Option:
    """Search, and then try to end the upload, and the task, just as a slot ends."""
    best = search_ladder(rules, device, whole, stock, rents)
    if best.cpu_ghz == 0 or not rules.carries_over:
        return best
    if rules.task_divisible and utility.can_keep(device) and rents.channel_s > 0:
        slots, cpu_ghz = (1 - best.kept_share) * whole.upload_s // rules.slot_s, best.cpu_ghz
        for n in (slots, slots + 1):
            kept = 1 - n * rules.slot_s * _JUST_BEFORE / whole.upload_s
            if 0 < kept < 1:
                option = rate(rules, device, whole, stock, rents, cpu_ghz, kept)
                best = better(best, option)
    trade = utility.split(rules, device, whole, best.kept_share)
    slots_s = held_s(rules, utility.service_s(trade, best.cpu_ghz))
    for end_s in (slots_s, slots_s - rules.slot_s):
        cpu_ghz = utility.least_cpu_ghz(
            trade, trade.waited_s + max(end_s * _JUST_BEFORE, trade.kept_s)
        )
        if cpu_ghz < stock.free_ghz:
            option = rate(rules, device, whole, stock, rents, cpu_ghz, best.kept_share)
            best = better(best, option)
    return best
