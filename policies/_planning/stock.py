"""What servers still have to hand out while a policy decides one slot."""

from uavmec_gym._core import utility
from uavmec_gym._core.jit import inline
from uavmec_gym._core.records import Array, Record
from uavmec_gym.policies._planning.deals import USABLE, is_safe, places_left, usable_ghz

_ROUNDING = 1 + 1e-12  # a deal may take exactly what is spare


@inline
def open_stock(servers: Array, stock: Array) -> None:
    """Copy the servers to `stock`, with the CPU and energy that a policy may hand out."""
    for j in range(len(servers)):
        stock[j] = servers[j]
        stock[j].free_ghz = usable_ghz(servers[j])
        stock[j].spare_kj *= USABLE


@inline
def fits(server: Record, trade: utility.Trade, deal: Record) -> bool:
    """Return whether a server of the stock has room for a deal."""
    if server.has_queue and not is_safe(utility.behind(trade, server.backlog_s), deal.cpu_ghz):
        return False
    is_paid_for = deal.server_energy_j <= 1000 * server.spare_kj * _ROUNDING
    return bool(places_left(server) >= 1 and 0 < deal.cpu_ghz <= server.free_ghz and is_paid_for)
