"""The environment that `parallel_env` returns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from gymnasium.utils import seeding
from pettingzoo import ParallelEnv

from uavmec_gym._core.action import row_size
from uavmec_gym._core.records import Array
from uavmec_gym._env.single import UAVMECEnv, simulator_of
from uavmec_gym._env.spaces import finite_action
from uavmec_gym._errors import InputError, check_choice, shown, unknown
from uavmec_gym._scenario.model import ScenarioSource
from uavmec_gym._seeds import checked_seed
from uavmec_gym.policies._envs import local_views
from uavmec_gym.policies._envs.episode import Episode, WorldMethods

Infos = dict[str, dict[str, Any]]


class UAVMECParallelEnv(WorldMethods, ParallelEnv[str, Array, Array]):
    """Agents `device_0 ...` and `uav_0 ...`, each with its own part of `UAVMEC-v0`'s action."""

    metadata = {**UAVMECEnv.metadata, "name": "uavmec_v0"}  # noqa: RUF012

    def __init__(
        self, scenario: ScenarioSource, agents: str, rewards: str, partner: Any, **options: Any
    ) -> None:
        check_choice("agents", agents, ("uavs", "devices", "all"))
        check_choice("rewards", rewards, ("shared", "individual"))
        self._episode = Episode(scenario, partner, **options)
        world = self._episode.world
        self.scenario, self.render_mode = world.scenario, world.render_mode
        self.state_space = world.observation_space
        self._shares_rewards = rewards == "shared"
        self._has_devices, self._has_uavs = agents != "uavs", agents != "devices"
        sizes = self._agent_sizes()
        if not sizes:
            raise InputError('agents="uavs" needs a scenario with at least one UAV')
        self.possible_agents = list(sizes)
        self.agents: list[str] = []
        self.observation_spaces = {name: local_views.box(n) for name, (n, _) in sizes.items()}
        self.action_spaces = {name: Box(-1, 1, (n,), np.float32) for name, (_, n) in sizes.items()}
        self._action_sizes = {name: size for name, (_, size) in sizes.items()}
        self._generator, _ = seeding.np_random()
        self._paid = np.zeros(len(sizes))

    def _agent_sizes(self) -> dict[str, tuple[int, int]]:
        """Return the length of each agent's observation and action."""
        scenario = self.scenario
        device = (
            local_views.device_size(scenario),
            row_size(scenario.server_count, scenario.tasks.divisible),
        )
        devices = range(scenario.device_count * self._has_devices)
        uavs = range(scenario.uavs.count * self._has_uavs)
        uav = (local_views.UAV_SIZE, 2)
        return {f"device_{i}": device for i in devices} | {f"uav_{u}": uav for u in uavs}

    def observation_space(self, agent: str) -> Any:
        """Return an agent's observation space."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        """Return an agent's action space."""
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Array], Infos]:
        """Begin the episode that `UAVMEC-v0` has on this seed."""
        if (seed := checked_seed(seed)) is not None:
            self._generator, _ = seeding.np_random(seed)
        self._episode.begin(seed, self._generator)
        if not self._has_devices:
            self._episode.play_until_move()
        self.agents, self._paid = list(self.possible_agents), np.zeros_like(self._paid)
        return self._observations(), {name: {} for name in self.agents}

    def step(
        self, actions: dict[str, Array]
    ) -> tuple[dict[str, Array], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Play every agent's action. A bad one raises `ValueError` and changes nothing."""
        episode, names = self._episode, self.possible_agents
        episode.check_running()
        self._play(self._joined(actions))
        reward, info = episode.collect()
        rewards = [reward] * len(names) if self._shares_rewards else self._own_rewards()
        self.agents = list(names) if episode.is_running else []
        return (
            self._observations(),
            dict(zip(names, rewards, strict=True)),
            dict.fromkeys(names, not episode.is_running),
            dict.fromkeys(names, False),
            {name: dict(info) for name in names},
        )

    def _joined(self, actions: Any) -> Array:
        if not isinstance(actions, Mapping):
            raise InputError(f"actions must map each agent to its action, not {shown(actions)}")
        for name in actions.keys() - self._action_sizes.keys():
            raise unknown("agent", name, self.possible_agents)
        for name in self._action_sizes.keys() - actions.keys():
            raise InputError(f"there is no action for {name}")
        sizes = self._action_sizes.items()
        return np.concatenate(
            [finite_action(f"{name}'s action", actions[name], n) for name, n in sizes]
        )

    def _play(self, joined: Array) -> None:
        episode = self._episode
        if not self._has_devices:
            episode.play_move(joined)
        elif self._has_uavs:
            episode.play(joined)
        else:
            action = np.concatenate([joined, np.zeros(2 * self.scenario.uavs.count, np.float32)])
            episode.partner.add_flight(episode.observation, action)
            episode.play(action)

    def _observations(self) -> dict[str, Array]:
        view = self._episode.view
        devices = list(local_views.device_rows(view)) if self._has_devices else []
        uavs = list(local_views.uav_rows(self.scenario, view)) if self._has_uavs else []
        return dict(zip(self.possible_agents, [*devices, *uavs], strict=True))

    def _own_rewards(self) -> list[float]:
        batch = simulator_of(self._episode.world).batch
        stations = self.scenario.server_count - self.scenario.uavs.count
        devices, uavs = batch.queues["reward"][0], batch.loads["reward"][0, stations:]
        earned = np.concatenate([devices] * self._has_devices + [uavs] * self._has_uavs)
        rewards, self._paid = earned - self._paid, earned
        return list(rewards.tolist())

    def state(self) -> Array:
        """Return the observation of `UAVMEC-v0`, for a central critic."""
        self._episode.world._need_episode()
        return self._episode.observation.copy()
