"""Stations that only UAVs can reach."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uavmec_gym import Extension, Scenario, World

Array = NDArray[Any]


class Relay(Extension):
    """A device reaches a station through the UAV to which it has the best rate.

    The UAV then sends the task on over a backhaul. That holds none of the UAV's channels, and
    costs no energy. The device must still be within `stations.range_m`.
    """

    backhaul_mbps: float = 50.0

    def check(self, scenario: Scenario) -> None:
        if self.backhaul_mbps <= 0:
            raise ValueError("backhaul_mbps must be above 0")
        if not 0 < scenario.uavs.count < scenario.server_count:
            warnings.warn("relay relays nothing without a station and a UAV", stacklevel=1)

    def rate_mbps(self, world: World, rate: Array) -> Array:
        stations = _stations(world)
        rate[..., :stations] = rate[..., stations:].max(axis=2, keepdims=True, initial=0)
        return rate

    def extra_delay_s(self, world: World, delay: Array) -> Array:
        kept = np.where(world.choice >= 0, world.kept_share, 0)
        sent_mbit = (1 - kept) * world.devices["size_mbit"]
        delay[..., : _stations(world)] += sent_mbit[..., None] / self.backhaul_mbps
        return delay


def _stations(world: World) -> int:
    return int(world.scenario.server_count - world.scenario.uavs.count)
