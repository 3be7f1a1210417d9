"""Room to read a batch's observations in, for the kernels that decide for many worlds.

Each thread works in one row of the scenes and of its kernel's own working arrays.
"""

from typing import NamedTuple

from uavmec_gym._core.jit import spliced
from uavmec_gym._core.records import Array
from uavmec_gym._core.scene import SceneArrays, load

TASKS, FLIGHT = 1, 2  # what a call is to decide; their sum is everything


class Scenes(NamedTuple):
    """`SceneArrays` with a first axis that counts the threads."""

    rules: Array  # (1,)
    units: Array
    clock: Array
    devices: Array
    servers: Array
    upload_s: Array


class Call(NamedTuple):
    """What one call is to do."""

    observations: Array
    actions: Array
    wanted: int


@spliced
def arrays_in(scenes: Scenes, row: int) -> SceneArrays:
    """Return one thread's scene."""
    return SceneArrays(
        scenes.rules,
        scenes.clock[row],
        scenes.devices[row],
        scenes.servers[row],
        scenes.upload_s[row],
    )


@spliced
def show(scenes: Scenes, arrays: SceneArrays, observation: Array) -> bool:
    """Show an observation in a thread's scene. Returns False for one outside the box."""
    return load(arrays, scenes.units, observation, observation[:0])
