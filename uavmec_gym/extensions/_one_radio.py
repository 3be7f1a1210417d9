"""Devices with one radio."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from uavmec_gym import Extension, State, World

Array = NDArray[Any]


class OneRadio(Extension):
    """A device has no link until the first slot that starts at or after the end of its upload."""

    radio_wait_s = State("device")  # agents see it as links at the cap

    def rate_mbps(self, world: World, rate: Array) -> Array:
        return np.where(world["radio_wait_s"][..., None] > 0, 0.0, rate)

    def after_slot(self, world: World) -> None:
        scenario = world.scenario
        left_s = world["radio_wait_s"] + world.started["upload_s"] - scenario.time.slot_s
        is_sending = (left_s > 1e-9 * scenario.time.slot_s) & scenario.carry_over
        world["radio_wait_s"][:] = np.where(is_sending, left_s, 0)
