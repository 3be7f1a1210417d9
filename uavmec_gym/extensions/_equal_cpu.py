"""A CPU that a server's senders share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from uavmec_gym import WAIT, Extension, World

Array = NDArray[Any]


class EqualCpu(Extension):
    """Those who choose a server share its free CPU evenly, whatever the action's `cpu` says.

    A task has no link to another server in that slot, and one that is refused still counts.
    """

    def rate_mbps(self, world: World, rate: Array) -> Array:
        choice = world.choice[..., None]
        return np.where((choice == WAIT) | (choice == np.arange(rate.shape[2])), rate, 0.0)

    def cpu_share(self, world: World, share: Array) -> Array:
        servers = world.servers
        is_chosen = world.choice[..., None] == np.arange(servers.shape[1])
        free = servers["free_ghz"] / np.where(servers["cpu_ghz"] > 0, servers["cpu_ghz"], 1)
        each = np.minimum(free, 1) / np.maximum(is_chosen.sum(axis=1), 1)
        shares: Array = (is_chosen * each[:, None]).sum(axis=2)
        return shares
