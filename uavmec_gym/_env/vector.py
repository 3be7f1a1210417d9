"""`UAVMEC-v0` for `gymnasium.make_vec`: all environments in one threaded kernel call."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from uavmec_gym._core.records import Array
from uavmec_gym._env import spaces
from uavmec_gym._env.metrics import measure
from uavmec_gym._env.simulator import Simulator
from uavmec_gym._env.single import INFO_KEYS, TERM_NAMES
from uavmec_gym._env.view import View
from uavmec_gym._errors import InputError, check_choice, shown, whole_number
from uavmec_gym._scenario.model import Scenario, ScenarioSource
from uavmec_gym._seeds import checked_seed, episode_seed

_MOST_ENVS = 1_000_000
_INFO_AND_MASK_KEYS = [(key, f"_{key}") for key in INFO_KEYS]


class UAVMECVectorEnv(VectorEnv[Array, Array, Array]):
    """Many `UAVMEC-v0` environments. After `reset(seed=s)`, number i is a single one on seed s+i.

    Args:
        num_envs: How many environments.
        scenario: A preset's name, a TOML or JSON file, or a `Scenario`.
        reward: `"system"` or `"service"` utility. By default, the scenario's objective.
        autoreset_mode: One of Gymnasium's `AutoresetMode`, or its value.
        render_mode: Must be None; `vectorization_mode="sync"` renders and records.
        **overrides: Scenario keys, group by group: `devices={"count": 60}`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioSource = "paper",
        *,
        reward: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: None = None,
        **overrides: Any,
    ) -> None:
        if render_mode is not None or overrides.pop("record", False):
            raise InputError('to render or record, call make_vec with vectorization_mode="sync"')
        if not isinstance(autoreset_mode, AutoresetMode):
            check_choice("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode])
        self._mode = AutoresetMode(autoreset_mode)
        self.metadata = {"autoreset_mode": self._mode, "render_modes": []}
        self.num_envs = whole_number("num_envs", num_envs, 1, _MOST_ENVS)
        self.scenario = Scenario.load(scenario, **overrides)
        self._simulator = Simulator(self.scenario, reward, self.num_envs)
        self.reward_kind = self._simulator.reward_kind
        self.single_observation_space = spaces.observation_space(self.scenario)
        self.single_action_space = spaces.action_space(self.scenario)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._generators: dict[int, np.random.Generator] = {}
        self._plain_steps = 0  # how many more steps neither end nor begin an episode

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Array, dict[str, Any]]:
        """Begin an episode everywhere, or where `options["reset_mask"]` is True."""
        seeds, mask = self._seeds(seed), self._reset_mask(options)
        super().reset(seed=seeds[0])
        observations = self._simulator.observe() if self._generators else None
        return self._restart(mask, seeds, observations), {}

    def _seeds(self, seed: Any) -> list[int | None]:
        if not isinstance(seed, list | tuple | np.ndarray):
            first = checked_seed(seed)
            seed = [None if first is None else first + i for i in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"{len(seed)} seeds were given for {self.num_envs} environments")
        return [checked_seed(each) for each in seed]

    def _reset_mask(self, options: dict[str, Any] | None) -> Array:
        if not options or "reset_mask" not in options:
            return np.ones(self.num_envs, bool)
        mask = np.asarray(options["reset_mask"])
        if mask.dtype != bool or mask.shape != (self.num_envs,):
            raise InputError(f"reset_mask must be {self.num_envs} booleans, not {shown(mask)}")
        if not self._generators and not mask.all():
            raise ResetNeeded("the first reset must include every environment")
        return mask

    def _restart(self, mask: Array, seeds: list[int | None], observations: Array | None) -> Array:
        """Begin episodes where `mask` is True, and put their first observations in place."""
        worlds, episodes = np.flatnonzero(mask), []
        for i in worlds.tolist():
            if seeds[i] is not None or i not in self._generators:
                self._generators[i], _ = seeding.np_random(seeds[i])
            episodes.append(episode_seed(seeds[i], self._generators[i]))
        observations = self._simulator.reset(worlds, episodes, observations)
        self._plain_steps = int(self._simulator.slots_left.min()) - 1
        return observations

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Play one slot everywhere. A bad action raises `ValueError` and changes nothing."""
        actions, count = self._simulator.checked(actions), self.num_envs
        if self._plain_steps <= 0:
            return self._step_at_boundary(actions)
        observations, rewards, reports, terms = self._simulator.step(actions)
        self._plain_steps -= 1
        terminated, truncated = np.zeros(count, bool), np.zeros(count, bool)
        return (
            observations,
            rewards,
            terminated,
            truncated,
            self._infos(reports, terms, ~terminated),
        )

    def _step_at_boundary(
        self, actions: Array
    ) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        resting, ending = self._simulator.slots_left == 0, self._simulator.slots_left == 1
        if resting.any() and (self._mode is AutoresetMode.DISABLED or not self._generators):
            raise ResetNeeded(f"environment {resting.argmax()} has no episode: call reset()")
        observations, rewards, reports, terms = self._simulator.step(actions)
        infos = self._infos(reports, terms, ~resting)
        if ending.any():
            infos = self._end_episodes(ending, observations, infos)
        if resting.any():
            self._restart(resting, [None] * self.num_envs, observations)
        return observations, rewards, ending, np.zeros(self.num_envs, bool), infos

    def _end_episodes(
        self, ended: Array, observations: Array, infos: dict[str, Any]
    ) -> dict[str, Any]:
        """Return the infos of a step in which episodes ended, and reset now if the mode says so."""
        measured = measure(self._simulator.batch, self.scenario)
        last = {"metrics": _masked(measured, ended), "_metrics": ended.copy()}
        if self._mode is not AutoresetMode.SAME_STEP:
            return infos | last
        final = np.full(self.num_envs, None, object)
        for i in np.flatnonzero(ended):
            final[i] = observations[i].copy()
        self._restart(ended, [None] * self.num_envs, observations)
        parts = {key: infos[key] for key in INFO_KEYS}
        if "terms" in infos:
            parts["terms"] = {name: infos["terms"][name] for name in TERM_NAMES}
        return _masked(parts, ~ended) | {
            "final_obs": final,
            "_final_obs": ended.copy(),
            "final_info": _masked(parts, ended) | last,
            "_final_info": ended.copy(),
        }

    def _infos(self, reports: Array, terms: Array, stepped: Array) -> dict[str, Any]:
        infos = _step_infos(reports, stepped)
        if self._simulator.has_terms:
            infos |= _masked({"terms": {name: terms[name] for name in TERM_NAMES}}, stepped)
        return infos

    def view(self, observation: Array) -> View:
        """Return one environment's observation with its values named, in real units."""
        return View(self.scenario, observation)


def _step_infos(reports: Array, stepped: Array) -> dict[str, Any]:
    infos = {}
    for key, mask_key in _INFO_AND_MASK_KEYS:
        infos[key], infos[mask_key] = reports[key], stepped
    return infos


def _masked(columns: dict[str, Any], mask: Array) -> dict[str, Any]:
    """Return columns as Gymnasium's vector infos: zero outside the mask, which is under `_key`."""
    values = {
        key: _masked(column, mask) if isinstance(column, dict) else np.where(mask, column, 0)
        for key, column in columns.items()
    }
    return values | {f"_{key}": mask.copy() for key in columns}
