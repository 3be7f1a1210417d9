"""Deals that the environment is sure to carry out, though policies see it only in float32."""

import math

from uavmec_gym._core import action as layout
from uavmec_gym._core import battery, utility
from uavmec_gym._core.jit import inline
from uavmec_gym._core.records import FLOAT, Record, fields
from uavmec_gym._core.scene import share_of_band

MARGIN = 1e-5  # relative, on deadlines and bands
USABLE = 1 - 1e-6  # of free CPU and spare energy, so that rounding never cuts a slot's last task
_SLIVER = 0.1  # of a core's share; no deadline stops a task from taking less, and never ending

# A task at a server. `cpu_ghz` is 0 where there is no deal.
DEAL = fields(
    cpu_ghz=FLOAT,
    price_per_ghz=FLOAT,
    price_share=FLOAT,
    device_utility=FLOAT,
    server_utility=FLOAT,
    server_energy_j=FLOAT,
)


@inline
def usable_ghz(server: Record) -> float:
    """Return the CPU that a policy may hand out."""
    if places_left(server) < 1:
        return 0.0
    return float(server.free_ghz if server.has_queue else server.free_ghz * USABLE)


@inline
def places_left(server: Record) -> float:
    """Return how many more tasks a server can begin in this slot."""
    return float(min(server.idle_cores, server.idle_channels))


@inline
def usable_for(trade: utility.Trade, server: Record) -> float:
    """Return the most CPU that a policy may give one task: what is free and paid for."""
    spare_kj = server.spare_kj * USABLE
    return battery.payable_ghz(trade.capacitance, trade.gigacycles, spare_kj, usable_ghz(server))


@inline
def least_safe_ghz(trade: utility.Trade) -> float:
    """Return the least CPU that meets the deadline with room to spare."""
    return utility.least_cpu_ghz(trade, trade.deadline_s * (1 - 2 * MARGIN))


@inline
def local_utility(rules: Record, device: Record) -> float:
    """Return the utility of a device's oldest task on its own CPU, or NaN if it cannot start."""
    if not can_start_locally(device):
        return math.nan
    return utility.device_utility(utility.local_terms(rules, device))


@inline
def can_start_locally(device: Record) -> bool:
    """Return whether a device has a task that its own CPU may start now."""
    return bool(device.queue_length > 0 and device.cpu_wait_s == 0 and in_time_locally(device))


@inline
def in_time_locally(device: Record) -> bool:
    """Return whether a device's oldest task would meet its deadline, once its CPU is idle."""
    late_s = (device.cpu_wait_s + utility.local_delay_s(device)) * (1 + MARGIN)
    return utility.is_in_time(late_s, device.deadline_s)


@inline
def is_safe(trade: utility.Trade, cpu_ghz: float) -> bool:
    """Return whether a task is sure to be in time with some CPU."""
    late_s = utility.delay_s(trade, cpu_ghz) * (1 + MARGIN)
    return cpu_ghz > 0 and trade.has_link and utility.is_in_time(late_s, trade.deadline_s)


@inline
def safe_offer(
    trade: utility.Trade, total_ghz: float, free_ghz: float, asked_ghz: float
) -> tuple[float, float, float]:
    """Return CPU near `asked_ghz` that an action holds exactly, and its band; or no CPU."""
    cpu_ghz = total_ghz * layout.exact_share(asked_ghz / total_ghz, free_ghz / total_ghz)
    if trade.has_queue:
        cpu_ghz = total_ghz if free_ghz >= total_ghz else 0.0
    is_sliver = trade.deadline_s == math.inf and cpu_ghz < _SLIVER * trade.core_ghz
    if is_sliver or not is_safe(trade, cpu_ghz):
        return 0.0, 0.0, 0.0
    if not trade.has_market:
        return cpu_ghz, 0.0, 0.0
    floor, ceiling = utility.price_band(trade, cpu_ghz)
    late_s = utility.delay_s(trade, cpu_ghz) * (1 + MARGIN)
    if floor * (1 + MARGIN) > utility.price_ceiling(trade, cpu_ghz, late_s):
        return 0.0, 0.0, 0.0
    return cpu_ghz, floor, ceiling


@inline
def settle(
    trade: utility.Trade, server: Record, asked_ghz: float, price_per_ghz: float, deal: Record
) -> None:
    """Fill in a zeroed deal for an offer, if the rules allow its price."""
    cpu_ghz, floor, ceiling = safe_offer(
        trade, server.cpu_ghz, usable_for(trade, server), asked_ghz
    )
    slack = MARGIN + abs(cpu_ghz / min(asked_ghz, server.free_ghz) - 1)  # rounding moved the band
    is_in_band = floor * (1 - slack) <= price_per_ghz <= ceiling * (1 + slack)
    if cpu_ghz > 0 and (is_in_band or not trade.has_market):
        deal.cpu_ghz = cpu_ghz
        deal.price_per_ghz = min(max(price_per_ghz, floor), ceiling) if is_in_band else 0.0
        deal.price_share = share_of_band(floor, ceiling, price_per_ghz)
        terms = utility.trade_terms(trade, cpu_ghz, deal.price_per_ghz)
        deal.device_utility = utility.device_utility(terms)
        deal.server_utility = utility.server_utility(terms)
        deal.server_energy_j = utility.server_j(trade, cpu_ghz)
