"""Passes an assigned `scenario` from Gymnasium's wrappers and loops on to our environments.

Python would leave it on the outermost object, where nothing reads it, and so does the `set_attr`
of Stable-Baselines3. An environment cannot see what is around it, so those classes get a property.
Around any other environment, it is an ordinary attribute. A class that has the name already is left
alone, and assigning to `unwrapped.scenario` works without any of this.
"""

import contextlib
import warnings
from typing import Any

from gymnasium import Wrapper
from gymnasium.vector import AsyncVectorEnv, SyncVectorEnv, VectorWrapper

from uavmec_gym._errors import InputError
from uavmec_gym._scenario.model import Scenario

MARK = {"package": "uavmec_gym"}  # for `metadata`, which is all that an asynchronous loop keeps
# Their classes have no `scenario` of their own, which a user's class may well have.
_LIBRARIES = ("gymnasium", "stable_baselines3", "sb3_contrib", "uavmec_gym")


def install() -> None:
    """Give Gymnasium's classes the property, unless someone else has taken the name."""
    for kind in (Wrapper, VectorWrapper, SyncVectorEnv, AsyncVectorEnv):
        if not hasattr(kind, "scenario"):
            kind.scenario = property(_get, _set, _delete)  # type: ignore[union-attr]


def _holds_ours(outer: Any) -> bool:
    if isinstance(outer, Wrapper | VectorWrapper) and "env" not in vars(outer):
        return False  # it is still being made
    metadata = getattr(getattr(outer, "unwrapped", None), "metadata", None)
    return isinstance(metadata, dict) and metadata.get("package") == MARK["package"]


def _passes_on(outer: Any) -> bool:
    return type(outer).__module__.partition(".")[0] in _LIBRARIES and _holds_ours(outer)


def _get(outer: Any) -> Any:
    if "scenario" in vars(outer):
        return vars(outer)["scenario"]
    if not _passes_on(outer):
        raise AttributeError(f"{type(outer).__name__!r} object has no attribute 'scenario'")
    return outer.env.get_wrapper_attr("scenario") if isinstance(outer, Wrapper) else _inner(outer)


def _inner(outer: Any) -> Any:
    bare = outer.unwrapped
    is_loop = isinstance(bare, SyncVectorEnv | AsyncVectorEnv)
    return bare.get_attr("scenario")[0] if is_loop else bare.scenario


def _set(outer: Any, value: Any) -> None:
    if not _passes_on(outer):
        if _holds_ours(outer) and not _is_in_force(outer, value):
            warnings.warn(
                f"`scenario` was set on your {type(outer).__name__}, and the environment inside "
                "keeps its own. To change that, assign to `unwrapped.scenario`; in "
                'Stable-Baselines3, call env_method("set_wrapper_attr", "scenario", ...).',
                stacklevel=2,
            )
        vars(outer)["scenario"] = value
    elif isinstance(outer, Wrapper):
        outer.env.set_wrapper_attr("scenario", value)
    elif isinstance(outer, VectorWrapper):
        outer.env.scenario = value  # type: ignore[attr-defined]
    else:
        outer.set_attr("scenario", Scenario.load(value))  # a mistake would end a worker


def _is_in_force(outer: Any, value: Any) -> bool:
    with contextlib.suppress(InputError):
        return bool(Scenario.load(value) == _inner(outer))
    return False


def _delete(outer: Any) -> None:
    if "scenario" not in vars(outer):
        raise AttributeError("scenario")
    del vars(outer)["scenario"]
