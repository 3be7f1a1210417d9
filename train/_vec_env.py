"""Stable-Baselines3's vector interface over our batches."""

import copy
import time
from collections.abc import Iterable, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from uavmec_gym._core.records import Array
from uavmec_gym._env.vector import FormVectorEnv, UAVMECVectorEnv
from uavmec_gym._errors import InputError, check_choice
from uavmec_gym._scenario.model import Scenario, ScenarioSource
from uavmec_gym.policies._envs.agents import parallel_vector_env
from uavmec_gym.policies._envs.flight import FlightVectorEnv
from uavmec_gym.policies._envs.offload.env import OffloadVectorEnv

WHOLE, FLIGHT, OFFLOAD = "UAVMEC-v0", "UAVMEC-Flight-v0", "UAVMEC-Offload-v0"
BATCHES: dict[str, Any] = {
    WHOLE: UAVMECVectorEnv,
    FLIGHT: FlightVectorEnv,
    OFFLOAD: OffloadVectorEnv,
}
NEEDS_NO_PARTNER = f"partner is for {FLIGHT} and {OFFLOAD}; on {WHOLE} the agent does it all"
_AS_A_WHOLE = "a batch changes as a whole"


def make_vec_env(
    num_envs: int,
    scenario: ScenarioSource = "paper",
    *,
    seed: int | None = None,
    env_id: str = WHOLE,
    **options: Any,
) -> VecEnv:
    """Return environments for Stable-Baselines3, stepped together in compiled code.

    Args:
        num_envs: How many environments.
        scenario: A preset's name, a TOML or JSON file, or a `Scenario`.
        seed: Environment i begins on `seed + i`. A model's own `seed` replaces this one.
        env_id: Any of the three ids.
        **options: `reward`, `max_episode_steps`, a partial id's `partner`, and scenario keys.
            Where the objective weighs `missed`, as on `uplink`, train on `reward="gain"`. The
            objective itself charges a miss so late that a discounting learner serves nothing.
    """
    check_choice("env_id", env_id, BATCHES)
    if env_id == WHOLE and "partner" in options:
        raise InputError(NEEDS_NO_PARTNER)
    mode = AutoresetMode.SAME_STEP
    env = BatchVecEnv([BATCHES[env_id](num_envs, scenario, autoreset_mode=mode, **options)])
    if seed is not None:
        env.seed(seed)
    return env


def batch_for(form: str, size: int, scenario: Scenario, partner: str, **options: Any) -> Any:
    """Return a batch of an id, or of a kind of agents, with the partner if it has a use for one."""
    if form != WHOLE:
        options["partner"] = partner
    if form in BATCHES:
        return BATCHES[form](size, scenario, **options)
    return parallel_vector_env(size, scenario, agents=form, **options)


