"""Bits that pile up."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from uavmec_gym import LOCAL, Extension, Scenario, State, Term, World

Array = NDArray[Any]


class Backlog(Extension):
    """The bits of new tasks join a pile at their device, which is served in pieces.

    A device without a task offers one from its pile: at most `piece_mbit`. If it runs that
    itself, it runs only what it can finish in time. Bits that are not run stay in the
    pile. The term `backlog_mbit` is the pile after each slot.
    """

    piece_mbit: float = 1.0

    pile_mbit = State("device", observed=True, unit=4)
    backlog_mbit = Term("device")

    def check(self, scenario: Scenario) -> None:
        if not 0 < self.piece_mbit <= 1e4:
            raise ValueError("piece_mbit must be above 0, and at most 10,000")

    def arrivals(self, world: World, tasks: Array) -> Array:
        world["pile_mbit"][:] += tasks["size_mbit"]
        piece_mbit = np.minimum(world["pile_mbit"], self.piece_mbit)
        tasks["size_mbit"] = np.where(world.devices["queue_length"] == 0, piece_mbit, 0)
        return tasks

    def size_mbit(self, world: World, size: Array) -> Array:
        devices = world.devices
        left_s = (devices["deadline_s"] - devices["waited_s"]).clip(0, 1e9) * (1 - 1e-9)
        share = left_s * devices["cpu_ghz"] / devices["gigacycles"].clip(1e-100)
        return np.where((world.choice == LOCAL) & (share > 0), size * share.clip(0, 1), size)

    def after_slot(self, world: World) -> None:
        world["pile_mbit"][:] = (world["pile_mbit"] - world.started["size_mbit"]).clip(0)
        world["backlog_mbit"][:] = world["pile_mbit"]
