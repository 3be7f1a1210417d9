"""Algorithm 1, the allocation of CPU, as a part."""

from typing import Any

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._env.spaces import as_array
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym.policies._tjcct import bargaining_kernel
from uavmec_gym.policies._tjcct.part_types import Allocation

_BOOL = np.dtype(bool)


class CompiledAllocation(Allocation):
    """An allocation that a kernel writes into two arrays."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        shape = (self.scenario.device_count, self.scenario.server_count)
        self._offers = np.zeros(shape), np.zeros(shape)

    def _checked(self, view: View, seeking: Array) -> Array:
        snapshot_of(view).check_sizes(self._offers[0].shape)
        return as_array("seeking", seeking, _BOOL, view.devices.shape)


class Bargaining(CompiledAllocation):
    """TJCCT's allocation: alternating offers set the price, and the device's demand the CPU."""

    def allocate(self, view: View, seeking: Array) -> tuple[Array, Array]:
        """Bargain for each seeking task at each server."""
        bargaining_kernel.bargain_all(
            snapshot_of(view).arrays, self._checked(view, seeking), *self._offers
        )
        return self._offers
