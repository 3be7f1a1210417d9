"""Devices that choose their power."""

from typing import Any

from numpy.typing import NDArray

from uavmec_gym import Control, Extension, Scenario, World

Array = NDArray[Any]


class PowerControl(Extension):
    """Each device chooses its `power_share` of `devices.power_dbm`, in watts."""

    least_share: float = 0.01

    @property
    def power_share(self) -> Control:
        return Control("device", low=self.least_share, high=1, default=1)

    def check(self, scenario: Scenario) -> None:
        if not 0 <= self.least_share < 1:
            raise ValueError("least_share must be from 0 to under 1")

    def power_w(self, world: World, watts: Array) -> Array:
        return watts * world["power_share"]
