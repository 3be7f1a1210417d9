"""The simplest rules."""

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym._hooks.layout import layout_of
from uavmec_gym.policies._base import Policy
from uavmec_gym.policies._baselines import simple_kernel


class LS(Policy):
    """Local only: drops what its device cannot finish in time. The UAVs fly straight."""

    def act(self, view: View) -> Array:
        """Run, keep or drop each oldest task."""
        action = _straight_flight(view)
        simple_kernel.run_locally_or_drop(snapshot_of(view).arrays, action)
        return action


class Nearest(Policy):
    """Each task goes whole to the nearest server at which one core's share is in time.

    It pays the middle of the price band. Without such a server it runs locally, or else waits.
    The UAVs fly straight.
    """

    def act(self, view: View) -> Array:
        """Place each oldest task, in device order."""
        action = _straight_flight(view)
        simple_kernel.send_to_nearest(snapshot_of(view).arrays, np.empty_like(view.servers), action)
        return action


class Edge(Policy):
    """Full offloading: each task goes whole to the nearest server in range, and shares it evenly.

    A task waits if there is no core or channel for it, or if it would make a share too slow for
    itself or for one before it. It pays the middle of the price band. The UAVs fly straight.
    """

    def act(self, view: View) -> Array:
        """Place each oldest task, in device order."""
        action = _straight_flight(view)
        simple_kernel.send_to_edge(snapshot_of(view).arrays, np.empty_like(view.servers), action)
        return action


def _straight_flight(view: View) -> Array:
    """Return an action with no choice for any task."""
    action = snapshot_of(view).blank_action()
    if view.slots_to_move == 0:
        simple_kernel.fly_straight(snapshot_of(view).arrays, action)
    return action


class Random(Policy):
    """Uniform in the action space, but for the controls of extensions."""

    def act(self, view: View) -> Array:
        """Draw an action."""
        action = snapshot_of(view).blank_action()
        count = len(action) - layout_of(self.scenario).control_count
        action[:count] = self.rng.random(count, np.float32) * np.float32(2) - np.float32(1)
        return action
