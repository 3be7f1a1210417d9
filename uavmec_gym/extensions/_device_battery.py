"""Devices with a battery."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uavmec_gym import Extension, Scenario, State, Term, World

Array = NDArray[Any]


class DeviceBattery(Extension):
    """Devices start full, and harvest from 0 to twice `harvest_w` in each slot.

    A task that the charge cannot pay for does not start, and a device that could not run its whole
    task keeps no share. With `ends_when_empty`, the episode ends once a charge is at most
    `empty_j`, and the term `slots_lost` counts the slots that it then lacks.
    """

    capacity_j: float = 20.0
    harvest_w: float = 0.1
    ends_when_empty: bool = False
    empty_j: float = 1.0

    slots_lost = Term()

    @property
    def battery_j(self) -> State:
        return State("device", observed=True, unit=self.capacity_j)

    @property
    def is_over(self) -> Callable[[World], Array] | None:  # type: ignore[override]
        return self._is_any_empty if self.ends_when_empty else None

    def check(self, scenario: Scenario) -> None:
        if self.capacity_j <= 0 or self.harvest_w < 0:
            raise ValueError("capacity_j must be above 0, and harvest_w from 0 up")

    def begin(self, world: World) -> None:
        world["battery_j"][:] = self.capacity_j

    def device_ghz(self, world: World, ghz: Array) -> Array:
        return np.where(world.local_energy_j <= world["battery_j"], ghz, 0.0)

    def extra_delay_s(self, world: World, delay: Array) -> Array:
        """Close the links that cost too much. Here, no later hook can change a rate."""
        devices, kept = world.devices, np.where(world.choice >= 0, world.kept_share, 0)
        left_j = world["battery_j"] - kept * world.local_energy_j
        joule_mbps = (1 - kept) * devices["power_w"] * devices["size_mbit"]
        return np.where(joule_mbps[..., None] <= left_j[..., None] * world.rate_mbps, delay, 1e9)

    def after_slot(self, world: World) -> None:
        time = world.scenario.time
        harvest_j = 2 * self.harvest_w * time.slot_s * world.uniform("harvest", "device")
        charge_j = world["battery_j"] - world.started["device_energy_j"] + harvest_j
        world["battery_j"][:] = charge_j.clip(0, self.capacity_j)
        if self.ends_when_empty:
            world["slots_lost"][:] = self._is_any_empty(world) * (time.slots - 1 - world.slot)

    def _is_any_empty(self, world: World) -> Array:
        return np.asarray((world["battery_j"] <= self.empty_j).any(axis=1))
