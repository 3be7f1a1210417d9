"""The allocation parts of ECRAS and PAS."""

from typing import Any

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym.policies._baselines import pricing_kernel
from uavmec_gym.policies._tjcct.bargaining import CompiledAllocation


class EqualShares(CompiledAllocation):
    """ECRAS's allocation: free CPU is split evenly among the seekers in range."""

    def allocate(self, view: View, seeking: Array) -> tuple[Array, Array]:
        """Offer equal shares, each at a bargained price."""
        pricing_kernel.share_equally(
            snapshot_of(view).arrays, self._checked(view, seeking), *self._offers
        )
        return self._offers


class PostedPrices(CompiledAllocation):
    """PAS's allocation: each server posts one price, which rises while it is over half busy."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self.begin()

    def begin(self) -> None:
        """Post half the price cap."""
        self._posted = np.full(
            self.scenario.server_count,
            pricing_kernel.FIRST_POSTED_SHARE * self.scenario.max_price_per_ghz,
        )

    def allocate(self, view: View, seeking: Array) -> tuple[Array, Array]:
        """Adjust the prices, and sell each task its best demand."""
        seeking = self._checked(view, seeking)
        pricing_kernel.post_prices(snapshot_of(view).arrays, self._posted, seeking, *self._offers)
        return self._offers
