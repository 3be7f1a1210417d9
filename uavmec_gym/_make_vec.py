"""Leads `gymnasium.make_vec` to its own loop where our native batch cannot serve.

It refuses wrappers as soon as a spec names a native batch, and offers no hook. So this relies on
its internals: it copies the spec, and pops `wrappers` and `vector_kwargs` from the copy's keywords
with its own arguments as the defaults. Should it stop, it still makes the native batch, and refuses
those two arguments in its own words unless it is given `vectorization_mode="sync"`.
"""

from typing import Any, Self

from gymnasium.envs.registration import EnvSpec

# Each id's entry point, and that of its native batch.
ENTRY_POINTS = {
    "UAVMEC-v0": ("uavmec_gym:UAVMECEnv", "uavmec_gym:UAVMECVectorEnv"),
    "UAVMEC-Flight-v0": (
        "uavmec_gym.policies:FlightEnv",
        "uavmec_gym.policies._envs.flight:make_batch",
    ),
    "UAVMEC-Offload-v0": (
        "uavmec_gym.policies:OffloadEnv",
        "uavmec_gym.policies._envs.offload.env:make_batch",
    ),
}


class _Watched(dict[str, Any]):
    """Keywords that notice when `make_vec` asks for what only a loop of environments can do."""

    needs_loop = False

    def pop(self, key: str, *default: Any) -> Any:
        value = super().pop(key, *default)
        self.needs_loop |= key in ("wrappers", "vector_kwargs") and bool(value)
        return value


class ChoosingSpec(EnvSpec):
    """An `EnvSpec` whose copies name their native batch only where that can serve."""

    _watched = _Watched()

    @property
    def vector_entry_point(self) -> Any:
        """The native batch, unless that would drop a wrapper or another entry point."""
        batch = vars(self)["vector_entry_point"]
        is_other = any(b == batch and one != self.entry_point for one, b in ENTRY_POINTS.values())
        return None if is_other or self.additional_wrappers or self._watched.needs_loop else batch

    @vector_entry_point.setter
    def vector_entry_point(self, value: Any) -> None:
        vars(self)["vector_entry_point"] = value

    @classmethod
    def copy_of(cls, spec: EnvSpec) -> Self:
        """Return a shallow copy of any spec, as one of this class."""
        copy = object.__new__(cls)
        copy.__setstate__(vars(spec))
        return copy

    def __reduce__(self) -> Any:
        state = vars(self) | {"kwargs": dict(self.kwargs), "_watched": None}
        return object.__new__, (type(self),), state

    def __setstate__(self, state: dict[str, Any]) -> None:
        watched = _Watched(state["kwargs"])
        vars(self).update(state, kwargs=watched, _watched=watched)

    def __setattr__(self, name: str, value: Any) -> None:
        if isinstance(vars(self).get("kwargs"), _Watched):  # users, and YAML, get a plain dict
            vars(self)["kwargs"] = dict(self.kwargs)
        super().__setattr__(name, value)
