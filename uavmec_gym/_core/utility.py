"""What a task is worth to its device and its server, and the prices that both accept."""

import math
from typing import NamedTuple

from uavmec_gym._core import energy
from uavmec_gym._core.jit import inline
from uavmec_gym._core.records import Record

_SLOT_TOLERANCE = 1e-9
_FOR_EVER = 2.0**50  # slots; without a deadline, a sliver of CPU could overflow a count


class Terms(NamedTuple):
    """The signed parts of one task's utility."""

    satisfaction: float
    device_energy: float
    device_payment: float
    server_income: float
    server_energy: float


class Trade(NamedTuple):
    """One task at one server: all that its utility depends on, apart from CPU and price."""

    gigacycles: float  # this and the upload are those of the part that is sent
    upload_s: float
    kept_s: float  # how long the device computes the part that it keeps
    device_j: float
    energy_cost: float  # utility that the device loses by those joules
    backlog_s: float
    extra_s: float  # added to the time away; `changed` sets the fields up to here
    deadline_s: float
    waited_s: float
    device_weight: float
    payment_cost: float  # utility that the device loses per unit paid
    income_gain: float  # utility that the server gains per unit paid
    joule_cost: float  # utility that the server loses per joule
    flight_j: float
    capacitance: float
    budget: float
    max_price_per_ghz: float
    core_ghz: float  # one core's share of the server's CPU
    has_market: bool
    has_queue: bool
    has_link: bool


@inline
def device_utility(terms: Terms) -> float:
    """Return the device's side of a task's utility."""
    return terms.satisfaction + terms.device_energy + terms.device_payment


@inline
def server_utility(terms: Terms) -> float:
    """Return the server's side of a task's utility."""
    return terms.server_income + terms.server_energy


@inline
def service_utility(terms: Terms) -> float:
    """Return a task's utility without the two payment terms."""
    return terms.satisfaction + terms.device_energy + terms.server_energy


@inline
def reward(terms: Terms, with_payments: bool) -> float:
    """Return a task's system utility, or its service utility.

    Paper: Eq. 21. Service utility is ours.
    """
    payments = terms.device_payment + terms.server_income if with_payments else 0.0
    return service_utility(terms) + payments


@inline
def satisfaction(deadline_s: float, delay_s: float) -> float:
    """Return 1 for no delay, falling to 0 at the deadline."""
    if deadline_s == math.inf:
        return 1.0
    return math.log(1 + deadline_s - delay_s) / math.log(1 + deadline_s)


@inline
def slots_held(rules: Record, duration_s: float) -> int:
    """Return how many slots pass before a CPU that is taken now is free again."""
    if not rules.carries_over:
        return 1
    return max(1, math.ceil(min(duration_s / rules.slot_s - _SLOT_TOLERANCE, _FOR_EVER)))


@inline
def is_in_time(delay_s: float, deadline_s: float) -> bool:
    """Return whether a task ends by its deadline. Without one, it must still end."""
    return delay_s <= deadline_s and delay_s < math.inf


@inline
def can_keep(device: Record) -> bool:
    """Return whether a device can begin to compute."""
    return bool(device.cpu_wait_s <= 0 and device.cpu_ghz > 0)


@inline
def local_delay_s(device: Record) -> float:
    """Return the delay of a device's oldest task on its own CPU.

    Paper: Eq. 12. Work is size × cycles per bit, and the wait counts too.
    """
    return float(device.waited_s + device.gigacycles / device.cpu_ghz)


@inline
def local_energy_j(rules: Record, device: Record) -> float:
    """Return the energy of a device's oldest task on its own CPU."""
    return energy.computing_j(rules.capacitance, device.cpu_ghz, device.gigacycles)


@inline
def local_terms(rules: Record, device: Record) -> Terms:
    """Return the utility of running a device's oldest task on its own CPU.

    Paper: Eq. 19.
    """
    pleased = device.weight * satisfaction(device.deadline_s, local_delay_s(device))
    spent = local_energy_j(rules, device) / energy.device_scale_j(rules, device)
    return Terms(pleased, -(1 - device.weight) * spent, 0.0, 0.0, 0.0)


@inline
def trade_at_speed(
    rules: Record, device: Record, server: Record, upload_s: float, speed_mps: float
) -> Trade:
    """Return the trade for a device's oldest task if the server flew at another speed.

    Paper: Eq. 15. Upload energy is measured against the device's scale.
    """
    flight_w = energy.flight_power_w(rules, speed_mps) if server.is_uav else 0.0
    thrift = 1 - device.weight
    return Trade(
        gigacycles=device.gigacycles,
        upload_s=upload_s,
        kept_s=0.0,
        device_j=device.power_w * upload_s,
        energy_cost=thrift * device.power_w * upload_s / energy.device_scale_j(rules, device),
        backlog_s=server.backlog_s,
        extra_s=0.0,
        deadline_s=device.deadline_s,
        waited_s=device.waited_s,
        device_weight=device.weight,
        payment_cost=thrift / rules.device_budget,
        income_gain=server.weight / (server.cpu_ghz * rules.max_price_per_ghz),
        joule_cost=(1 - server.weight) / energy.server_scale_j(rules, server),
        flight_j=flight_w * rules.slot_s,
        capacitance=rules.capacitance,
        budget=rules.device_budget,
        max_price_per_ghz=rules.max_price_per_ghz,
        core_ghz=server.cpu_ghz / max(server.cores, 1.0),
        has_market=rules.has_market != 0,
        has_queue=server.has_queue != 0,
        has_link=upload_s < rules.upload_cap_s,
    )


