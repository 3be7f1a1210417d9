"""`greedy` and `lyapunov`, our own rules."""

from typing import Any

import numpy as np

from uavmec_gym._core.records import POINT, Array
from uavmec_gym._core.scene import SceneArrays
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym._points import as_xy
from uavmec_gym.policies._base import Policy
from uavmec_gym.policies._baselines import demand_flight_kernel, greedy_kernel
from uavmec_gym.policies._planning import survey
from uavmec_gym.policies._planning.rents import FACTORS, SECOND_FACTORS
from uavmec_gym.policies._planning.worth import MEMORY
from uavmec_gym.policies._tjcct.part_types import Flight


class DemandFlight(Flight):
    """`greedy`'s flight: each UAV in turn heads for the most demand that others leave unserved."""

    def steer(self, view: View, started: Array) -> Array:
        """Fly toward the best waypoints: at the speed limit, unless flight energy has a cost."""
        found = survey.new_survey(len(view.devices), len(view.uavs))
        velocity_mps, prices = np.empty(len(view.uavs), POINT), np.zeros(len(view.servers))
        arrays, memory = snapshot_of(view).arrays, np.zeros(len(view.servers), MEMORY)
        demand_flight_kernel.steer(arrays, FACTORS, prices, memory, found, velocity_mps)
        return as_xy(velocity_mps)


class Greedy(Policy):
    """The best option by the objective first, net of rents; flight toward unserved demand."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._pairs = (self.scenario.device_count, self.scenario.server_count)
        self._ledger = greedy_kernel.new_ledger(*self._pairs, self.scenario.uavs.count)
        self._memory = np.zeros(self.scenario.server_count, MEMORY)
        self._factors = FACTORS

    def act(self, view: View) -> Array:
        """Start the best options one by one."""
        snapshot = snapshot_of(view)
        snapshot.check_sizes(self._pairs)
        action = snapshot.blank_action()
        self._price_energy(snapshot.arrays)
        greedy_kernel.decide(snapshot.arrays, self._factors, self._memory, self._ledger, action)
        if view.slots_to_move == 0:
            greedy_kernel.fly(snapshot.arrays, self._factors, self._memory, self._ledger, action)
        return action

    def _price_energy(self, arrays: SceneArrays) -> None:
        """Leave energy free of charge."""


class Lyapunov(Greedy):
    """Drift plus penalty: `Greedy`, with each joule priced by its server's virtual queue."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._is_first = True

    def begin(self) -> None:
        """Begin the virtual queues anew."""
        self._is_first = True

    def _price_energy(self, arrays: SceneArrays) -> None:
        prices = self._ledger.joule_prices
        greedy_kernel.price_energy(arrays, self._factors, self._memory, self._is_first, prices)
        self._is_first = False


class Lyapunov2(Lyapunov):
    """`Lyapunov`, with rents that follow what later tasks would really lose."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._factors = SECOND_FACTORS
