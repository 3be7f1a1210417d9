"""The compiled code of the simplest rules."""

from uavmec_gym._core import action as layout
from uavmec_gym._core.jit import entry
from uavmec_gym._core.records import (
    DROP,
    LOCAL,
    WAIT,
    Array,
)
from uavmec_gym._core.scene import SceneArrays
from uavmec_gym.policies._planning.deals import in_time_locally


@entry
def run_locally_or_drop(arrays: SceneArrays, action: Array) -> None:
    """Write local-only choices into an action of zeros."""
    for i in range(len(arrays.devices)):
        device = arrays.devices[i]
        if device.queue_length:
            place = DROP if not in_time_locally(device) else WAIT if device.cpu_wait_s else LOCAL
            layout.write_choice(layout.device_row(arrays.rules[0], action, i), place, 0.0, 0.0)
