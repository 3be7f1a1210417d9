"""What all policies share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uavmec_gym._core.records import Array
from uavmec_gym._env.vector import Seeds, UAVMECVectorEnv
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym._errors import InputError, shown
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._seeds import checked_seed
from uavmec_gym.policies._batches.base import PolicyBatch, batch_of
from uavmec_gym.policies._batches.worlds import WeakWorld, fork_at

_POLICY_STREAM = 1  # keeps a policy's draws apart from those of an environment with its seed


def scenario_of(env: Any) -> Scenario:
    """Return the scenario of an environment, wrapped or vectorised, or a scenario itself."""
    if isinstance(env, Scenario):
        return env
    found = getattr(getattr(env, "unwrapped", env), "scenario", None)
    if found is None and hasattr(env, "get_attr"):  # Stable-Baselines3's vector environments
        found = env.get_attr("scenario", 0)[0]
    elif found is None and hasattr(getattr(env, "unwrapped", None), "get_attr"):
        found = env.unwrapped.get_attr("scenario")[0]
    if not isinstance(found, Scenario):
        raise InputError(f"expected a UAVMEC environment or a Scenario, not {shown(env)}")
    return found


def policy_generator(seed: int) -> np.random.Generator:
    """Return the generator that a policy draws from after a reset with a seed."""
    return np.random.default_rng([seed, _POLICY_STREAM])


class Policy:
    """A controller for `UAVMEC-v0`. Subclasses write `act`, and `begin` if they keep a memory.

    A policy reads only the scenario from `env`, which may also be a `Scenario`. It can look
    ahead with `fork`.
    """

    def __init__(self, env: Any) -> None:
        self.scenario = scenario_of(env)
        self.rng = np.random.default_rng()
        self._view = View(self.scenario)
        self._own_world = WeakWorld(env)
        self._batch: PolicyBatch | None = None
        self._has_begun = False

    def reset(self, seed: int | None = None) -> None:
        """Start afresh, and seed `rng` if a seed is given."""
        if (seed := checked_seed(seed)) is not None:
            self.rng = policy_generator(seed)
        self._batch, self._has_begun = None, False

    def begin(self) -> None:
        """Forget the last episode. Called before the first `act`, and at every slot 0."""

    def act(self, view: View) -> Array:
        """Return the action for a view, whose arrays the next call will overwrite."""
        raise NotImplementedError(f"{type(self).__name__} must define act(view)")

    def fork(self, seed: Seeds, num_envs: int = 1) -> UAVMECVectorEnv:
        """Return what `UAVMECEnv.fork` does, for the observation that this policy was called on.

        The world is that of the comparison or form that calls the policy, or else the environment
        that it was made from. It is an error if that world has another observation by now.
        """
        if self._has_begun and not self._view.slots_left:
            raise InputError(
                "this policy cannot fork: its episode is over. A batch ignores the action for an "
                "episode's last observation, so return view.action() where view.slots_left is 0."
            )
        return fork_at(snapshot_of(self._view).observation(), self._own_world, seed, num_envs)

    def __call__(self, observation: ArrayLike) -> Array:
        """Return the action for one observation."""
        return self.act(self._look(observation))

    def _look(self, observation: ArrayLike) -> View:
        view = self._view
        snapshot_of(view).load(observation)
        if not self._has_begun or view.slot == 0:
            self._has_begun = True
            self.begin()
        return view

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Array, None]:
        """Act as Stable-Baselines3's models do. Each row of a batch keeps its own memory."""
        observations = np.asarray(observation)
        if observations.ndim != 2:
            return self(observations), None
        worlds = np.arange(len(observations))
        if self._batch is None or self._batch.size != len(worlds):
            self._batch = None  # so that copies of this policy do not hold it
            batch = batch_of(self, len(worlds))
            batch.forker = self._own_world
            batch.reset(worlds[1:], [int(self.rng.integers(2**63)) for _ in worlds[1:]])
            self._batch = batch
        return self._batch.act(observations, worlds), None
