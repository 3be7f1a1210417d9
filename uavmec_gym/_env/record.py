"""An episode's record: its tasks, its devices and servers, and where everything was."""

from typing import Any

import numpy as np
from numpy.lib.recfunctions import repack_fields

from uavmec_gym._core.records import LOGGED_TASK, OUTCOMES, Array, Batch, fields
from uavmec_gym._env.simulator import Simulator
from uavmec_gym._errors import check_memory
from uavmec_gym._hooks.chain import has_hook
from uavmec_gym._points import as_xy, points_of

_TASK = fields(**{**{name: kind for name, kind, *_ in LOGGED_TASK.descr}, "outcome": "U9"})


class Recorder:
    """Keeps the positions of a batch of one; the core logs its tasks."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator, scenario = simulator, simulator.scenario
        shape = (scenario.time.epochs + 1, scenario.device_count, 2)
        each_slot = sum(value.size for value in self._of_slot().values())
        count = np.prod(shape, dtype=float) + (scenario.time.slots + 1) * each_slot
        check_memory("the recording", 8 * count, "Use fewer devices or epochs.")
        self._by_slot = {
            name: np.zeros((scenario.time.slots + 1, *value.shape))
            for name, value in self._of_slot().items()
        }
        self._device_xy_m = np.zeros(shape)
        self._charge_kj = np.zeros((scenario.time.epochs + 1, scenario.server_count))
        self._slots_per_epoch = scenario.time.slots_per_epoch
        self._slot = self._epoch = 0

    def _of_slot(self) -> dict[str, Array]:
        """Return what extensions add; the heights are under a name that none can have."""
        scenario, values = self._simulator.scenario, self._simulator.noted()
        if has_hook(scenario.extensions, "height_m"):
            heights_m = self._simulator.batch.servers["height_m"][0]
            values[""] = heights_m[scenario.server_count - scenario.uavs.count :]
        return values

    def note(self, slot: int) -> None:
        """Note what extensions add, and the positions and charges if `slot` begins an epoch."""
        batch, self._slot = self._simulator.batch, slot
        for name, value in self._of_slot().items() if self._by_slot else ():
            self._by_slot[name][slot] = value
        self._epoch, into_epoch = divmod(slot, self._slots_per_epoch)
        if into_epoch == 0:
            self._device_xy_m[self._epoch] = as_xy(points_of(batch.devices[0]))
            self._charge_kj[self._epoch] = charge_kj(batch)[0]

    def record(self) -> dict[str, Any]:
        """Return copies of the episode so far."""
        batch, (devices, servers) = self._simulator.batch, self._simulator.as_drawn()
        states = {name: values[: self._slot + 1].copy() for name, values in self._by_slot.items()}
        added: dict[str, Any] = {"uav_height_m": states.pop("")} if "" in states else {}
        added |= {"states": states} if states else {}
        path = batch.path[0, 0, :, : self._epoch + 1].T
        return {
            "tasks": _tasks(batch.log[0, : batch.episode["generated"][0]]),
            "devices": repack_fields(devices[["cpu_ghz", "power_w", "weight"]]).copy(),
            "servers": servers[["cpu_ghz", "cores", "weight"]].astype(
                fields(cpu_ghz=float, cores=np.int64, weight=float)
            ),
            "uav_xy_m": as_xy(path),
            "device_xy_m": self._device_xy_m[: self._epoch + 1].copy(),
            "charge_kj": self._charge_kj[: self._epoch + 1].copy(),
            **added,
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
