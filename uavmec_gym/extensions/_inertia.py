"""UAVs that cannot turn at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from uavmec_gym import Extension, Scenario, State, World

Array = NDArray[Any]


class Inertia(Extension):
    """A UAV's velocity changes by at most so much from move to move. It starts at rest.

    The flight rules have the last word, so a UAV still stops at the border and lands on time.
    """

    max_acceleration_mps2: float = 5.0

    last_velocity_mps = State("uav", size=2, observed=True, unit=32)
    last_xy_m = State("uav", size=2)

    def check(self, scenario: Scenario) -> None:
        if self.max_acceleration_mps2 <= 0:
            raise ValueError("max_acceleration_mps2 must be above 0")

    def velocity_mps(self, world: World, velocity: Array) -> Array:
        world["last_xy_m"][:] = _positions(world)
        most_mps = self.max_acceleration_mps2 * world.scenario.time.epoch_s
        change: Array = velocity - world["last_velocity_mps"]
        excess = np.maximum(np.linalg.norm(change, axis=2, keepdims=True) / most_mps, 1)
        change /= excess
        return world["last_velocity_mps"] + change

    def after_slot(self, world: World) -> None:
        flown_mps = (_positions(world) - world["last_xy_m"]) / world.scenario.time.epoch_s
        world["last_velocity_mps"][world.ends_epoch] = flown_mps[world.ends_epoch]


def _positions(world: World) -> Array:
    return np.stack([world.uavs["x_m"], world.uavs["y_m"]], axis=2)
