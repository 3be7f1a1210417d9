"""`greedy`, our strongest rule that needs no memory."""

from typing import Any

import numpy as np

from uavmec_gym._core.records import SERVER, Array
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym.policies._base import Policy
from uavmec_gym.policies._baselines import greedy_kernel
from uavmec_gym.policies._planning import survey
from uavmec_gym.policies._tjcct.flight import NO_TASKS, velocities_to
from uavmec_gym.policies._tjcct.part_types import Flight


class DemandFlight(Flight):
    """`greedy`'s flight: each UAV in turn heads for the most demand that others leave unserved."""

    def steer(self, view: View, started: Array) -> Array:
        """Fly toward the best waypoints, at most at the speed limit."""
        found = survey.new_survey(len(view.devices), len(view.uavs))
        survey.scout(snapshot_of(view).arrays, found)
        velocity_mps = velocities_to(found.target, view, self.scenario.time.epoch_s)
        excess = np.hypot(*velocity_mps.T) / self.scenario.uavs.max_speed_mps
        limited: Array = velocity_mps / np.maximum(excess, 1)[:, None]
        return limited


class Greedy(Policy):
    """Most joint utility first, net of a rent on CPU time; flight toward unserved demand."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._flight = DemandFlight(env)
        devices, servers = pairs = (self.scenario.device_count, self.scenario.server_count)
        self._ledger = greedy_kernel.Ledger(
            stock=np.zeros(servers, SERVER),
            loads=np.zeros(servers),
            undecided=np.zeros(devices, np.int64),
            net=np.zeros(pairs),
            cpu_ghz=np.zeros(pairs),
        )

    def act(self, view: View) -> Array:
        """Start the best options one by one."""
        snapshot_of(view).check_sizes(self._ledger.net.shape)
        action = snapshot_of(view).blank_action()
        greedy_kernel.decide(snapshot_of(view).arrays, self._ledger, action)
        if view.slots_to_move == 0:
            snapshot_of(view).write_velocities(self._flight.steer(view, NO_TASKS), action)
        return action
