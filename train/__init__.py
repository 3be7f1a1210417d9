"""Training with Stable-Baselines3. Needs the `[train]` extra."""

from typing import TYPE_CHECKING, Any

from uavmec_gym._lazy import lazy_attributes, require_extra

if TYPE_CHECKING:
    from uavmec_gym.train._run import train
    from uavmec_gym.train._vec_env import make_vec_env

__all__ = ["make_vec_env", "train"]

_load = lazy_attributes(__name__, make_vec_env="_vec_env", train="_run")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in __all__:
            require_extra("train", "Training")
        return _load(name)
