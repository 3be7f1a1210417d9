"""Stable-Baselines3's vector interface over the batched core."""

import time
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from uavmec_gym._core.records import Array
from uavmec_gym._env.single import INFO_KEYS
from uavmec_gym._env.spaces import FLOAT32, as_array
from uavmec_gym._env.vector import UAVMECVectorEnv
from uavmec_gym._errors import InputError
from uavmec_gym._scenario.model import ScenarioSource


def make_vec_env(
    num_envs: int, scenario: ScenarioSource = "paper", *, seed: int | None = None, **options: Any
) -> VecEnv:
    """Return `UAVMEC-v0` environments for Stable-Baselines3, stepped in one kernel call.

    Args:
        num_envs: How many environments.
        scenario: A preset's name, a TOML or JSON file, or a `Scenario`.
        seed: Environment i begins on `seed + i`. A model's own `seed` replaces this one.
        **options: `reward`, and scenario keys by group.
    """
    env = BatchVecEnv([same_step_batch(num_envs, scenario, **options)])
    if seed is not None:
        env.seed(seed)
    return env


def same_step_batch(num_envs: int, scenario: ScenarioSource, **options: Any) -> UAVMECVectorEnv:
    """Return a batch that resets as Stable-Baselines3 expects."""
    return UAVMECVectorEnv(num_envs, scenario, autoreset_mode=AutoresetMode.SAME_STEP, **options)


class BatchVecEnv(VecEnv):
    """One or more batches with the same spaces, with the episode statistics of a `Monitor`."""

    def __init__(self, batches: Sequence[UAVMECVectorEnv]) -> None:
        self.batches = list(batches)
        self.kinds = np.repeat(np.arange(len(batches)), [batch.num_envs for batch in batches])
        self._bounds = np.cumsum([batch.num_envs for batch in batches])[:-1]
        spaces = (batches[0].single_observation_space, batches[0].single_action_space)
        super().__init__(len(self.kinds), *spaces)
        self._returns = np.zeros(self.num_envs)
        self._actions: Array | None = None
        self._started_at = time.time()

    def reset(self) -> Array:
        """Begin an episode everywhere."""
        seeds = np.split(np.array(self._seeds, object), self._bounds)
        parts = [b.reset(seed=list(s))[0] for b, s in zip(self.batches, seeds, strict=True)]
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = 0
        return np.concatenate(parts)

    def step_async(self, actions: Array) -> None:
        """Keep the actions for `step_wait`."""
        shape = (self.num_envs, *(self.action_space.shape or ()))
        self._actions = as_array("the batch of actions", actions, FLOAT32, shape)

    def step_wait(self) -> VecEnvStepReturn:
        """Step every environment, and reset those that end."""
        if self._actions is None:
            raise ResetNeeded("call step_async() before step_wait()")
        parts = zip(self.batches, np.split(self._actions, self._bounds), strict=True)
        steps = [batch.step(actions) for batch, actions in parts]
        observations, rewards, dones = (np.concatenate([s[k] for s in steps]) for k in range(3))
        lengths = [batch.scenario.time.slots for batch in self.batches]
        infos = [info for step in steps for info in _info_list(step[-1])]
        self._returns += rewards
        for i in np.flatnonzero(dones):
            elapsed_s = round(time.time() - self._started_at, 6)
            length = lengths[self.kinds[i]]
            infos[i]["episode"] = {"r": float(self._returns[i]), "l": length, "t": elapsed_s}
            self._returns[i] = 0
        return observations, rewards.astype(np.float32), dones, infos

    def close(self) -> None:
        """Close the batches."""
        for batch in self.batches:
            batch.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """Return an attribute of each environment's batch, such as `scenario`."""
        return [getattr(self.batches[self.kinds[i]], attr_name) for i in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Refuse: the environments of a batch have no attributes of their own."""
        raise InputError(f"cannot set {attr_name!r} on one environment of a batch")

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **options: Any
    ) -> list[Any]:
        """Call `view` for each environment. No other method belongs to a single one."""
        if method_name != "view":
            raise InputError(f"cannot call {method_name!r} on one environment of a batch")
        return [view(*arguments, **options) for view in self.get_attr("view", indices)]

    def env_is_wrapped(
        self,
        wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]],
        indices: VecEnvIndices = None,
    ) -> list[bool]:
        """Report a `Monitor`, whose statistics the infos hold."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]


def _info_list(infos: dict[str, Any]) -> list[dict[str, Any]]:
    """Return Gymnasium's infos of a batch as one dictionary for each environment."""
    # The episodes of a batch are equally long and begin together, so they end together.
    last = infos.get("final_info", infos)
    rows = zip(*(last[key].tolist() for key in INFO_KEYS), strict=True)
    listed = [dict(zip(INFO_KEYS, row, strict=True)) for row in rows]
    if "final_info" in infos:
        metrics = {name: v.tolist() for name, v in last["metrics"].items() if name[0] != "_"}
        for i, info in enumerate(listed):
            info["metrics"] = {name: values[i] for name, values in metrics.items()}
            info["terminal_observation"] = infos["final_obs"][i]
            info["TimeLimit.truncated"] = False
    return listed
