"""Any Stable-Baselines3 model, live or in a `.zip`, as an actor."""

import copy
import inspect
import io
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gymnasium.spaces import Discrete, Space

from uavmec_gym._core.records import Array
from uavmec_gym._errors import InputError, cause_of
from uavmec_gym._lazy import require_extra
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.policies._learned import scaling
from uavmec_gym.policies._learned.adapters import spaces_by_id
from uavmec_gym.policies._learned.vec_wrappers import Step, chain_of


class DoubtWarning(UserWarning):
    """A policy may not be played as it was meant to be. Reports repeat the text."""


def is_live_model(thing: object) -> bool:
    """Return whether a thing is a Stable-Baselines3 model, without importing that library."""
    algorithms = sys.modules.get("stable_baselines3.common.base_class")
    return algorithms is not None and isinstance(thing, algorithms.BaseAlgorithm)


def takes_masks(policy: Any) -> bool:
    """Return whether a Stable-Baselines3 policy wants to know which choices are possible."""
    return "action_masks" in inspect.signature(policy.predict).parameters


class ZipActor:
    """The policy inside any algorithm's `.zip`. It is pickled as the file's content."""

    def __init__(self, content: bytes, name: str, steps: Sequence[Step] = ()) -> None:
        require_extra("train", f"the Stable-Baselines3 model {name}")
        self._content, self._name, self._steps = content, name, list(steps)
        self._states: dict[str, Any] = {}
        self._steps_by_agent: dict[str, list[Step]] = {}
        try:
            self._data, self._policy = _load_policy(content)
        except Exception as error:
            cause = cause_of(error)
            raise InputError(f"{name} is not a Stable-Baselines3 model ({cause})") from None
        self.spaces: tuple[Space[Any], Space[Any]]
        self.spaces = (self._policy.observation_space, self._policy.action_space)
        self.takes_masks = takes_masks(self._policy)

    @classmethod
    def of_model(cls, model: Any, offered: Space[Any] | None = None) -> "ZipActor":
        """Return a copy of a live model, which holds open logs and so cannot be pickled.

        It scales and stacks as the model's `VecEnv` does. `offered` is what it will observe.
        """
        chain = chain_of(model, offered)
        model.save(file := io.BytesIO())
        actor = cls(file.getvalue(), _name_of(model), chain.steps)
        actor.spaces = (chain.space, actor.spaces[1])
        if chain.unknown:
            _warn(
                f"{_name_of(model)} plays without {', '.join(chain.unknown)}, "
                "which may alter its observations or actions."
            )
        return actor

    def __reduce__(self) -> tuple[Any, ...]:
        return ZipActor, (self._content, self._name, self._steps)

    def find_scaling(self, origin: Any, is_ours: bool = True) -> None:
        """Take on the `VecNormalize` statistics of a path or live model, or refuse it.

        `is_ours` says that no wrapper changes what the model observes of one of our ids.
        """
        if isinstance(origin, Path):
            verdict = scaling.judge(self._data, self._name, origin, is_ours)
        else:
            verdict = scaling.judge_live(origin, self._name, is_ours)
        if verdict.scaling:
            self._steps = [verdict.scaling]
        _warn(verdict.doubt)

    def env_id(self, scenario: Scenario) -> str:
        """Return the id whose spaces the model has."""
        by_id = spaces_by_id(scenario)
        for env_id, spaces in by_id.items():
            if self.spaces == tuple(spaces):
                return env_id
        said = f"{self._name} has the spaces {self.spaces[0]} and {self.spaces[1]}"
        for env_id, spaces in by_id.items():
            if list(map(_size, self.spaces)) == list(map(_size, spaces)):
                raise InputError(
                    f"{said}, but {env_id} has {spaces[0]} and {spaces[1]}, so it was trained "
                    "behind a wrapper. Let it play behind that one: benchmarks.Agent(model, env)."
                )
        raise InputError(
            f"{said}, which no environment has in this scenario. "
            "Use the numbers of devices, stations and UAVs, and the extensions, that it was "
            "trained on. If that was under VecFrameStack, give compare the model itself, "
            "loaded with such an env."
        )

    def begin(self) -> None:
        """Forget stacked frames, and a recurrent policy's state."""
        self._steps_by_agent.clear()
        self._states.clear()

    def __call__(self, observation: Array, mask: Array | None, agent: str = "") -> Any:
        """Return the deterministic action. Each agent that shares the model has its own state."""
        masks = {"action_masks": mask} if self.takes_masks else {}
        if agent not in self._steps_by_agent:
            self._steps_by_agent[agent] = copy.deepcopy(self._steps)
        for step in self._steps_by_agent[agent]:
            observation = step(observation)
        action, self._states[agent] = self._policy.predict(
            observation, self._states.get(agent), deterministic=True, **masks
        )
        return action


def doubt_bare_predict(model: Any) -> None:
    """Warn if a live model, whose own `predict` is to be called, may need scaled observations."""
    name = _name_of(model)
    try:
        is_plain = not (chain_of(model).steps or scaling.judge_live(model, name, False).doubt)
    except InputError:
        is_plain = False
    if not is_plain:
        _warn(
            f"{name} may have been trained under VecNormalize, but one that a class "
            "or function returns gets its observations as they are. Give the model or its .zip."
        )


def _name_of(model: Any) -> str:
    return f"the {type(model).__name__} model"


def _warn(doubt: str) -> None:
    if doubt:
        warnings.warn(doubt, DoubtWarning, stacklevel=3)


def _size(space: Any) -> Any:
    return int(space.n) if isinstance(space, Discrete) else space.shape


def _load_policy(content: bytes) -> tuple[dict[str, Any], Any]:
    import torch
    from sb3_contrib.ars.policies import ARSPolicy
    from stable_baselines3.common.save_util import load_from_zip_file

    # Schedules are pickled code, which need not load in another Python, and acting needs none.
    unused = dict.fromkeys(("learning_rate", "lr_schedule", "clip_range", "exploration_schedule"))
    unused |= dict.fromkeys(("delta_std", "delta_std_schedule"))
    loaded: Any = load_from_zip_file(io.BytesIO(content), custom_objects=unused, device="cpu")
    data, parameters, _ = loaded
    options = {**data["policy_kwargs"], **({"use_sde": True} if data.get("use_sde") else {})}
    spaces = (data["observation_space"], data["action_space"])
    schedule = () if issubclass(data["policy_class"], ARSPolicy) else (lambda _: 0.0,)
    with torch.random.fork_rng([]):  # drawing first weights must not move the user's generator
        policy = data["policy_class"](*spaces, *schedule, **options)
    policy.load_state_dict(parameters["policy"])
    return data, policy
