"""Deals that the environment is sure to carry out, though policies see it only in float32."""

import math

from uavmec_gym._core import action as layout
from uavmec_gym._core import utility
from uavmec_gym._core.jit import entry, inline, kernel
from uavmec_gym._core.records import FLOAT, LOCAL, WAIT, Array, Record, fields
from uavmec_gym._core.scene import SceneArrays, scene_of, share_of_band, trade_in

MARGIN = 1e-5  # relative, on deadlines and bands
_USABLE = 1 - 1e-6  # of the free CPU, so that rounding never cuts the last task of a slot

# A task at a server. `cpu_ghz` is 0 where there is no deal.
DEAL = fields(
    cpu_ghz=FLOAT,
    price_per_ghz=FLOAT,
    price_share=FLOAT,
    device_utility=FLOAT,
    server_utility=FLOAT,
)


@inline
def usable_ghz(server: Record) -> float:
    """Return the CPU that a policy may hand out."""
    return float(server.free_ghz * _USABLE) if server.idle_cores >= 1 else 0.0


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
    return bool(
        (device.cpu_wait_s + utility.local_delay_s(device)) * (1 + MARGIN) <= device.deadline_s
    )


@kernel
def safe_offer(
    trade: utility.Trade, total_ghz: float, free_ghz: float, asked_ghz: float
) -> tuple[float, float, float]:
    """Return CPU near `asked_ghz` that an action holds exactly, and its band; or no CPU."""
    cpu_ghz = total_ghz * layout.exact_share(asked_ghz / total_ghz, free_ghz / total_ghz)
    late_s = utility.delay_s(trade, cpu_ghz) * (1 + MARGIN)
    if not (cpu_ghz > 0 and late_s <= trade.deadline_s):
        return 0.0, 0.0, 0.0
    floor, ceiling = utility.price_band(trade, cpu_ghz)
    if floor * (1 + MARGIN) > utility.price_ceiling(trade, cpu_ghz, late_s):
        return 0.0, 0.0, 0.0
    return cpu_ghz, floor, ceiling


@inline
def settle(
    trade: utility.Trade, server: Record, asked_ghz: float, price_per_ghz: float, deal: Record
) -> None:
    """Fill in a zeroed deal for an offer, if the price lies in the band."""
    cpu_ghz, floor, ceiling = safe_offer(trade, server.cpu_ghz, usable_ghz(server), asked_ghz)
    slack = MARGIN + abs(cpu_ghz / min(asked_ghz, server.free_ghz) - 1)  # rounding moved the band
    if cpu_ghz > 0 and floor * (1 - slack) <= price_per_ghz <= ceiling * (1 + slack):
        deal.cpu_ghz, deal.price_per_ghz = cpu_ghz, min(max(price_per_ghz, floor), ceiling)
        deal.price_share = share_of_band(floor, ceiling, price_per_ghz)
        terms = utility.trade_terms(trade, cpu_ghz, deal.price_per_ghz)
        deal.device_utility = utility.device_utility(terms)
        deal.server_utility = utility.server_utility(terms)


@entry
def settle_offers(
    arrays: SceneArrays, seeking: Array, cpu_ghz: Array, price_per_ghz: Array, deals: Array
) -> None:
    """Turn an allocation's offers into deals."""
    scene = scene_of(arrays)
    for i in range(len(seeking)):
        for j in range(len(scene.servers)):
            deal = deals[i, j]
            deal.cpu_ghz = deal.price_per_ghz = deal.price_share = 0.0
            deal.device_utility = deal.server_utility = 0.0
            if seeking[i] and cpu_ghz[i, j] > 0:
                trade = trade_in(scene, i, j)
                settle(trade, scene.servers[j], cpu_ghz[i, j], price_per_ghz[i, j], deal)


@entry
def sort_out_local(
    arrays: SceneArrays, local_first: bool, places: Array, seeking: Array, options: Array
) -> int:
    """Send tasks to their own CPU, or note it as an option; count those that seek a server."""
    seekers = 0
    for i in range(len(places)):
        device = arrays.devices[i]
        value = local_utility(arrays.rules[0], device)
        stays = local_first and value > 0
        places[i] = LOCAL if stays else WAIT
        options[i] = value if value > 0 and not stays else math.nan
        seeking[i] = device.queue_length > 0 and not stays
        seekers += seeking[i]
    return seekers
