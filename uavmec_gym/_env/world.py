"""The single `UAVMEC-v0` world behind any form of the problem."""

from typing import Any

from uavmec_gym._env.single import UAVMECEnv
from uavmec_gym._errors import InputError, shown


def world_of(env: Any) -> UAVMECEnv:
    """Return the world behind one of our environments, through any wrappers."""
    bare = getattr(env, "unwrapped", env)
    world = getattr(bare, "_world", bare)
    if not isinstance(world, UAVMECEnv):
        raise InputError(f"expected one UAVMEC environment, not a batch, nor {shown(env)}")
    return world
