"""The simplest rules."""

from typing import Any

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym.policies._base import Policy
from uavmec_gym.policies._baselines import simple_kernel
from uavmec_gym.policies._tjcct.flight import NO_TASKS, StraightFlight


class LS(Policy):
    """Local only: drops what its device cannot finish in time. The UAVs fly straight."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._flight = StraightFlight(env)

    def act(self, view: View) -> Array:
        """Run, keep or drop each oldest task."""
        action = snapshot_of(view).blank_action()
        simple_kernel.run_locally_or_drop(snapshot_of(view).arrays, action)
        if view.slots_to_move == 0:
            snapshot_of(view).write_velocities(self._flight.steer(view, NO_TASKS), action)
        return action


class Random(Policy):
    """Uniform in the action space."""

    def act(self, view: View) -> Array:
        """Draw an action."""
        return self.rng.random(snapshot_of(view).action_size, np.float32) * np.float32(
            2
        ) - np.float32(1)
