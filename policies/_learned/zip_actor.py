"""Any Stable-Baselines3 model's `.zip`, as an actor."""

import inspect
import io
import warnings
from pathlib import Path
from typing import Any

from gymnasium.spaces import Discrete

from uavmec_gym._core.records import Array
from uavmec_gym._errors import InputError
from uavmec_gym._lazy import require_extra
from uavmec_gym.policies._base import scenario_of
from uavmec_gym.policies._learned.adapters import spaces_by_id


class ZipActor:
    """The policy inside any algorithm's `.zip`. It is pickled as the file's content."""

    def __init__(self, content: bytes, path: Path) -> None:
        require_extra("train", f"the Stable-Baselines3 model {path}")
        self._content, self._path, self._state = content, path, None
        try:
            data, self._policy = _load_policy(content)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"{path} is not a Stable-Baselines3 model ({cause})") from None
        self._normalised_observations = None
        if data.get("_last_original_obs") is not None:  # only `VecNormalize` leaves this
            self._normalised_observations = data["_last_obs"]
        self._takes_masks = "action_masks" in inspect.signature(self._policy.predict).parameters

    def __reduce__(self) -> tuple[Any, ...]:
        return ZipActor, (self._content, self._path)

    def check_unnormalised(self) -> None:
        """Refuse a model that expects observations scaled by statistics that its file lacks."""
        seen = self._normalised_observations
        if seen is None:
            return
        message = (
            f"{self._path} was trained under VecNormalize, whose statistics are not in the file. "
            "If they scaled the observations, wrap the model in a policy class that applies them."
        )
        if (seen < self._policy.observation_space.low).any():
            raise InputError(message)
        warnings.warn(message, stacklevel=4)

    def env_id(self, env: Any) -> str:
        """Return the id whose spaces the model has."""
        own = (self._policy.observation_space, self._policy.action_space)
        for env_id, spaces in spaces_by_id(scenario_of(env)).items():
            if list(map(_size, own)) == list(map(_size, spaces)):
                return env_id
        raise InputError(
            f"{self._path} has the spaces {own[0]} and {own[1]}, which no environment has in "
            "this scenario. Use the numbers of devices, stations and UAVs that it was trained on."
        )

    def begin(self) -> None:
        """Forget a recurrent policy's state."""
        self._state = None

    def __call__(self, observation: Array, mask: Array | None) -> Any:
        """Return the deterministic action."""
        masks = {"action_masks": mask} if self._takes_masks else {}
        action, self._state = self._policy.predict(
            observation, self._state, deterministic=True, **masks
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
