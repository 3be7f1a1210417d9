"""`UAVMEC-Flight-v0`."""

from typing import Any

from uavmec_gym._core.records import Array
from uavmec_gym._env.spaces import finite_action
from uavmec_gym._scenario.model import ScenarioSource
from uavmec_gym.policies._envs.episode import PartEnv
from uavmec_gym.policies._envs.local_views import flight_observation, flight_spaces


class FlightEnv(PartEnv):
    """Fly the UAVs while a partner policy places the tasks.

    A step is one epoch. The action is `[vx, vy]` for each UAV, in units of the speed limit. The
    agent decides in an epoch's last slot, and earns the reward up to its next decision; the
    first step also brings the reward from before it.

    Takes `partner`, a policy or its name, and the arguments of `UAVMECEnv`.
    """

    def __init__(self, scenario: ScenarioSource = "paper", **options: Any) -> None:
        super().__init__(scenario, **options)
        self.observation_space, self.action_space = flight_spaces(self.scenario)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Begin an episode, and play up to its first move."""
        self._begin(seed)
        self._episode.play_until_move()
        return flight_observation(self.scenario, self._episode.view), {}

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Move the UAVs, and play up to the next move."""
        episode = self._episode
        episode.check_running()
        episode.play_move(finite_action("the action", action, 2 * self.scenario.uavs.count))
        reward, info = episode.collect()
        observation = flight_observation(self.scenario, episode.view)
        return observation, reward, not episode.is_running, False, info
