"""The three ids."""

import copyreg

import gymnasium
from gymnasium.envs.registration import EnvSpec

from uavmec_gym._specs import ENTRY_POINTS, reduce_spec


def register() -> None:
    """Register the ids, each with a native batch."""
    for env_id, (single, batch) in ENTRY_POINTS.items():
        gymnasium.register(env_id, entry_point=single, vector_entry_point=batch)
    copyreg.pickle(EnvSpec, reduce_spec)  # `make_vec` works on a copy of the spec
