"""The three ids."""

import inspect
from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec


class _NativeIfPossible(EnvSpec):
    """A spec whose native batch stands back where `make_vec` asks for what only a loop can do.

    Such calls got Gymnasium's synchronous batch in release 0.1.0, and must keep working.
    `make_vec` refuses them as soon as it sees a native one, and offers no other hook.
    """

    @property
    def vector_entry_point(self) -> Any:
        frame = inspect.currentframe()
        caller = frame.f_back if frame else None
        if caller and caller.f_code is gymnasium.make_vec.__code__ and _needs_loop(caller.f_locals):
            return None
        return vars(self)["vector_entry_point"]

    @vector_entry_point.setter
    def vector_entry_point(self, value: Any) -> None:
        vars(self)["vector_entry_point"] = value


def _needs_loop(arguments: dict[str, Any]) -> bool:
    is_asked = arguments.get("wrappers") or arguments.get("vector_kwargs")
    return bool(is_asked) and arguments.get("vectorization_mode") is None


def register() -> None:
    """Register the ids, each with a native batch."""
    gymnasium.register(
        "UAVMEC-v0",
        entry_point="uavmec_gym:UAVMECEnv",
        vector_entry_point="uavmec_gym:UAVMECVectorEnv",
    )
    gymnasium.register(
        "UAVMEC-Flight-v0",
        entry_point="uavmec_gym.policies:FlightEnv",
        vector_entry_point="uavmec_gym.policies._envs.flight:make_batch",
    )
    gymnasium.register(
        "UAVMEC-Offload-v0",
        entry_point="uavmec_gym.policies:OffloadEnv",
        vector_entry_point="uavmec_gym.policies._envs.offload.env:make_batch",
    )
    for env_id in ("UAVMEC-Flight-v0", "UAVMEC-Offload-v0"):
        gymnasium.registry[env_id].__class__ = _NativeIfPossible
