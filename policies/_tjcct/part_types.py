"""The three parts of TJCCT, as classes to write your own from."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uavmec_gym._core.records import Array
from uavmec_gym._env.view import View
from uavmec_gym.policies._base import scenario_of


class Part:
    """One of a policy's three decisions. Parts may reuse the arrays that they return."""

    def __init__(self, env: Any) -> None:
        self.scenario = scenario_of(env)
        self.rng = np.random.default_rng()  # replaced by the policy's own before each episode

    def begin(self) -> None:
        """Forget the last episode."""


class Allocation(Part):
    """Decides the CPU and price that each server offers each task."""

    def allocate(self, view: View, seeking: Array) -> tuple[ArrayLike, ArrayLike]:
        """Return CPU in GHz and price per GHz, each (devices, servers). Called in every slot.

        Only the rows where `seeking` is True are read. CPU is cut to what is free. An offer
        is no deal if it has no CPU, misses the deadline, or is priced outside the band.
        """
        raise NotImplementedError(f"{type(self).__name__} must define allocate(view, seeking)")


class Offloading(Part):
    """Decides which deal each task takes."""

    def assign(self, view: View, deals: Array, local_utility: Array) -> ArrayLike:
        """Return a server's number, `LOCAL`, `DROP` or `WAIT` for each device.

        `deals` is (devices, servers), with `cpu_ghz` (0 for no deal), `price_per_ghz`,
        `device_utility` and `server_utility`. `local_utility` is NaN unless a device's own CPU
        is one of its options. Tasks are admitted in device order, and those that do not fit wait.
        """
        raise NotImplementedError(
            f"{type(self).__name__} must define assign(view, deals, local_utility)"
        )


class Flight(Part):
    """Decides where the UAVs fly."""

    def steer(self, view: View, started: Array) -> ArrayLike:
        """Return (UAVs, 2) velocities in m/s. Called in each epoch's last slot.

        `started` holds the tasks that UAVs started in this epoch: the fields of `view.devices` at
        that time, with `device`, `server`, `server_ghz` and `price_per_ghz`.
        """
        raise NotImplementedError(f"{type(self).__name__} must define steer(view, started)")
