"""One observation as the arrays that kernels read, and the actions that they write for it."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from uavmec_gym._core import scene
from uavmec_gym._core.records import CLOCK, DEVICE, LIMIT_UNITS, SERVER, Array
from uavmec_gym._env.spaces import FLOAT32, FLOAT64, as_array
from uavmec_gym._errors import InputError, shown
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._scenario.setting import blank_action, make_rules, observation_units

OUTSIDE_THE_BOX = (
    "the observation is outside the observation space. "
    "Give the environment's own, without normalising it."
)


@functools.lru_cache(maxsize=8)
def _constants(scenario: Scenario) -> tuple[Array, Array, Array]:
    return make_rules(scenario), observation_units(scenario), blank_action(scenario)


class Snapshot:
    """The inner side of a `View`. Each `load` shows another observation in the same arrays."""

    def __init__(self, scenario: Scenario) -> None:
        rules, self.units, self._blank = _constants(scenario)
        devices, servers = scenario.device_count, scenario.server_count
        self.scenario = scenario
        self.action_size = len(self._blank)
        self._observation = np.zeros(len(self.units), np.float32)
        self.arrays = scene.SceneArrays(
            rules,
            np.zeros(1, CLOCK),
            np.zeros(devices, DEVICE),
            np.zeros(servers, SERVER),
            np.zeros((devices, servers)),
        )
        self.arrays.servers[list(LIMIT_UNITS)] = np.inf  # until an observation says otherwise

    def load(self, observation: ArrayLike) -> None:
        """Show an observation."""
        values = as_array("the observation", observation, FLOAT32, self.units.shape)
        if not scene.load(self.arrays, self.units, values, self._observation):
            raise InputError(OUTSIDE_THE_BOX)

    def observation(self) -> Array:
        """Return the observation that is shown."""
        return self._observation.copy()

    def check_sizes(self, pairs: tuple[int, ...]) -> None:
        """Refuse working arrays of another size: compiled code would run past their ends."""
        if pairs != self.arrays.upload_s.shape:
            raise InputError(
                f"a policy or part made for {pairs} devices and servers "
                f"was given a view of {self.arrays.upload_s.shape}"
            )

    def blank_action(self) -> Array:
        """Return the action in which tasks wait, UAVs hover and controls are at their defaults."""
        return self._blank.copy()

    def action_for(self, decisions: Array) -> Array:
        """Return the action for one `DECISION` for each device."""
        action = self.blank_action()
        scene.write_decisions(self.arrays, decisions, action)
        return action

    def write_velocities(self, velocity_mps: ArrayLike, action: Array) -> None:
        """Write (UAVs, 2) velocities into an action."""
        velocity = as_array("velocity_mps", velocity_mps, FLOAT64, (self.scenario.uavs.count, 2))
        if not scene.write_velocities(self.arrays.rules, velocity, action):
            raise InputError(f"velocity_mps must be finite, not {shown(velocity.tolist())}")
