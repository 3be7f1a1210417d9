"""What `bit_queues.toml` needs."""

import numpy as np

from uavmec_gym import LOCAL, WAIT, Control, Extension, State, Term


class BitQueues(Extension):
    """Devices in a row compute or take turns to send, for one frame, within a mean power."""

    row_m: tuple[float, float] = (120.0, 255.0)
    mean_mbit: float = 3.0
    overhead: float = 1.1
    budget_w: float = 0.08

    air_share = Control("device", low=0, high=1, default=1)  # scaled down if they add up past 1
    debt_j = State("device", observed=True)
    new_debt_j = Term("device")  # sums to the last debt
    favoured_mbit = Term("device")  # the bits of devices 0, 2, 4 …

    def device_xy_m(self, world, xy):
        """Stand still, evenly spaced."""
        xy[..., 0], xy[..., 1] = np.linspace(*self.row_m, xy.shape[1]), 0
        return xy

    def arrivals(self, world, tasks):
        """Draw exponential sizes."""
        tasks["size_mbit"] = -self.mean_mbit * np.log(world.uniform("bits", "device"))
        return tasks

    def rate_mbps(self, world, rate):
        """Leave room for the protocol."""
        return rate / self.overhead

    def size_mbit(self, world, size):
        """Serve what fits in the frame, or in the device's turn."""
        devices, choice = world.devices, world.choice
        air = world["air_share"] * (choice == 0)
        sent_mbps = world.rate_mbps[..., 0] * air / air.sum(axis=1, keepdims=True).clip(1)
        local_mbps = devices["cpu_ghz"] * size / devices["gigacycles"].clip(1e-100)
        fits_mbit = np.where(choice == LOCAL, local_mbps, sent_mbps) * world.scenario.time.slot_s
        return np.where(choice == WAIT, size, np.minimum(size, fits_mbit.clip(1e-12)))  # never 0

    def after_slot(self, world):
        """Carry over the energy spent beyond the budget."""
        spent_j = world.started["device_energy_j"] - self.budget_w * world.scenario.time.slot_s
        world["new_debt_j"][:] = np.maximum(spent_j, -world["debt_j"])
        world["debt_j"][:] += world["new_debt_j"]
        world["favoured_mbit"][:, ::2] = world.started["size_mbit"][:, ::2]
