"""The native batches of the partnered forms, with the surface of Gymnasium's `SyncVectorEnv`."""

import functools
import os
import warnings
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv

from uavmec_gym._core.records import Array
from uavmec_gym._env.form import checked_mode
from uavmec_gym._env.infos import single_info
from uavmec_gym._env.single import UAVMECEnv
from uavmec_gym._env.vector import FormVectorEnv, Result
from uavmec_gym._errors import InputError
from uavmec_gym._scenario.model import ScenarioSource
from uavmec_gym._seeds import checked_seed
from uavmec_gym.policies._batches.copying import NoCopyError
from uavmec_gym.policies._by_name import unwrapped
from uavmec_gym.policies._envs.batch.handles import Handle, Handles
from uavmec_gym.policies._envs.partnered import PartneredForm


class _OfEach(tuple[Any, ...]):
    """A value for each environment, as a loop gives. It also serves as the batch's single one."""

    whole: Any = None
    __hash__ = tuple.__hash__

    def __getattr__(self, name: str) -> Any:
        return getattr(None if name.startswith("_") else self.whole, name)

    def __index__(self) -> int:
        return int(self.whole)

    def __eq__(self, other: object) -> bool:
        return tuple(self) == other if isinstance(other, tuple) else bool(self.whole == other)

    def __ne__(self, other: object) -> bool:
        return not self == other


class PartVectorEnv(FormVectorEnv):
    """A vector environment of the partnered form that a subclass names."""

    _FORM: type[PartneredForm]
    copy, observation_mode = True, "same"

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioSource = "paper",
        *,
        partner: Any = "tjcct",
        **options: Any,
    ) -> None:
        build = functools.partial(self._FORM, partner=partner)
        super().__init__(build, num_envs, scenario, **options)
        self.metadata = UAVMECEnv.metadata | {"autoreset_mode": self.autoreset_mode}
        self._handles = Handles()
        # A loop autoresets these in its next step, even if one was reset by itself meanwhile.
        self._due = np.zeros(self.num_envs, bool)

    def _step_at_boundary(self, actions: Any) -> Result:
        self._resting = self._resting | self._due
        result = super()._step_at_boundary(actions)
        self._due = self._resting & (self.autoreset_mode is AutoresetMode.NEXT_STEP)
        return result

    def _restart(self, mask: Array, seeds: list[int | None] | None = None) -> Any:
        self._due = self._due & ~mask
        return super()._restart(mask, seeds)

    def _look_ahead(self) -> None:
        super()._look_ahead()
        self._plain_until *= not self._due.any()

    @property
    def envs(self) -> list[Handle]:
        """A handle for each environment, with the methods of a single one."""
        if not self._handles:
            self._handles = Handles(Handle(self, i) for i in range(self.num_envs))
        return self._handles

    @envs.setter
    def envs(self, _: Any) -> None:
        Handles.refuse()

    @property
    def env_fns(self) -> list[Callable[[], Any]]:
        """What makes each environment as a single one."""
        return [each.spec.make for each in self.envs]

    @property
    def np_random(self) -> Any:
        """Each environment's generator."""
        return self._of_each("np_random", super().np_random)

    @np_random.setter
    def np_random(self, value: np.random.Generator) -> None:
        vars(VectorEnv)["np_random"].fset(self, value)  # `super()` cannot set

    @property
    def np_random_seed(self) -> Any:
        """The seed of each environment's generator."""
        return self._of_each("np_random_seed", super().np_random_seed)

    def _of_each(self, name: str, whole: Any) -> _OfEach:
        values = _OfEach(self.call(name))
        values.whole = whole
        return values

    def render(self) -> tuple[Any, ...]:
        """Warn, as environments without a `render_mode` do."""
        return self.call("render")

    def call(self, name: str, *arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        """Return an attribute, or a method's result, for each environment."""
        if name in self._METHODS_OF_EACH and not (arguments or keywords):
            rows = super().call(name)
            return tuple(map(_as_numbers, rows)) if name == "metrics" else rows
        found = (getattr(each, name) for each in self.envs)
        return tuple(each(*arguments, **keywords) if callable(each) else each for each in found)

    def set_attr(self, name: str, values: Any) -> None:
        """Set an attribute of each environment, to one value or to one of a list."""
        if name == "scenario":
            super().set_attr(name, values)
            return
        each = values if isinstance(values, list | tuple) else [values] * self.num_envs
        if len(each) != self.num_envs:
            raise InputError(f"{len(each)} values were given for {self.num_envs} environments")
        for handle, value in zip(self.envs, each, strict=True):
            setattr(handle, name, value)

    def reset_one(self, i: int, seed: int | None, options: Any) -> tuple[Any, dict[str, Any]]:
        """Begin an episode in one environment."""
        seeds, mask = [checked_seed(seed)] * self.num_envs, self._all == i
        self._read_options(options, mask)
        if not self._has_begun:  # a world cannot be observed before its first episode
            self._curriculum.move_on()
            self._forms.begin(self._curriculum.form, ~mask, [0] * (self.num_envs - 1))
        return super()._restart(mask, seeds)[i], {}

    def step_one(self, i: int, action: Any) -> Result:
        """Play one step in one environment, without an autoreset."""
        if self._resting[i]:
            raise ResetNeeded("the episode is over or has not begun: call reset()")
        actions = self._curriculum.form.checked([action] * self.num_envs)
        observations, rewards, reports, terms = self._forms.play(actions, self._all == i)
        info = single_info(reports[i : i + 1], terms[i : i + 1], self._forms.have_terms())
        self._began_at[i] -= 1
        terminated = self._forms.gather(lambda form: form.simulator.slots_left == 0).item(i)
        truncated: Any = self._steps - self._began_at.item(i) >= self._limit
        self._resting = self._resting | ((self._all == i) & (terminated or truncated))
        self._look_ahead()
        if terminated:
            info["metrics"] = self.envs[i].metrics()
        return observations[i], rewards.item(i), terminated, truncated, info


def _as_numbers(metrics: dict[str, Any]) -> dict[str, float]:
    return {name: value.item() for name, value in metrics.items()}


def batch_or_singles(
    batch: Callable[..., VectorEnv[Any, Any, Any]], env_id: str, num_envs: int = 1, **options: Any
) -> VectorEnv[Any, Any, Any]:
    """Return a batch for `make_vec`, or single environments in turn where only they can serve."""
    if options.get("render_mode") is None and not options.get("record"):
        try:
            return batch(num_envs, **options)
        except NoCopyError as error:
            is_made_anew = isinstance(unwrapped(options["partner"]), type | str | os.PathLike)
            shared = "" if is_made_anew else ", and all share it"
            warnings.warn(f"{error} So environments are stepped in turn{shared}.", stacklevel=3)
    mode = checked_mode(options.pop("autoreset_mode", AutoresetMode.NEXT_STEP))
    make = functools.partial(gymnasium.make, env_id, **options)
    return SyncVectorEnv([make] * num_envs, autoreset_mode=mode)
