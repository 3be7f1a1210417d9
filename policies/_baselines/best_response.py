"""The offloading part of GCOS."""

from typing import Any

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._env.view import View
from uavmec_gym.policies._baselines import best_response_kernel
from uavmec_gym.policies._tjcct.matching import CompiledOffloading


class BestResponse(CompiledOffloading):
    """GCOS's offloading: each task learns a mixed response to the others, then draws from it."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        servers = self.scenario.server_count
        self._beliefs = best_response_kernel.Beliefs(
            np.zeros(self._shape), np.zeros(servers), np.zeros(servers)
        )

    def assign(self, view: View, deals: Array, local_utility: Array) -> Array:
        """Play the game, and draw each task's server."""
        luck = self.rng.random(len(self._places))
        best_response_kernel.play(
            *self._checked(view, deals, local_utility), luck, self._beliefs, self._places
        )
        return self._places
