"""Devices that choose their CPU's speed."""

from typing import Any

from numpy.typing import NDArray

from uavmec_gym import Control, Extension, Scenario, World

Array = NDArray[Any]


class CpuControl(Extension):
    """Each device chooses its `cpu_speed`, as a share of `devices.cpu_ghz`.

    A task keeps the speed at which it started.
    """

    least_share: float = 0.1

    @property
    def cpu_speed(self) -> Control:
        return Control("device", low=self.least_share, high=1, default=1)

    def check(self, scenario: Scenario) -> None:
        if not 0 <= self.least_share < 1:
            raise ValueError("least_share must be from 0 to under 1")

    def device_ghz(self, world: World, ghz: Array) -> Array:
        return ghz * world["cpu_speed"]
