"""What servers still have to hand out while a policy decides one slot."""

from uavmec_gym._core.jit import entry, inline
from uavmec_gym._core.records import (
    Array,
    Record,
)
from uavmec_gym.policies._planning.deals import usable_ghz


@inline
def open_stock(servers: Array, stock: Array) -> None:
    """Copy the servers to `stock`, with the CPU that a policy may hand out."""
    for j in range(len(servers)):
        stock[j] = servers[j]
        stock[j].free_ghz = usable_ghz(servers[j])


@entry
def keep_headroom(servers: Array) -> None:
    """Leave servers only the free CPU that a policy may hand out."""
    open_stock(servers, servers)


@inline
def fits(server: Record, cpu_ghz: float) -> bool:
    """Return whether a server of the stock has room for a deal."""
    return bool(server.idle_cores >= 1 and 0 < cpu_ghz <= server.free_ghz)
