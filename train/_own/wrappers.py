"""A user's wrappers around the training environments."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium
from gymnasium.spaces import Box
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecEnvWrapper, VecNormalize

from uavmec_gym._errors import InputError, cause_of, shown
from uavmec_gym.policies._by_name import unwrapped
from uavmec_gym.train._own.values import Layer, for_env

# An episode is played behind new wrappers, which would have forgotten their statistics.
_LEARNING = (gymnasium.wrappers.NormalizeObservation, VecNormalize)
_PAYING = (
    gymnasium.RewardWrapper,
    gymnasium.wrappers.TransformReward,
    gymnasium.wrappers.ClipReward,
    gymnasium.wrappers.NormalizeReward,
)


def _is_a(layer: Layer, kinds: Any) -> bool:
    return isinstance(kind := unwrapped(layer.make.thing), type) and issubclass(kind, kinds)


def split(layers: Sequence[Layer]) -> tuple[list[Layer], list[Layer]]:
    """Return the wrappers of each environment, and those of all of them together."""
    single = [layer for layer in layers if not _is_a(layer, VecEnvWrapper)]
    if single != list(layers[: len(single)]):
        raise InputError(
            "wrappers go from the inside out, so a VecEnvWrapper comes after the others"
        )
    return single, list(layers[len(single) :])


def only_pay(layers: Sequence[Layer]) -> bool:
    """Return whether wrappers change nothing but rewards, so that an agent plays without them."""
    return all(map(_only_pays, layers))


def _only_pays(layer: Layer) -> bool:
    kind = unwrapped(layer.make.thing)
    return kind in _PAYING or (
        _is_a(layer, gymnasium.RewardWrapper)
        and (kind.step, kind.reset) == (gymnasium.RewardWrapper.step, gymnasium.Wrapper.reset)
    )


def wrapped_singles(singles: Sequence[Any], layers: Sequence[Layer]) -> VecEnv:
    """Return single environments, each inside Gymnasium's wrappers, as a vector of them."""
    envs = (_wrapped(env, layers, gymnasium.Env) for env in singles)
    builders: list[Callable[[], Any]] = [functools.partial(Monitor, env) for env in envs]
    return DummyVecEnv(builders)


def wrapped_vector(env: VecEnv, layers: Sequence[Layer]) -> VecEnv:
    """Return environments inside Stable-Baselines3's wrappers."""
    outer: VecEnv = _wrapped(env, layers, VecEnv)
    if not isinstance(space := outer.observation_space, Box):
        raise InputError(
            f"the wrappers must leave a Box of observations, not {shown(space)}: "
            "add gymnasium.wrappers:FlattenObservation"
        )
    return outer


def _wrapped(env: Any, layers: Sequence[Layer], kind: type) -> Any:
    for layer in layers:
        name, inner = layer.make.name, env
        try:
            env = for_env(layer)(inner)
        except Exception as error:
            raise InputError(f"the wrapper {name} fails: {cause_of(error)}") from error
        if not isinstance(env, kind):
            raise InputError(f"the wrapper {name} must return a {kind.__name__}, not {shown(env)}")
        added = env
        while added is not inner and added is not None:  # a function may add several
            if isinstance(added, _LEARNING):
                raise InputError(
                    f"the statistics of {type(added).__name__} would be lost with the run. Leave "
                    "it out: a run normalises by itself, unless normalize is false."
                )
            added = vars(added).get("env", vars(added).get("venv"))
    return env
