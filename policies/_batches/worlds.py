"""How a policy finds the world that it plays in, only ever to fork it."""

import contextlib
import weakref
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from uavmec_gym._core.records import Array
from uavmec_gym._env.vector import FormVectorEnv, UAVMECVectorEnv
from uavmec_gym._errors import InputError

# Takes `seed`, `num_envs` and which world of a batch. Gives None where there is no such world.
Forker = Callable[[Any, int, int], UAVMECVectorEnv | None]

# It is the caller who knows, so a policy inside another finds the world too, and none holds it.
_played: ContextVar[tuple[tuple[Forker, int], ...]] = ContextVar("played", default=())


class WeakWorld:
    """The `Forker` of the environment that a policy was made from. Its copies have none."""

    def __init__(self, env: Any = None) -> None:
        bare = getattr(env, "unwrapped", env)
        self._env = weakref.ref(bare) if hasattr(type(bare), "fork") else None

    def __reduce__(self) -> tuple[Any, ...]:
        return WeakWorld, ()

    def __call__(self, seed: Any, num_envs: int, index: int) -> UAVMECVectorEnv | None:
        env: Any = self._env and self._env()
        if env is None or index >= getattr(env, "num_envs", 1):
            return None
        which = {"index": index} if isinstance(env, FormVectorEnv) else {}
        try:
            fork: UAVMECVectorEnv = env.fork(seed, num_envs, **which)
        except ResetNeeded:
            return None
        return fork


@contextlib.contextmanager
def playing(forker: Forker, index: int = 0) -> Iterator[None]:
    """Tell the policies that are called meanwhile which world they play in."""
    token = _played.set(((forker, index), *_played.get()))
    try:
        yield
    finally:
        _played.reset(token)


def fork_at(observation: Array, own: Forker, seed: Any, num_envs: int) -> UAVMECVectorEnv:
    """Return a fork of the world, played or a policy's own, whose present observation this is."""
    has_world = False
    for forker, index in (*_played.get(), (own, 0)):
        if (fork := forker(seed, num_envs, index)) is not None:
            if np.array_equal(fork.observe()[0], observation):
                return fork
            has_world = True
    if has_world:
        raise InputError(
            "this policy cannot fork: it was not last called on its world's present observation. "
            "Make it from the environment that it plays in, call it as policy(observation) or "
            "through predict, and let no wrapper change the observation."
        )
    raise InputError(
        "this policy has no running world to fork. Make it from the environment that it plays in, "
        "not from a Scenario or as a copy, and for a batch call predict on all its observations. "
        "A comparison and a form with a partner give it their world by themselves."
    )
