"""Flight in three dimensions."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from uavmec_gym import Control, Extension, Scenario, State, Term, World

Array = NDArray[Any]


class Altitude(Extension):
    """With each move, a UAV also climbs or sinks at its `climb_mps`, between two heights.

    Climbing takes weight × height. That is the term `climb_energy_j`, and it comes from the spare
    energy of a battery, which limits the climb. Sinking is free.
    """

    low_m: float = 20.0
    high_m: float = 200.0
    max_climb_mps: float = 5.0
    weight_n: float = 20.0

    altitude_m = State("uav")  # agents see it as the UAV's height
    climb_energy_j = Term("uav")

    @property
    def climb_mps(self) -> Control:
        return Control("uav", low=-self.max_climb_mps, high=self.max_climb_mps, default=0)

    def check(self, scenario: Scenario) -> None:
        if not 0 < self.low_m <= scenario.uavs.height_m <= self.high_m:
            raise ValueError("it needs 0 < low_m <= uavs.height_m <= high_m")
        if not (self.max_climb_mps > 0 and self.weight_n > 0):
            raise ValueError("max_climb_mps and weight_n must be above 0")

    def begin(self, world: World) -> None:
        world["altitude_m"][:] = world.uavs["height_m"]

    def height_m(self, world: World, height: Array) -> Array:
        return world["altitude_m"]

    def spare_kj(self, world: World, spare: Array) -> Array:
        climbs_kj = world["climb_energy_j"] / 1000  # the term still holds the last slot's
        spare[:, spare.shape[1] - climbs_kj.shape[1] :] -= climbs_kj
        return np.maximum(spare, 0)

    def after_slot(self, world: World) -> None:
        asked_m = world["climb_mps"] * world.scenario.time.epoch_s * world.ends_epoch[:, None]
        paid_m = np.minimum(asked_m, 1000 * world.uavs["spare_kj"] / self.weight_n)
        altitude_m = (world["altitude_m"] + paid_m).clip(self.low_m, self.high_m)
        world["climb_energy_j"][:] = self.weight_n * (altitude_m - world["altitude_m"]).clip(0)
        world["altitude_m"][:] = altitude_m
