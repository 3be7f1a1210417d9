"""Any form as Gymnasium's vector environment: all worlds in the same threaded kernel calls."""

import collections
import functools
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from uavmec_gym._core.records import Array
from uavmec_gym._env.curriculum import Curriculum, HasCurriculum, load_scenario
from uavmec_gym._env.form import Form, Generations, Step, WholeForm, checked_mode
from uavmec_gym._env.infos import batch_infos, masked, only_where
from uavmec_gym._env.simulator import Simulator
from uavmec_gym._env.view import View
from uavmec_gym._errors import InputError, check_choice, shown, whole_number
from uavmec_gym._forwarding import MARK
from uavmec_gym._scenario.model import Scenario, ScenarioSource
from uavmec_gym._seeds import checked_seed, episode_seed

_MOST_ENVS = 1_000_000
_NO_LIMIT = sys.maxsize // 2
_AS_A_WHOLE = "a batch changes its scenario as a whole"
_FORK_STREAM = 2  # keeps a fork's later episodes apart from an environment's on the same seed

Seeds = int | Sequence[int | None] | None
Result = tuple[Any, Any, Array, Array, dict[str, Any]]


class FormVectorEnv(HasCurriculum[Form], VectorEnv[Any, Any, Array]):
    """Seeds, autoresets, time limits and infos, for the form that `build` makes of a scenario."""

    _METHODS_OF_EACH: tuple[str, ...] = ("metrics",)

    def __init__(
        self,
        build: Callable[..., Form],
        num_envs: int,
        scenario: ScenarioSource,
        *,
        reward: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        **overrides: Any,
    ) -> None:
        if overrides.pop("render_mode", None) is not None or overrides.pop("record", False):
            raise InputError(
                "a batch neither renders nor records: use single environments, "
                'as make_vec does with vectorization_mode="sync"'
            )
        overrides.pop("disable_env_checker", None)  # Gymnasium has no checker for batches
        self._mode = checked_mode(autoreset_mode)
        self.metadata = {"autoreset_mode": self._mode, "render_modes": [], **MARK}
        self.num_envs = whole_number("num_envs", num_envs, 1, _MOST_ENVS)
        limit = _NO_LIMIT if max_episode_steps in (None, -1) else max_episode_steps
        self._limit = whole_number("max_episode_steps", limit, 1, _NO_LIMIT)
        build = functools.partial(build, reward=reward, size=self.num_envs, record=False)
        self._curriculum = Curriculum(build, load_scenario(scenario, overrides))
        self._forms = Generations(form := self._curriculum.form)
        self.single_observation_space, self.single_action_space = form.spaces[:2]
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        # Each environment's generator, with its seed.
        self.generators = collections.defaultdict[int, Any](seeding.np_random)
        self._has_begun = False
        self._all, self._resting = np.arange(self.num_envs), np.ones(self.num_envs, bool)
        self._steps, self._began_at = 0, np.zeros(self.num_envs, np.int64)
        self._plain_until = 0  # up to this step, none ends or begins an episode

    @property
    def autoreset_mode(self) -> AutoresetMode:
        """When an environment whose episode has ended begins the next."""
        return self._mode

    def reset(
        self,
        *,
        seed: Seeds = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """Begin an episode everywhere, or where `options["reset_mask"]` is True.

        Scenario keys in `options` apply from this reset on.
        """
        seeds, mask = self._seeds(seed), np.ones(self.num_envs, bool)
        if isinstance(options, Mapping) and "reset_mask" in options:
            options = dict(options)
            mask = self._checked_mask(options.pop("reset_mask"))
        self._read_options(options, mask)
        super().reset(seed=seeds[0])
        return self._restart(mask, seeds), {}

    def _read_options(self, options: Any, mask: Array) -> None:
        keys = options.keys() if isinstance(options, Mapping) else set()
        if not mask.all() and keys & {"scenario", *Scenario.model_fields}:
            raise InputError(f"{_AS_A_WHOLE}: reset every environment, or assign `scenario`")
        self._curriculum.read(options)

    def _seeds(self, seed: Any) -> list[int | None]:
        if not isinstance(seed, list | tuple | np.ndarray):
            first = checked_seed(seed)
            seed = [None if first is None else first + i for i in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"{len(seed)} seeds were given for {self.num_envs} environments")
        return [checked_seed(each) for each in seed]

    def _checked_mask(self, reset_mask: Any) -> Array:
        mask = np.asarray(reset_mask)
        if mask.dtype != bool or mask.shape != (self.num_envs,):
            raise InputError(f"reset_mask must be {self.num_envs} booleans, not {shown(mask)}")
        if not self._has_begun and not mask.all():
            raise ResetNeeded("the first reset must include every environment")
        return mask

    def _restart(self, mask: Array, seeds: list[int | None] | None = None) -> Any:
        """Begin episodes where `mask` is True, and return every environment's observation."""
        episodes = []
        for i in np.flatnonzero(mask).tolist():
            seed = seeds[i] if seeds else None
            if seed is not None:
                self.generators[i] = seeding.np_random(seed)
            episodes.append(episode_seed(seed, self.generators[i][0]))
        self._curriculum.move_on()
        self._forms.begin(self._curriculum.form, mask, episodes)
        self._set_running(mask)
        return self._forms.gather(lambda form: form.observe())

    def _set_running(self, mask: Array) -> None:
        self._resting, self._began_at[mask] = self._resting & ~mask, self._steps
        self._has_begun = True
        self._look_ahead()

    def _look_ahead(self) -> None:
        self._plain_until = 0
        if len(self._forms) == 1 and not self._resting.any():
            first_end = self._steps + self._curriculum.form.least_steps_left()
            self._plain_until = min(first_end, int(self._began_at.min()) + self._limit) - 1

    def step(self, actions: Any) -> Result:
        """Play one step everywhere. A bad action raises `ValueError` and changes nothing."""
        form, count = self._curriculum.form, self.num_envs
        if self._steps >= self._plain_until:
            return self._step_at_boundary(form.checked(actions))
        observations, rewards, reports, terms = form.play(form.checked(actions), self._all)
        self._steps += 1
        terminated, truncated = np.zeros(count, bool), np.zeros(count, bool)
        infos = batch_infos(reports, terms if form.simulator.has_terms else None, ~terminated)
        return observations, rewards, terminated, truncated, infos

    def _step_at_boundary(self, actions: Any) -> Result:
        resting, running = self._resting, ~self._resting
        is_any_resting = resting.any()
        if is_any_resting and (self._mode is not AutoresetMode.NEXT_STEP or not self._has_begun):
            raise ResetNeeded(f"environment {resting.argmax()} has no episode: call reset()")
        step = self._forms.play(actions, running)
        self._steps += 1
        terminated = running & self._forms.gather(lambda form: form.simulator.slots_left == 0)
        truncated = running & (self._steps - self._began_at >= self._limit)
        self._resting = ended = terminated | truncated
        if self._mode is AutoresetMode.SAME_STEP and ended.any():
            infos = self._final_infos(step, ended, terminated)
            observations = self._restart(ended)
        else:
            infos = self._infos(step, running) | self._last_infos(terminated)
            observations = self._restart(resting) if is_any_resting else step.observations
        return observations, step.rewards, terminated, truncated, infos

    def _infos(self, step: Step, mask: Array) -> dict[str, Any]:
        terms = only_where(step.terms, mask) if self._forms.have_terms() else None
        return batch_infos(only_where(step.reports, mask), terms, mask)

    def _last_infos(self, terminated: Array) -> dict[str, Any]:
        return masked({"metrics": self.metrics()}, terminated) if terminated.any() else {}

    def _final_infos(self, step: Step, ended: Array, terminated: Array) -> dict[str, Any]:
        """Return the infos of a step that also begins the next episode of those that ended."""
        going_on, last = self._infos(step, ~ended), self._infos(step, ended.copy())
        finals: dict[str, Any] = {
            name: _rows(value, ended) for name, value in self._finals(step).items()
        }
        finals["final_info"] = last | self._last_infos(terminated)
        return going_on | finals | {f"_{name}": ended.copy() for name in finals}

    def _finals(self, step: Step) -> dict[str, Any]:
        return {"final_obs": step.observations}

    def metrics(self) -> dict[str, Array]:
        """Return each metric of each environment's episode so far."""
        measured: dict[str, Array] = self._gather(lambda form: form.simulator.metrics())
        return measured

    def fork(self, seed: Seeds, num_envs: int = 1, *, index: int | None = None) -> "Fork":
        """Return what `UAVMECEnv.fork` does, for environment number `index` of this batch."""
        if index is None and self.num_envs > 1:
            raise InputError(f"say which of the {self.num_envs} environments to fork, by index=")
        index = whole_number("index", 0 if index is None else index, 0, self.num_envs - 1)
        (form := self._forms.form_of(index)).check_forkable()
        if self._resting[index]:
            raise ResetNeeded(f"environment {index} has no episode: call reset()")
        return Fork(form.simulator, seed, num_envs, index)

    def _gather(self, read: Callable[[Any], Any]) -> Any:
        if not self._has_begun:
            raise ResetNeeded("there is no episode yet: call reset()")
        return self._forms.gather(read)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Return what `call` does, as Gymnasium's own vector environments do."""
        return self.call(name)

    def call(self, name: str) -> tuple[Any, ...]:
        """Return an attribute, or a method's result, for each environment."""
        shared = ("scenario", "reward_kind", "render_mode", "metadata", "spec")
        spaces = ("observation_space", "action_space")
        check_choice("attribute of a batch", name, (*self._METHODS_OF_EACH, *shared, *spaces))
        if name in self._METHODS_OF_EACH:
            return tuple(_rows(getattr(self, name)(), np.ones(self.num_envs, bool)))
        return (getattr(self, f"single_{name}" if name in spaces else name),) * self.num_envs

    def set_attr(self, name: str, values: Any) -> None:
        """Assign `scenario`: one for all, or the same one for each."""
        check_choice("attribute to set on a batch", name, ("scenario",))
        if isinstance(values, list | tuple):
            if len(values) != self.num_envs or any(each != values[0] for each in values):
                raise InputError(f"{_AS_A_WHOLE}: give one scenario, not {shown(values)}")
            values = values[0]
        self.scenario = values


def _rows(values: Any, mask: Array) -> Array:
    """Return each environment's own copy of its part of some arrays; None outside the mask."""
    rows = np.full(len(mask), None, object)
    for i in np.flatnonzero(mask):
        is_dict = isinstance(values, dict)
        rows[i] = {k: v[i].copy() for k, v in values.items()} if is_dict else values[i].copy()
    return rows


class UAVMECVectorEnv(FormVectorEnv):
    """Many `UAVMEC-v0` environments. After `reset(seed=s)`, number i is a single one on seed s+i.

    Args:
        num_envs: How many environments.
        scenario: A preset's name, a TOML or JSON file, or a `Scenario`.
        reward: By default, the scenario's objective. Train on `"gain"` if that has a weight on
            `missed`. `"system"` and `"service"` are the utilities.
        autoreset_mode: One of Gymnasium's `AutoresetMode`, or its value.
        max_episode_steps: Truncate episodes after so many steps.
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
        max_episode_steps: int | None = None,
        render_mode: None = None,
        **overrides: Any,
    ) -> None:
        super().__init__(
            WholeForm,
            num_envs,
            scenario,
            reward=reward,
            autoreset_mode=autoreset_mode,
            max_episode_steps=max_episode_steps,
            render_mode=render_mode,
            **overrides,
        )

    def view(self, observation: Array) -> View:
        """Return one environment's observation with its values named, in real units."""
        return View(self.scenario, observation)

    def observe(self) -> Array:
        """Return every environment's present observation."""
        observations: Array = self._gather(lambda form: form.observe())
        return observations


class Fork(UAVMECVectorEnv):
    """Copies of one world in its present slot, each with a future of its own."""

    def __init__(self, source: Simulator, seed: Seeds, num_envs: int, index: int) -> None:
        source.check_forkable(index)
        super().__init__(num_envs, source.scenario, reward=source.reward_kind)
        self._fork_seeds = [
            episode_seed(None, np.random.default_rng()) if each is None else each
            for each in self._seeds(seed)
        ]
        self._curriculum.form.simulator.go_on_from(source, index, self._fork_seeds)
        self._set_running(np.ones(self.num_envs, bool))

    def _restart(self, mask: Array, seeds: list[int | None] | None = None) -> Any:
        # Generators are slow to make, and most forks never begin another episode.
        for i in set(np.flatnonzero(mask).tolist()) - self.generators.keys():
            self.generators[i] = np.random.default_rng([self._fork_seeds[i], _FORK_STREAM]), -1
        return super()._restart(mask, seeds)
