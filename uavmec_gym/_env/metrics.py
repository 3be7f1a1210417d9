"""An episode's metrics, from the totals that the core keeps."""

import numpy as np

from uavmec_gym._core.records import TERMS, Array, Batch
from uavmec_gym._scenario.model import Scenario


def measure(batch: Batch, scenario: Scenario) -> dict[str, Array]:
    """Return each metric of each world's episode so far. A mean over nothing is NaN."""
    totals, slot_s = batch.episode, scenario.time.slot_s
    system_utility = totals["device_utility"] + totals["server_utility"]
    counts = {
        name: totals[name].copy() for name in ("generated", "completed", "dropped", "expired")
    }
    with np.errstate(invalid="ignore", divide="ignore"):
        return {
            "system_utility": system_utility,
            "processing_rate_ghz": totals["gigacycles"] / (batch.clock["slot"][:, 0] * slot_s),
            "mean_delay_s": totals["delay_s"] / totals["completed"],
            "completion_ratio": totals["completed"] / totals["generated"],
            **{name: totals[name].copy() for name in _SUMS},
            "fairness": _fairness(batch.queues),
            **counts,
            "waiting": batch.devices["queue_length"].sum(axis=1).astype(np.int64),
            "skipped": totals["skipped"].copy(),
            "mbit": totals["mbit"].copy(),
            "objective": _objective(totals, system_utility, scenario.objective.weights),
        }


_SUMS = (
    "service_utility",
    "device_utility",
    "server_utility",
    "device_energy_j",
    "server_energy_j",
    "flight_energy_j",
)


def _objective(totals: Array, system_utility: Array, weights: dict[str, float]) -> Array:
    total: Array = totals["added_objective"].copy()
    for term in TERMS.names or ():
        if weight := weights[term]:
            total += weight * (system_utility if term == "system_utility" else totals[term])
    return total


def _fairness(queues: Array) -> Array:
    """Return Jain's index of the completion ratios of the devices that had a task."""
    ratios = queues["completed"] / np.maximum(queues["generated"], 1)
    active = np.count_nonzero(queues["generated"], axis=1)
    index: Array = ratios.sum(axis=1) ** 2 / (active * (ratios**2).sum(axis=1))
    return index
