"""An episode's record: its tasks, its devices and servers, and where everything was."""

import numpy as np
from numpy.lib.recfunctions import repack_fields

from uavmec_gym._core.records import LOGGED_TASK, OUTCOMES, Array, Batch, fields
from uavmec_gym._errors import check_memory
from uavmec_gym._points import as_xy, points_of
from uavmec_gym._scenario.model import Scenario

_TASK = fields(**{**{name: kind for name, kind, *_ in LOGGED_TASK.descr}, "outcome": "U9"})


class Recorder:
    """Keeps the positions of a batch of one; the core logs its tasks."""

    def __init__(self, scenario: Scenario) -> None:
        shape = (scenario.time.epochs + 1, scenario.device_count, 2)
        check_memory(
            "the recording", 8 * np.prod(shape, dtype=float), "Use fewer devices or epochs."
        )
        self._device_xy_m = np.zeros(shape)
        self._charge_kj = np.zeros((scenario.time.epochs + 1, scenario.server_count))
        self._slots_per_epoch = scenario.time.slots_per_epoch
        self._epoch = 0

    def note(self, batch: Batch, slot: int) -> None:
        """Note the positions and charges if `slot` begins an epoch."""
        self._epoch, into_epoch = divmod(slot, self._slots_per_epoch)
        if into_epoch == 0:
            self._device_xy_m[self._epoch] = as_xy(points_of(batch.devices[0]))
            self._charge_kj[self._epoch] = charge_kj(batch)[0]

    def record(self, batch: Batch) -> dict[str, Array]:
        """Return copies of the episode so far."""
        path = batch.path[0, 0, :, : self._epoch + 1].T
        return {
            "tasks": _tasks(batch.log[0, : batch.episode["generated"][0]]),
            "devices": repack_fields(batch.devices[0][["cpu_ghz", "power_w", "weight"]]).copy(),
            "servers": batch.servers[0][["cpu_ghz", "cores", "weight"]].astype(
                fields(cpu_ghz=float, cores=np.int64, weight=float)
            ),
            "uav_xy_m": as_xy(path),
            "device_xy_m": self._device_xy_m[: self._epoch + 1].copy(),
            "charge_kj": self._charge_kj[: self._epoch + 1].copy(),
        }


def charge_kj(batch: Batch) -> Array:
    """Return (worlds, servers): what is in each battery, or infinity without one."""
    charge: Array = batch.servers["spare_kj"] + batch.loads["reserve_j"] / 1000
    return charge


def _tasks(log: Array) -> Array:
    tasks = log.astype(_TASK)
    tasks["outcome"] = np.array(OUTCOMES)[log["outcome"]]
    in_order: Array = tasks[np.lexsort((tasks["device"], tasks["arrival_s"]))]
    return in_order
