"""A partnered form on a batch of one, with the methods of a single environment."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from uavmec_gym._core.records import Array
from uavmec_gym._env.curriculum import Curriculum, HasCurriculum
from uavmec_gym._env.infos import single_info
from uavmec_gym._env.single import UAVMECEnv, follow
from uavmec_gym._env.vector import Seeds, UAVMECVectorEnv
from uavmec_gym._scenario.model import ScenarioSource
from uavmec_gym._seeds import checked_seed, episode_seed
from uavmec_gym._specs import HasSpec
from uavmec_gym.policies._envs.partnered import PartneredForm

AnyForm = TypeVar("AnyForm", bound=PartneredForm)


class OneWorld(HasCurriculum[AnyForm]):
    """Plays a form, while a `UAVMEC-v0` follows its world to record and show it."""

    def __init__(
        self,
        build: Callable[..., AnyForm],
        scenario: ScenarioSource,
        *,
        partner: Any = "tjcct",
        reward: str | None = None,
        record: bool = False,
        **options: Any,
    ) -> None:
        self._world = UAVMECEnv(scenario, reward=reward, record=record, **options)
        self.render_mode = self._world.render_mode
        build = functools.partial(build, reward=reward, size=1, record=record, partner=partner)
        self._curriculum = Curriculum(build, self._world.scenario)
        self._only = np.arange(1)
        self._has_begun = self._is_running = False

    def _begin(self, seed: int) -> Any:
        """Begin an episode, and return the batch's observations."""
        self._curriculum.move_on()
        form = self._curriculum.form
        form.after_slot = functools.partial(follow, self._world)
        form.begin(self._only, [seed])
        self._has_begun = self._is_running = True
        return form.observe()

    def _check_running(self) -> None:
        if not self._is_running:
            raise ResetNeeded("the episode is over or has not begun: call reset()")

    def _begun_form(self) -> AnyForm:
        if not self._has_begun:
            raise ResetNeeded("there is no episode yet: call reset()")
        return self._curriculum.form

    def _play(self, actions: Any) -> tuple[Any, Any, dict[str, Any]]:
        """Return the batch's observations and rewards after a step, and its `info`."""
        form = self._curriculum.form
        observations, rewards, reports, terms = form.play(actions, self._only)
        info = single_info(reports, terms, form.simulator.has_terms)
        self._is_running = form.simulator.slots_left.item() > 0
        if not self._is_running:
            info["metrics"] = self._world.metrics()
        return observations, rewards, info

    def fork(self, seed: Seeds, num_envs: int = 1) -> UAVMECVectorEnv:
        """Return a batch of `UAVMEC-v0`, without a partner, as `UAVMECEnv.fork` does."""
        self._curriculum.form.check_forkable()
        return self._world.fork(seed, num_envs)

    def metrics(self) -> dict[str, float]:
        """Return the metrics of the episode so far."""
        return self._world.metrics()

    def record(self) -> dict[str, Array]:
        """Return the episode so far, as `UAVMEC-v0` does."""
        return self._world.record()

    def render(self) -> Any:
        """Return the present slot as an RGB array, or show it in a window."""
        return self._world.render()

    def close(self) -> None:
        """Close the window, if there is one."""
        self._world.close()


class PartEnv(OneWorld[AnyForm], HasSpec, gymnasium.Env[Array, Any]):
    """A Gymnasium environment in which a partner policy decides what the agent does not."""

    metadata = UAVMECEnv.metadata

    def __init__(
        self, build: Callable[..., AnyForm], scenario: ScenarioSource, **options: Any
    ) -> None:
        super().__init__(build, scenario, **options)
        self.observation_space, self.action_space = self._curriculum.form.spaces

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Begin an episode, and play up to the agent's first decision.

        Scenario keys in `options` apply from this reset on.
        """
        seed = checked_seed(seed)
        self._curriculum.read(options)
        super().reset(seed=seed)
        return self._begin(episode_seed(seed, self.np_random))[0], {}

    def _step(self, actions: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        observations, rewards, info = self._play(actions)
        return observations[0], rewards.item(), not self._is_running, False, info
