"""One environment of a native batch, as `envs.envs[i]` gives it."""

import copy
import dataclasses
import warnings
from typing import Any, NoReturn

import gymnasium
import numpy as np

from uavmec_gym._env.single import UAVMECEnv
from uavmec_gym._errors import InputError
from uavmec_gym._scenario.model import Scenario

_OF_BATCHES = ("num_envs", "vectorization_mode", "autoreset_mode", "disable_env_checker")
_FIXED = ("partner", "reward", "record", "render_mode", "max_episode_steps", *Scenario.model_fields)
_USE_A_LOOP = 'give make_vec vectorization_mode="sync"'


class Handle(gymnasium.Env[Any, Any]):
    """Has a single environment's methods, and works on one row of a batch."""

    metadata = UAVMECEnv.metadata

    def __init__(self, batch: Any, index: int) -> None:
        self._batch, self._index = batch, index
        spaces = batch.single_observation_space, batch.single_action_space
        self.observation_space, self.action_space = copy.deepcopy(spaces) if index else spaces
        for space in (self.observation_space, self.action_space) if index else ():
            space.seed()  # or it would repeat the samples of the first

    def __setattr__(self, name: str, value: Any) -> None:
        if name.lstrip("_") in _FIXED:
            warnings.warn(f"setting {name} changes nothing: give it to make_vec", stacklevel=2)
        if name in ("step", "reset", "metrics"):
            raise InputError(f"a native batch would not call your {name}: {_USE_A_LOOP}")
        super().__setattr__(name, value)

    @property
    def spec(self) -> Any:  # type: ignore[override]
        """The spec of such an environment by itself."""
        if (spec := self._batch.spec) is None:
            return None
        kwargs = {name: value for name, value in spec.kwargs.items() if name not in _OF_BATCHES}
        limit = kwargs.pop("max_episode_steps", None)
        limit = None if limit == -1 else limit
        return dataclasses.replace(spec, kwargs=kwargs, max_episode_steps=limit)

    @property
    def scenario(self) -> Any:
        """The batch's scenario."""
        return self._batch.scenario

    @scenario.setter
    def scenario(self, source: Any) -> None:
        if self._batch.num_envs > 1:
            raise InputError(
                "a batch changes its scenario as a whole: assign to `envs.unwrapped.scenario`, "
                f"or {_USE_A_LOOP}"
            )
        self._batch.scenario = source

    @property
    def reward_kind(self) -> Any:
        """What the rewards add up to."""
        return self._batch.reward_kind

    @property
    def np_random(self) -> Any:
        """The generator that draws the seeds of this environment's episodes."""
        return self._batch.generators[self._index][0]

    @np_random.setter
    def np_random(self, value: np.random.Generator) -> None:
        self._batch.generators[self._index] = value, -1

    @property
    def np_random_seed(self) -> Any:
        """The seed of `np_random`."""
        return self._batch.generators[self._index][1]

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        """Begin an episode in this environment alone."""
        return self._batch.reset_one(self._index, seed, options)

    def step(self, action: Any) -> Any:
        """Play one step in this environment alone."""
        return self._batch.step_one(self._index, action)

    def fork(self, seed: Any, num_envs: int = 1) -> Any:
        """Return what a single environment's `fork` does."""
        return self._batch.fork(seed, num_envs, index=self._index)

    def metrics(self) -> dict[str, float]:
        """Return the metrics of the episode so far."""
        return {name: values.item(self._index) for name, values in self._batch.metrics().items()}

    @property
    def action_masks(self) -> Any:
        """The method that says which actions the present task may take, if the form has one."""
        masks = self._batch.action_masks
        return lambda: masks()[self._index]

    def record(self) -> NoReturn:
        """Refuse: `make_vec` gives single environments where they record."""
        raise InputError("nothing was recorded: make the environment with record=True")

    def render(self) -> None:
        """Warn: `make_vec` gives single environments where they render."""
        gymnasium.logger.warn("render() needs an environment made with a render_mode")


class Handles(list[Handle]):
    """A list that cannot take another environment, which the batch would never step."""

    @staticmethod
    def refuse(*_: Any) -> NoReturn:
        """Say how to get environments that can be replaced."""
        raise InputError(
            f"a native batch's environments cannot be replaced: use wrappers=, or {_USE_A_LOOP}"
        )

    __setitem__ = __delitem__ = refuse
