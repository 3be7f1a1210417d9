"""The environment that `parallel_env` returns."""

import contextlib
import functools
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from gymnasium.utils import seeding
from pettingzoo import ParallelEnv

from uavmec_gym._core.records import Array
from uavmec_gym._env.single import UAVMECEnv
from uavmec_gym._env.spaces import finite_action
from uavmec_gym._errors import InputError, shown, unknown
from uavmec_gym._scenario.model import ScenarioSource
from uavmec_gym._seeds import checked_seed, episode_seed
from uavmec_gym.policies._envs import local_views
from uavmec_gym.policies._envs.agents import AgentsForm
from uavmec_gym.policies._envs.single import OneWorld

Infos = dict[str, dict[str, Any]]

_API_TEST_OPTIONS = {"options": 1}  # PettingZoo's own test passes these, and they mean nothing


class UAVMECParallelEnv(OneWorld[AgentsForm], ParallelEnv[str, Array, Array]):
    """Agents `device_0 ...` and `uav_0 ...`, each with its own part of `UAVMEC-v0`'s action."""

    metadata = {**UAVMECEnv.metadata, "name": "uavmec_v0"}  # noqa: RUF012

    def __init__(
        self,
        scenario: ScenarioSource,
        agents: str,
        rewards: str,
        device_prefix: str,
        **options: Any,
    ) -> None:
        if not (isinstance(device_prefix, str) and device_prefix not in ("", "uav")):
            raise InputError(f'device_prefix must be a word but "uav", not {shown(device_prefix)}')
        build = functools.partial(AgentsForm, agents=agents, rewards=rewards)
        super().__init__(build, scenario, **options)
        form, prefixes = self._curriculum.form, {"devices": device_prefix, "uavs": "uav"}
        kinds = {
            f"{prefixes[kind]}_{number}": kind
            for kind, (count, _) in form.action_shapes.items()
            for number in range(count)
        }
        self._action_sizes = {name: form.action_shapes[kind][1] for name, kind in kinds.items()}
        self.possible_agents = list(kinds)
        self.agents: list[str] = []
        self.state_space = form.spaces[2]
        self.observation_spaces = {n: local_views.box(form.view_sizes[k]) for n, k in kinds.items()}
        self.action_spaces = {
            name: Box(-1, 1, (size,), np.float32) for name, size in self._action_sizes.items()
        }
        # Without a seed there is no generator, so that copies of the environment part ways.
        self._generator: np.random.Generator | None = None

    def observation_space(self, agent: str) -> Any:
        """Return an agent's observation space."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        """Return an agent's action space."""
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Array], Infos]:
        """Begin the episode that `UAVMEC-v0` has on this seed, with these options."""
        seed = checked_seed(seed)
        self._curriculum.read(None if options == _API_TEST_OPTIONS else options)
        if seed is not None:
            self._generator, _ = seeding.np_random(seed)
        observations = self._begin(episode_seed(seed, self._generator or np.random.default_rng()))
        self.agents = list(self.possible_agents)
        return self._by_name(observations), {name: {} for name in self.agents}

    def step(
        self, actions: dict[str, Array]
    ) -> tuple[dict[str, Array], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Play every agent's action. A bad one raises `ValueError` and changes nothing."""
        self._check_running()
        observations, rewards, info = self._play(self._joined(actions))
        names = self.possible_agents
        self.agents = list(names) if self._is_running else []
        return (
            self._by_name(observations),
            self._by_name({kind: values.tolist() for kind, values in rewards.items()}),
            dict.fromkeys(names, not self._is_running),
            dict.fromkeys(names, False),
            {name: info.copy() for name in names},
        )

    def _by_name(self, by_kind: dict[str, Any]) -> dict[str, Any]:
        values: list[Any] = []
        for each in by_kind.values():  # iterating over an array ends in a slow exception
            values += itertools.islice(rows := each[0], len(rows))
        return dict(zip(self.possible_agents, values, strict=True))

    def _joined(self, actions: Any) -> Array:
        if not isinstance(actions, Mapping):
            raise InputError(f"actions must map each agent to its action, not {shown(actions)}")
        if actions.keys() != self._action_sizes.keys():
            for name in actions.keys() - self._action_sizes.keys():
                raise unknown("agent", name, self.possible_agents)
            missing = next(name for name in self.possible_agents if name not in actions)
            raise InputError(f"there is no action for {missing}")
        parts, sizes = [actions[name] for name in self.possible_agents], self._action_sizes
        with contextlib.suppress(TypeError, ValueError, RuntimeError):
            if list(map(len, parts)) == list(sizes.values()):
                joined = np.concatenate(parts)
                return finite_action("the actions", joined, len(joined))[None]
        # One by one is slower, but takes any tensor, and names the agent that is at fault.
        parts = [finite_action(f"{name}'s action", actions[name], n) for name, n in sizes.items()]
        return np.concatenate(parts)[None]

    def state(self) -> Array:
        """Return the observation of `UAVMEC-v0`, for a central critic."""
        state: Array = self._begun_form().state()[0]
        return state
