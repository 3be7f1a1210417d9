"""What the environments for parts of the problem share."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from uavmec_gym._core.records import Array
from uavmec_gym._env.single import INFO_KEYS, UAVMECEnv
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym._scenario.model import ScenarioSource
from uavmec_gym._seeds import checked_seed, episode_seed
from uavmec_gym.policies._envs.partner import Partner
from uavmec_gym.policies._loading import policy_from


class Episode:
    """A `UAVMEC-v0` episode whose slots' rewards and counts add up until they are collected."""

    def __init__(self, scenario: ScenarioSource, partner: Any, **options: Any) -> None:
        self.world = UAVMECEnv(scenario, **options)
        self.partner = Partner(policy_from(partner, self.world.scenario), self.world.scenario)
        self.view = View(self.world.scenario)
        self.observation = np.zeros(0, np.float32)
        self.is_running = False
        self._reward = 0.0
        self._info: dict[str, Any] = {}

    def begin(self, seed: int | None, generator: np.random.Generator) -> None:
        """Begin the episode that `UAVMEC-v0` would, given the same seed and generator."""
        seed = episode_seed(seed, generator)
        self.observation, _ = self.world.reset(seed=seed)
        snapshot_of(self.view).load(self.observation)
        self.partner.reset(seed)
        self.collect()
        self.is_running = True

    def check_running(self) -> None:
        """Refuse a step outside an episode."""
        if not self.is_running:
            raise ResetNeeded("the episode is over or has not begun: call reset()")

    def play(self, action: Array) -> None:
        """Play one slot."""
        self.observation, reward, _, _, info = self.world.step(action)
        snapshot_of(self.view).load(self.observation)
        self._reward += reward
        for key in INFO_KEYS:
            self._info[key] += info[key]

    def play_until_move(self) -> None:
        """Let the partner play up to an epoch's last slot, or to the end."""
        while self.view.slots_left and self.view.slots_to_move:
            self.play(self.partner.tasks(self.observation))

    def play_move(self, velocities: Array) -> None:
        """Play an epoch's last slot with these velocities, and on to the next such slot."""
        action = self.partner.tasks(self.observation)
        action[self.partner.flight] = velocities
        self.play(action)
        self.play_until_move()

    def collect(self) -> tuple[float, dict[str, Any]]:
        """Return the reward and `info` since the last call, with the metrics at the end."""
        reward, info = self._reward, self._info
        self._reward, self._info = 0.0, {k: 0.0 if k.startswith("reward") else 0 for k in INFO_KEYS}
        self.is_running = self.view.slots_left > 0
        if not self.is_running:
            info["metrics"] = self.world.metrics()
        return reward, info


class WorldMethods:
    """The methods of `UAVMEC-v0` that every other shape of the problem passes on."""

    _episode: Episode

    def metrics(self) -> dict[str, float]:
        """Return the metrics of the episode so far."""
        return self._episode.world.metrics()

    def record(self) -> dict[str, Array]:
        """Return the episode so far, as `UAVMEC-v0` does."""
        return self._episode.world.record()

    def render(self) -> Any:
        """Return the present slot as an RGB array, or show it in a window."""
        return self._episode.world.render()

    def close(self) -> None:
        """Close the window, if there is one."""
        self._episode.world.close()


class PartEnv(WorldMethods, gymnasium.Env[Array, Any]):
    """An environment in which a partner policy decides what the agent does not."""

    metadata = UAVMECEnv.metadata

    def __init__(
        self,
        scenario: ScenarioSource = "paper",
        *,
        partner: Any = "tjcct",
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        self._episode = Episode(scenario, partner, render_mode=render_mode, **options)
        self.scenario = self._episode.world.scenario
        self.render_mode = render_mode

    def _begin(self, seed: int | None) -> None:
        seed = checked_seed(seed)
        super().reset(seed=seed)
        self._episode.begin(seed, self.np_random)
