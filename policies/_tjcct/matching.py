"""Algorithm 2, offloading, as a part."""

from typing import Any

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._env.spaces import FLOAT64, as_array
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym.policies._planning.deals import DEAL
from uavmec_gym.policies._tjcct import matching_kernel
from uavmec_gym.policies._tjcct.part_types import Offloading


class CompiledOffloading(Offloading):
    """An offloading that a kernel writes into one array."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._shape = (self.scenario.device_count, self.scenario.server_count)
        self._places = np.zeros(self.scenario.device_count, np.int64)

    def _checked(
        self, view: View, deals: Array, local_utility: Array
    ) -> tuple[Array, Array, Array]:
        snapshot_of(view).check_sizes(self._shape)
        return (
            snapshot_of(view).arrays.servers,
            as_array("deals", deals, DEAL, self._shape),
            as_array("local_utility", local_utility, FLOAT64, self._places.shape),
        )


class Matching(CompiledOffloading):
    """TJCCT's offloading: deferred acceptance, with tasks proposing."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._turns = np.zeros_like(self._places), np.zeros(len(self._places))

    def assign(self, view: View, deals: Array, local_utility: Array) -> Array:
        """Match tasks to servers."""
        _, deals, local_utility = self._checked(view, deals, local_utility)
        arrays = snapshot_of(view).arrays
        matching_kernel.match(arrays, deals, local_utility, self._places, *self._turns)
        return self._places
