"""What all policies share."""

import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uavmec_gym._core.records import Array
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym._errors import InputError, shown
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._seeds import checked_seed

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


class Policy:
    """A controller for `UAVMEC-v0`. Subclasses write `act`, and `begin` if they keep a memory.

    A policy reads only the scenario from `env`, which may also be a `Scenario`.
    """

    def __init__(self, env: Any) -> None:
        self.scenario = scenario_of(env)
        self.rng = np.random.default_rng()
        self._view = View(self.scenario)
        self._copies: list[Policy] = []
        self._has_begun = False

    def reset(self, seed: int | None = None) -> None:
        """Start afresh, and seed `rng` if a seed is given."""
        if (seed := checked_seed(seed)) is not None:
            self.rng = np.random.default_rng([seed, _POLICY_STREAM])
        self._copies, self._has_begun = [], False

    def begin(self) -> None:
        """Forget the last episode. Called before the first `act`, and at every slot 0."""

    def act(self, view: View) -> Array:
        """Return the action for a view, whose arrays the next call will overwrite."""
        raise NotImplementedError(f"{type(self).__name__} must define act(view)")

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
        if len(self._copies) != len(observations) - 1:
            self._copies = []
            self._copies = [self._copy() for _ in observations[1:]]
        policies = [self, *self._copies]
        return np.stack([act(row) for act, row in zip(policies, observations, strict=True)]), None

    def _copy(self) -> "Policy":
        twin = copy.deepcopy(self, {id(self.scenario): self.scenario})
        twin.reset(int(self.rng.integers(2**63)))
        return twin
