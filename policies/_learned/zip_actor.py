"""Any Stable-Baselines3 model, live or in a `.zip`, as an actor."""

import inspect
import io
import sys
import warnings
from pathlib import Path
from typing import Any

from gymnasium.spaces import Discrete, Space

from uavmec_gym._core.records import Array
from uavmec_gym._errors import InputError
from uavmec_gym._lazy import require_extra
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.policies._learned import scaling
from uavmec_gym.policies._learned.adapters import spaces_by_id
from uavmec_gym.policies._learned.scaling import Scaling, Verdict


class DoubtWarning(UserWarning):
    """A policy may not be played as it was meant to be. Reports repeat the text."""


def is_live_model(thing: object) -> bool:
    """Return whether a thing is a Stable-Baselines3 model, without importing that library."""
    algorithms = sys.modules.get("stable_baselines3.common.base_class")
    return algorithms is not None and isinstance(thing, algorithms.BaseAlgorithm)


class ZipActor:
    """The policy inside any algorithm's `.zip`. It is pickled as the file's content."""

    def __init__(self, content: bytes, name: str, scale: Scaling | None = None) -> None:
        require_extra("train", f"the Stable-Baselines3 model {name}")
        import uavmec_gym._render  # noqa: F401  (Stable-Baselines3 imports Matplotlib)

        self._content, self._name, self._scale = content, name, scale
        self._states: dict[str, Any] = {}
        try:
            self._data, self._policy = _load_policy(content)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"{name} is not a Stable-Baselines3 model ({cause})") from None
        self.spaces: tuple[Space[Any], Space[Any]]
        self.spaces = (self._policy.observation_space, self._policy.action_space)
        self.takes_masks = "action_masks" in inspect.signature(self._policy.predict).parameters

    @classmethod
    def of_model(cls, model: Any) -> "ZipActor":
        """Return a copy of a live model, which holds open logs and so cannot be pickled."""
        model.save(file := io.BytesIO())
        return cls(file.getvalue(), f"the {type(model).__name__} model")

    def __reduce__(self) -> tuple[Any, ...]:
        return ZipActor, (self._content, self._name, self._scale)

    def find_scaling(self, origin: Any, is_ours: bool = True) -> None:
        """Take on the `VecNormalize` statistics of a path or live model, or refuse it.

        `is_ours` says that no wrapper changes what the model observes of one of our ids.
        """
        if isinstance(origin, Path):
            verdict = scaling.judge(self._data, self._name, origin, is_ours)
        elif normaliser := origin.get_vec_normalize_env():
            verdict = Verdict(scaling.scaling_of(normaliser))
        else:
            verdict = scaling.judge(self._data, self._name, None, is_ours)
            if origin.get_env() is not None and self._data.get("_last_obs") is None:
                verdict = Verdict()  # the user has just given it an environment without scaling
        self._scale = verdict.scaling
        if verdict.doubt:
            warnings.warn(verdict.doubt, DoubtWarning, stacklevel=2)

    def env_id(self, scenario: Scenario) -> str:
        """Return the id whose spaces the model has."""
        by_id, said = spaces_by_id(scenario), "{} has the spaces {} and {}"
        for env_id, spaces in by_id.items():
            if self.spaces == tuple(spaces):
                return env_id
        said = said.format(self._name, *self.spaces)
        for env_id, spaces in by_id.items():
            if list(map(_size, self.spaces)) == list(map(_size, spaces)):
                raise InputError(
                    f"{said}, but {env_id} has {spaces[0]} and {spaces[1]}, so it was trained "
                    "behind a wrapper. Let it play behind that one: benchmarks.Agent(model, env)."
                )
        raise InputError(
            f"{said}, which no environment has in this scenario. "
            "Use the numbers of devices, stations and UAVs that it was trained on."
        )

    def begin(self) -> None:
        """Forget a recurrent policy's state."""
        self._states.clear()

    def __call__(self, observation: Array, mask: Array | None, agent: str = "") -> Any:
        """Return the deterministic action. Each agent that shares the model has its own state."""
        masks = {"action_masks": mask} if self.takes_masks else {}
        seen = self._scale(observation) if self._scale else observation
        action, self._states[agent] = self._policy.predict(
            seen, self._states.get(agent), deterministic=True, **masks
        )
        return action


def _size(space: Any) -> Any:
    return int(space.n) if isinstance(space, Discrete) else space.shape


def _load_policy(content: bytes) -> tuple[dict[str, Any], Any]:
    from stable_baselines3.common.save_util import load_from_zip_file

    # Schedules are pickled code, which need not load in another Python, and acting needs none.
    unused = dict.fromkeys(("learning_rate", "lr_schedule", "clip_range", "exploration_schedule"))
    loaded: Any = load_from_zip_file(io.BytesIO(content), custom_objects=unused, device="cpu")
    data, parameters, _ = loaded
    options = {**data["policy_kwargs"], **({"use_sde": True} if data.get("use_sde") else {})}
    spaces = (data["observation_space"], data["action_space"])
    policy = data["policy_class"](*spaces, lambda _: 0.0, **options)
    policy.load_state_dict(parameters["policy"])
    return data, policy
