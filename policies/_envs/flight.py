"""`UAVMEC-Flight-v0`."""

import functools
from typing import Any

from uavmec_gym._core.records import Array
from uavmec_gym._env.form import Step
from uavmec_gym._env.spaces import finite_action
from uavmec_gym._scenario.model import Scenario, ScenarioSource
from uavmec_gym.policies._envs.batch.vector import PartVectorEnv, batch_or_singles
from uavmec_gym.policies._envs.local_views import LocalViews, flight_spaces
from uavmec_gym.policies._envs.partnered import PartneredForm
from uavmec_gym.policies._envs.single import PartEnv


class FlightForm(PartneredForm):
    """The agent decides in each epoch's last slot, and the partner places the tasks."""

    def __init__(self, scenario: Scenario, **options: Any) -> None:
        super().__init__(scenario, **options)
        self.spaces = flight_spaces(scenario)
        self._views = LocalViews(scenario)

    def checked(self, actions: Any) -> Array:
        """Return each world's finite velocities and controls."""
        return finite_action("the batch of actions", actions, self.size, len(self._partner.flight))

    def begin(self, worlds: Array, seeds: list[int]) -> None:
        """Begin episodes, and play up to their first move."""
        super().begin(worlds, seeds)
        self._play_until_move(worlds)

    def play(self, actions: Array, worlds: Array) -> Step:
        """Move the UAVs, and play up to the next move."""
        self._play_move(actions, worlds)
        return self._collect(worlds)

    def observe(self) -> Array:
        """Return the time left, then each UAV's local view."""
        return self._views.flight(self._states)

    def least_steps_left(self) -> int:
        """Return the fewest moves left."""
        return self._least_moves_left()


class FlightEnv(PartEnv[FlightForm]):
    """Fly the UAVs while a partner policy places the tasks.

    A step is one epoch. The action is `[vx, vy]` for each UAV, in units of the speed limit. The
    agent decides in an epoch's last slot, and earns the reward up to its next decision; the
    first step also brings the reward from before it.

    Takes `partner`, a policy or its name, and the arguments of `UAVMECEnv`.
    """

    def __init__(self, scenario: ScenarioSource = "paper", **options: Any) -> None:
        super().__init__(FlightForm, scenario, **options)

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Move the UAVs, and play up to the next move."""
        self._check_running()
        return self._step(finite_action("the action", action, *self.action_space.shape or ())[None])


class FlightVectorEnv(PartVectorEnv):
    """Many `UAVMEC-Flight-v0`. Takes `partner`, and the arguments of `UAVMECVectorEnv`."""

    _FORM = FlightForm


make_batch = functools.partial(batch_or_singles, FlightVectorEnv, "UAVMEC-Flight-v0")
