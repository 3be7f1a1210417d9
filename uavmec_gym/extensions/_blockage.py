"""Links that something blocks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from uavmec_gym import Extension, Scenario, World

Array = NDArray[Any]


class Blockage(Extension):
    """In each slot, each link is blocked with some chance, and then loses some dB."""

    chance: float = 0.2
    loss_db: float = 20.0

    def check(self, scenario: Scenario) -> None:
        if not (0 <= self.chance <= 1 and self.loss_db >= 0):
            raise ValueError("chance must be from 0 to 1, and loss_db from 0 up")

    def gain(self, world: World, gain: Array) -> Array:
        is_blocked = world.uniform("blocked", "link") < self.chance
        return np.where(is_blocked, gain * 10 ** (-self.loss_db / 10), gain)
