"""What the paper's claims about flight and matching need, beyond an episode's metrics."""

import itertools
import math

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._env.single import UAVMECEnv
from uavmec_gym._env.view import View
from uavmec_gym._points import as_points
from uavmec_gym._scenario.routes import PAPER_ENDS
from uavmec_gym.policies._base import Policy
from uavmec_gym.policies._planning.deals import usable_ghz
from uavmec_gym.policies._tjcct.matching import Matching
from uavmec_gym.policies._tjcct.method import TJCCT


def measure_flight(env: UAVMECEnv, policy: Policy) -> dict[str, float]:
    """Return how near the UAVs came to the tasks, to each other and to the paper's destinations."""
    record, time = env.record(), env.scenario.time
    uavs, devices = as_points(record["uav_xy_m"]), as_points(record["device_xy_m"])
    tasks = record["tasks"]
    epochs = np.rint(tasks["arrival_s"] / time.slot_s).astype(int) // time.slots_per_epoch
    to_uavs_m = abs(uavs[epochs] - devices[epochs, tasks["device"]][:, None])
    pairs = itertools.combinations(uavs.T, 2)
    return {
        "task_to_uav_m": float(to_uavs_m.min(axis=1).mean()),
        "least_separation_m": float(min(abs(one - other).min() for one, other in pairs)),
        "farthest_from_destination_m": float(abs(uavs[-1] - PAPER_ENDS).max()),
    }


class AuditedMatching(Matching):
    """Counts the slots whose matching is not stable, or not weakly Pareto optimal."""

    def begin(self) -> None:
        """Count from zero."""
        self.counts = {"matchings": 0, "unstable_matchings": 0, "dominated_matchings": 0}

    def assign(self, view: View, deals: Array, local_utility: Array) -> Array:
        """Match as TJCCT does, and audit the tasks that had a deal."""
        places = super().assign(view, deals, local_utility)
        bidders = (deals["cpu_ghz"] > 0).any(axis=1)
        if bidders.any():
            cores = view.servers["idle_cores"].copy()
            free_ghz = np.array([usable_ghz(server) for server in view.servers.view(np.recarray)])
            market = (deals[bidders], places[bidders], cores, free_ghz)
            self.counts["matchings"] += 1
            self.counts["unstable_matchings"] += has_blocking_pair(*market)
            self.counts["dominated_matchings"] += is_dominated(*market)
        return places


def count_matchings(env: UAVMECEnv, policy: Policy) -> dict[str, float]:
    """Return the counts of a TJCCT whose offloading is an `AuditedMatching`."""
    assert isinstance(policy, TJCCT)
    assert isinstance(policy.offloading, AuditedMatching)
    return dict(policy.offloading.counts)


def _preferred(deals: Array, places: Array) -> Array:
    """Return, as (tasks, servers), the deals that a task would rather have than its place."""
    held = deals["device_utility"][np.arange(len(places)), np.maximum(places, 0)]
    held = np.where(places >= 0, held, -math.inf)
    preferred: Array = (deals["cpu_ghz"] > 0) & (deals["device_utility"] > held[:, None])
    return preferred


def has_blocking_pair(deals: Array, places: Array, cores: Array, free_ghz: Array) -> bool:
    """Return whether a task prefers a server that could fit it by evicting only worse tasks.

    Paper: Theorem 4.
    """
    for i, j in np.argwhere(_preferred(deals, places)):
        worth, cpu_ghz = deals["server_utility"][:, j], deals["cpu_ghz"][:, j]
        kept = (places == j) & (worth >= worth[i])
        if kept.sum() < cores[j] and cpu_ghz[kept].sum() + cpu_ghz[i] <= free_ghz[j]:
            return True
    return False


def is_dominated(deals: Array, places: Array, cores: Array, free_ghz: Array) -> bool:
    """Return whether another matching that fits would leave every task better off.

    Paper: Theorem 5.
    """
    wanted_ghz = np.where(_preferred(deals, places), deals["cpu_ghz"], math.inf)
    return bool(np.isfinite(wanted_ghz).any(axis=1).all()) and _all_fit(wanted_ghz, cores, free_ghz)


def _all_fit(wanted_ghz: Array, cores: Array, free_ghz: Array) -> bool:
    """Try each server for the first task, and then the rest in what is left."""
    if len(wanted_ghz) == 0:
        return True
    servers = np.arange(len(cores))
    return any(
        _all_fit(
            wanted_ghz[1:], cores - (servers == j), free_ghz - (servers == j) * wanted_ghz[0, j]
        )
        for j in np.flatnonzero((cores >= 1) & (wanted_ghz[0] <= free_ghz))
    )
