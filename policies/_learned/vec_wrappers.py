"""What the wrappers of a live Stable-Baselines3 model's `VecEnv` do to an observation."""

import functools
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box, Space

from uavmec_gym._core.records import Array
from uavmec_gym.policies._learned.scaling import Scaling, scaling_of

Step = Scaling | Callable[[Array], Array]  # it may remember, so each episode needs a copy


class Chain(NamedTuple):
    """Steps that turn an observation of `space` into what a model sees."""

    space: Space[Any]
    steps: list[Step]
    unknown: list[str]  # the wrappers whose effect is not among the steps


class _Stack:
    """`VecFrameStack`: the latest observations, with zeros for those before the episode."""

    def __init__(self, count: int, axis: int) -> None:
        self._count, self._axis = count, axis
        self._frames: deque[Array] = deque(maxlen=count)

    def __call__(self, observation: Array) -> Array:
        if not self._frames:
            self._frames.extend([np.zeros_like(observation)] * self._count)
        self._frames.append(np.array(observation))
        return np.concatenate(self._frames, self._axis)


def _newest(count: int, axis: int, frames: Array) -> Array:
    return np.split(frames, count, axis)[-1]


def chain_of(model: Any, offered: Space[Any] | None = None) -> Chain:
    """Return a model's chain. An environment that has `offered` may stack frames by itself."""
    from stable_baselines3.common import vec_env

    passive = (vec_env.VecMonitor, vec_env.VecCheckNan, vec_env.VecVideoRecorder)
    layer, space, given = model.get_env(), model.observation_space, None
    steps: list[Step] = []
    unknown, unstack = [], list[Step]()
    while isinstance(layer, vec_env.VecEnvWrapper):
        inner = layer.venv
        is_scaled_inside = vec_env.unwrap_vec_normalize(inner) is not None
        if isinstance(layer, vec_env.VecNormalize):
            steps[:0] = filter(None, [scaling_of(layer)])
        elif isinstance(layer, vec_env.VecFrameStack) and isinstance(space, Box):
            shape = layer.stacked_obs.n_stack, layer.stacked_obs.repeat_axis
            if space == offered:
                if not is_scaled_inside:
                    break
                # Frames are scaled one by one and padded afterwards, so they are stacked anew.
                given, unstack = space, [functools.partial(_newest, *shape)]
            steps.insert(0, _Stack(*shape))
            space = inner.observation_space
        elif layer.observation_space != inner.observation_space:
            # Only an environment that does this wrapper's work has the right space.
            unknown += [type(layer).__name__] * is_scaled_inside
            break
        elif not isinstance(layer, passive):
            unknown.append(type(layer).__name__)
        layer = inner
    return Chain(space if given is None else given, unstack + steps, unknown)