class BatchVecEnv(VecEnv):
    """One or more batches with the same spaces, with the episode statistics of a `Monitor`.

    A run gives each batch's `reward_scales`. Its infos then hold only what training reads.
    """

    def __init__(
        self, batches: Sequence[FormVectorEnv], reward_scales: Sequence[float] | None = None
    ) -> None:
        self.batches, self._is_brief = list(batches), reward_scales is not None
        self.kinds = np.repeat(np.arange(len(batches)), [batch.num_envs for batch in batches])
        self._scales = np.array(reward_scales or [1.0] * len(batches))[self.kinds]
        ends = np.cumsum([batch.num_envs for batch in batches]).tolist()
        self._parts = [slice(end - b.num_envs, end) for b, end in zip(batches, ends, strict=True)]
        super().__init__(len(self.kinds), *self._spaces())
        self._next_seeds: list[int | None] = [None] * self.num_envs
        self._next_keys: dict[str, Any] | None = None
        self._returns, self._lengths = np.zeros(self.num_envs), np.zeros(self.num_envs, int)
        self._actions: Any = None
        self._started_at = time.time()

    @property
    def scenario(self) -> Scenario:
        """The first environment's scenario. Assigning one does what `set_attr` does."""
        return self.batches[0].scenario

    @scenario.setter
    def scenario(self, source: ScenarioSource) -> None:
        self.set_attr("scenario", source)

    def _spaces(self) -> tuple[gymnasium.Space[Any], gymnasium.Space[Any]]:
        return self.batches[0].single_observation_space, self.batches[0].single_action_space

    def _reset_batch(self, kind: int, seeds: list[Any], options: dict[str, Any] | None) -> Any:
        return self.batches[kind].reset(seed=seeds, options=options)[0]

    def _step_batch(self, kind: int, actions: Any) -> tuple[Any, ...]:
        return self.batches[kind].step(actions)

    def reset(self) -> Array:
        """Begin an episode everywhere, with the scenario keys of `set_options`."""
        seeds, keys, self._next_keys = self._next_seeds, self._next_keys, None
        parts = [self._reset_batch(k, seeds[part], keys) for k, part in enumerate(self._parts)]
        self._next_seeds = [None] * self.num_envs
        self._returns[:], self._lengths[:] = 0, 0
        return np.concatenate(parts)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Keep a seed for each environment's next `reset`."""
        self._next_seeds = list(super().seed(seed))
        return self._next_seeds

    def set_options(self, options: list[dict[str, Any]] | dict[str, Any] | None = None) -> None:
        """Keep scenario keys for the next `reset`: the same for every environment."""
        if isinstance(options, list):
            if len(options) != self.num_envs or any(each != options[0] for each in options):
                raise InputError(f"{_AS_A_WHOLE}: give one dictionary of options")
            options = options[0]
        self._next_keys = copy.deepcopy(options or None)

    def step_async(self, actions: Array) -> None:
        """Keep the actions for `step_wait`."""
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        """Step every environment, and reset those that end."""
        if self._actions is None:
            raise ResetNeeded("call step_async() before step_wait()")
        if len(self.batches) == 1:
            observations, rewards, terminated, truncated, own = self._step_batch(0, self._actions)
            infos = _info_list(own, self.num_envs, self._is_brief)
        else:
            steps = [self._step_batch(k, self._actions[p]) for k, p in enumerate(self._parts)]
            *columns, own = zip(*steps, strict=True)
            observations, rewards, terminated, truncated = map(np.concatenate, columns)
            infos = [i for s in steps for i in _info_list(s[-1], len(s[2]), self._is_brief)]
        self._count(rewards, terminated, truncated, infos)
        scaled = (rewards.T * self._scales).T  # several agents have a column each
        return observations, scaled.astype(np.float32), terminated | truncated, infos

    def _count(
        self, rewards: Array, terminated: Array, truncated: Array, infos: list[dict[str, Any]]
    ) -> None:
        self._returns += rewards if rewards.ndim == 1 else rewards.mean(axis=1)
        self._lengths += 1
        for i in np.flatnonzero(terminated | truncated):
            elapsed_s = round(time.time() - self._started_at, 6)
            earned, length = float(self._returns[i]), int(self._lengths[i])
            infos[i]["episode"] = {"r": earned, "l": length, "t": elapsed_s}
            infos[i]["TimeLimit.truncated"] = not terminated[i]
            self._returns[i], self._lengths[i] = 0, 0

    def close(self) -> None:
        """Close the batches."""
        for batch in self.batches:
            batch.close()

    def _meant(self, indices: VecEnvIndices) -> Iterable[int]:
        if indices is None:
            return range(self.num_envs)
        return indices if isinstance(indices, Iterable) else [indices]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """Return an attribute of each environment's batch, such as `scenario`."""
        return [getattr(self.batches[self.kinds[i]], attr_name) for i in self._meant(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Assign `scenario` to all environments. It applies from each one's next episode."""
        if set(self._meant(indices)) != set(range(self.num_envs)):
            raise InputError(f"{_AS_A_WHOLE}: cannot set {attr_name!r} on some environments")
        for batch in self.batches:
            batch.set_attr(attr_name, value)

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **options: Any
    ) -> list[Any]:
        """Call `action_masks`, `metrics` or `view` for each environment.

        `set_wrapper_attr`, which reaches through wrappers elsewhere, is `set_attr` here.
        """
        if method_name == "set_wrapper_attr":
            name, value = arguments
            self.set_attr(name, value, indices)
            return [True for _ in self._meant(indices)]
        names = [n for n in ("action_masks", "metrics", "view") if hasattr(self.batches[0], n)]
        check_choice("method of one environment of a batch", method_name, names)
        if method_name == "view":
            return [view(*arguments, **options) for view in self.get_attr("view", indices)]
        found = (batch.call(method_name, *arguments, **options) for batch in self.batches)
        rows = [row for each in found for row in each]
        return [rows[i] for i in self._meant(indices)]

    def env_is_wrapped(
        self,
        wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]],
        indices: VecEnvIndices = None,
    ) -> list[bool]:
        """Report a `Monitor`, whose statistics the infos hold."""
        return [wrapper_class is Monitor for _ in self._meant(indices)]


def _info_list(infos: dict[str, Any], count: int, is_brief: bool) -> list[dict[str, Any]]:
    """Return Gymnasium's infos of a batch as one dictionary for each environment."""
    listed = [{} for _ in range(count)] if is_brief else _rows(infos, count)
    if "final_obs" in infos:
        last = listed if is_brief else _rows(infos["final_info"], count)
        for i in np.flatnonzero(infos["_final_obs"]):
            listed[i] = last[i] | {"terminal_observation": infos["final_obs"][i]}
    return listed


def _rows(infos: dict[str, Any], count: int) -> list[dict[str, Any]]:
    keys = [key for key in infos if not key.startswith(("_", "final_")) and infos[f"_{key}"].any()]
    columns = (
        _rows(infos[key], count) if isinstance(infos[key], dict) else infos[key].tolist()
        for key in keys
    )
    rows = [dict(zip(keys, row, strict=False)) for row in zip(*columns, strict=True)]
    for key in (key for key in keys if not infos[f"_{key}"].all()):
        for i in np.flatnonzero(~infos[f"_{key}"]):
            del rows[i][key]
    return rows or [{} for _ in range(count)]
