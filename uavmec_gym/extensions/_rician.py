"""Rician fading."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uavmec_gym import Extension, Scenario, World

Array = NDArray[Any]


class Rician(Extension):
    """Each link's gain has a Rician fade of mean 1, which is new in every slot."""

    k: float = 10.0  # the direct path's power over the scattered power, not in dB; 0 is Rayleigh

    def check(self, scenario: Scenario) -> None:
        if self.k < 0:
            raise ValueError("k must be from 0 up: it is a ratio, not in dB")
        if scenario.channel.fading:
            warnings.warn("with rician, links fade twice: set channel.fading = false", stacklevel=1)

    def gain(self, world: World, gain: Array) -> Array:
        scattered = world.normal("scattered", "link", size=2) / np.sqrt(2)
        power: Array = (np.sqrt(self.k) + scattered[..., 0]) ** 2 + scattered[..., 1] ** 2
        gain *= power / (self.k + 1)
        return gain
