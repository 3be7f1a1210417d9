"""The most that each task could gain if it paid rent for all that it uses."""

import math
from typing import NamedTuple

from uavmec_gym._core import utility
from uavmec_gym._core.jit import entry, inline, kernel
from uavmec_gym._core.records import Array, Record
from uavmec_gym.benchmarks._bound import best_case, spans
from uavmec_gym.benchmarks._bound.hindsight import Hindsight
from uavmec_gym.benchmarks._bound.spans import Span

# The last axis of rents: that of a host's whole CPU for one slot, and that of one core.
# Where servers have limits, those of all its channels and of its whole energy budget follow.
CPU, CORE, CHANNELS, ENERGY = range(4)

_NARROWEST = 0.999  # an interval of CPU shares whose ends have this ratio is not split
_NARROWEST_KEPT = 1 / 256  # nor is an interval of kept shares that is this wide
_TINY_SHARE = 1e-4  # of a CPU; where the least in time is 0, one interval covers all below


class _Lease(NamedTuple):
    """A server and a start, with the rents that are known before the CPU is chosen."""

    server: int
    slot: int
    total_ghz: float
    side_rent: float  # of the device and the channel
    joule_rent: float


@inline
def rent(accrued: Array, host: int, start: int, stop: int, cpu_share: float) -> float:
    """Return the rent of a core and a share of the CPU, from slot `start` to before `stop`.

    `accrued[host, slot]` holds the summed rents of all earlier slots.
    """
    cpu = accrued[host, stop, CPU] - accrued[host, start, CPU]
    return float(cpu_share * cpu + accrued[host, stop, CORE] - accrued[host, start, CORE])


@inline
def stop_slot(rules: Record, start: int, slots_held: int) -> int:
    """Return the slot at which rent ends: a task may run on past the horizon for nothing."""
    return int(min(start + slots_held, rules.slots))


@inline
def side_rent(accrued: Array, host: int, resource: int, start: int, stop: int) -> float:
    """Return the rent of the whole of one resource, or 0 if it is not rented."""
    if resource >= accrued.shape[2]:
        return 0.0
    return float(accrued[host, stop, resource] - accrued[host, start, resource])


@inline
def side_stops(rules: Record, trade: utility.Trade, slot: int) -> tuple[int, int]:
    """Return the slots at which a trade stops renting its device, and its channel."""
    kept_slots = utility.slots_held(rules, trade.kept_s) if trade.kept_s > 0 else 0
    upload_slots = utility.slots_held(rules, trade.upload_s)
    return stop_slot(rules, slot, kept_slots), stop_slot(rules, slot, upload_slots)


@entry
def raise_profits(past: Hindsight, accrued: Array, profits: Array) -> None:
    """Raise each task's profit until no place, start, split, CPU share and price can pass it."""
    for task in range(len(profits)):
        window = past.windows[task]
        for slot in range(window.first, window.stop):
            profit = max(profits[task], _local_profit(past, accrued, task, slot))
            for j in range(len(past.servers)):
                profit = _cover_splits(past, accrued, task, slot, j, profit)
            profits[task] = profit


@inline
def _local_profit(past: Hindsight, accrued: Array, task: int, slot: int) -> float:
    rules, device = past.rules[0], best_case.offer_at(past, task, slot)
    host = len(past.servers) + past.windows[task].owner
    stop = stop_slot(rules, slot, best_case.local_slots(rules, device))
    return best_case.local_gain(rules, device) - rent(accrued, host, slot, stop, 0.0)


@inline
def _cover_splits(
    past: Hindsight, accrued: Array, task: int, slot: int, j: int, profit: float
) -> float:
    """Return `profit`, raised until no kept share at one server and start can pass it."""
    rules, device, server = past.rules[0], past.offers[task], past.servers[j]
    best = best_case.best_trade(past, task, slot, j)
    whole = Span(best, best_case.worst_trade(past, task, j, best))
    owner = len(past.servers) + past.windows[task].owner
    joule_rent = side_rent(accrued, j, ENERGY, 0, accrued.shape[1] - 1) / past.budgets_j[j]
    low, width = 0.0, 1.0 if rules.task_divisible and device.cpu_ghz > 0 else 0.0
    while low < 1:
        span = spans.keeping(rules, device, whole, low, min(low + width, 1.0))
        device_stop, channel_stop = side_stops(rules, span.least, slot)
        due = side_rent(accrued, owner, CORE, slot, device_stop)
        due += side_rent(accrued, j, CHANNELS, slot, channel_stop) / server.idle_channels
        lease = _Lease(j, slot, server.cpu_ghz, due, joule_rent)
        is_wide = width > _NARROWEST_KEPT
        raised = _cover_shares(rules, device, span, lease, accrued, profit, is_wide)
        if width == 0:
            return raised
        if raised == profit:
            low, width = low + width, 2 * width
        elif is_wide:
            width /= 2
        else:
            low, profit = low + width, raised
    return profit


@kernel
def _cover_shares(
    rules: Record,
    device: Record,
    span: Span,
    lease: _Lease,
    accrued: Array,
    profit: float,
    stops_early: bool,
) -> float:
    """Return `profit`, raised until no CPU share of a span can pass it, or only raised once.

    Covers the shares with intervals from the top down: wide ones where they cannot matter, and
    narrow ones where they can.
    """
    least_ghz, high_ghz = best_case.least_ghz(span.least), lease.total_ghz
    last_ghz = least_ghz if least_ghz > 0 else _TINY_SHARE * high_ghz
    ratio = min(last_ghz / high_ghz, _NARROWEST)
    while high_ghz >= last_ghz:
        next_ghz = high_ghz * ratio
        low_ghz = next_ghz if next_ghz >= last_ghz else least_ghz
        stop = stop_slot(rules, lease.slot, best_case.server_slots(rules, span.least, high_ghz))
        most = spans.most_gain(rules, device, span, low_ghz, high_ghz)
        most -= rent(accrued, lease.server, lease.slot, stop, low_ghz / lease.total_ghz)
        most -= lease.side_rent + lease.joule_rent * utility.server_j(span.least, low_ghz)
        if most > profit and ratio < _NARROWEST:
            ratio = math.sqrt(ratio)
        elif most > profit:
            profit, high_ghz = most, next_ghz
            if stops_early:
                break
        else:
            high_ghz, ratio = next_ghz, ratio * ratio
    return profit