@inline
def trade_for(rules: Record, device: Record, server: Record, upload_s: float) -> Trade:
    """Return the trade for a device's oldest task at a server."""
    return trade_at_speed(rules, device, server, upload_s, server.speed_mps)


@inline
def split(rules: Record, device: Record, whole: Trade, kept_share: float) -> Trade:
    """Return a trade in which the device computes a share of the task itself, at the same time."""
    if kept_share == 0:
        return whole
    sent = 1 - kept_share
    device_j = kept_share * local_energy_j(rules, device) + sent * whole.device_j
    upload_s = sent * whole.upload_s if whole.has_link else whole.upload_s  # else it is not known
    kept_s = kept_share * whole.gigacycles / device.cpu_ghz
    cost = (1 - device.weight) * device_j / energy.device_scale_j(rules, device)
    work = sent * whole.gigacycles
    return changed(whole, (work, upload_s, kept_s, device_j, cost, whole.backlog_s, whole.extra_s))


@inline
def behind(trade: Trade, backlog_s: float) -> Trade:
    """Return a trade at a queue whose backlog has grown."""
    return changed(trade, (*trade[:5], backlog_s, trade.extra_s))


@inline
def delayed(trade: Trade, extra_s: float) -> Trade:
    """Return a trade whose task is away for some more time."""
    return changed(trade, (*trade[:6], extra_s))


@inline
def changed(trade: Trade, first: tuple[float, float, float, float, float, float, float]) -> Trade:
    """Return a trade with other values in its first seven fields."""
    return Trade(*(first + trade[7:]))


@inline
def server_j(trade: Trade, cpu_ghz: float) -> float:
    """Return the energy of a server's computing."""
    return energy.computing_j(trade.capacitance, cpu_ghz, trade.gigacycles)


@inline
def service_s(trade: Trade, cpu_ghz: float) -> float:
    """Return how long a task is away: its upload, or a queue's wait if longer, then computing."""
    return max(trade.upload_s, trade.backlog_s) + trade.gigacycles / cpu_ghz + trade.extra_s


@inline
def delay_s(trade: Trade, cpu_ghz: float) -> float:
    """Return the time from an offloaded task's arrival to its finish.

    Paper: Eq. 14. The wait counts too.
    """
    return trade.waited_s + max(service_s(trade, cpu_ghz), trade.kept_s)


@inline
def least_cpu_ghz(trade: Trade, deadline_s: float) -> float:
    """Return the least CPU that finishes by `deadline_s`, or infinity if none does."""
    is_kept_in_time = trade.waited_s + trade.kept_s <= deadline_s
    left_s = deadline_s - trade.waited_s - max(trade.upload_s, trade.backlog_s) - trade.extra_s
    is_possible = left_s > 0 and is_kept_in_time and trade.has_link
    return trade.gigacycles / left_s if is_possible else math.inf


@inline
def server_cost(trade: Trade, cpu_ghz: float) -> float:
    """Return the utility that a server loses to energy.

    Paper: Eq. 18.
    """
    return trade.joule_cost * (server_j(trade, cpu_ghz) + trade.flight_j)


@inline
def trade_terms(trade: Trade, cpu_ghz: float, price_per_ghz: float) -> Terms:
    """Return the utility of an offloaded task.

    Paper: Eqs. 19, 20.
    """
    paid = cpu_ghz * price_per_ghz
    return Terms(
        trade.device_weight * satisfaction(trade.deadline_s, delay_s(trade, cpu_ghz)),
        -trade.energy_cost,
        -trade.payment_cost * paid,
        trade.income_gain * paid,
        -server_cost(trade, cpu_ghz),
    )


@inline
def price_floor(trade: Trade, cpu_ghz: float) -> float:
    """Return the server's break-even price: infinite if it has costs and ignores income."""
    cost = server_cost(trade, cpu_ghz)
    return cost / (trade.income_gain * cpu_ghz) if cost > 0 else 0.0


@inline
def price_ceiling(trade: Trade, cpu_ghz: float, finish_delay_s: float) -> float:
    """Return the least of the device's break-even price, the price cap and its budget's price."""
    most_paid = trade.budget
    if trade.payment_cost > 0:
        gain = trade.device_weight * satisfaction(trade.deadline_s, finish_delay_s)
        most_paid = min(most_paid, (gain - trade.energy_cost) / trade.payment_cost)
    return min(most_paid / cpu_ghz, trade.max_price_per_ghz)


@inline
def price_band(trade: Trade, cpu_ghz: float) -> tuple[float, float]:
    """Return the floor and ceiling of the prices that both sides accept.

    Paper: Eqs. 27, 28, Lemma 1. The price cap and the budget lower the ceiling too.
    """
    return price_floor(trade, cpu_ghz), price_ceiling(trade, cpu_ghz, delay_s(trade, cpu_ghz))


@inline
def allowed_prices(trade: Trade, cpu_ghz: float) -> tuple[float, float]:
    """Return the least and most price that the rules allow. Without a market, both are 0."""
    return price_band(trade, cpu_ghz) if trade.has_market else (0.0, 0.0)
