"""What a worker does: play one episode, or bound one seed."""

import contextlib
import random
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import uavmec_gym
from uavmec_gym._core.records import Array
from uavmec_gym._env.single import UAVMECEnv
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._scenario.setting import REWARDS
from uavmec_gym.benchmarks._run.packing import unpacked
from uavmec_gym.benchmarks._store.stored import Episode
from uavmec_gym.policies._base import Policy

PAPER_METRICS = ("system_utility", "processing_rate_ghz", "mean_delay_s", "completion_ratio")
_CURVE_POINTS = 30
_WARM_UP_SLOTS = 100
_MOST_RECORDED_DEVICE_SLOTS = 10_000_000
_MOST_TRACK_POINTS = 200

Probe = Callable[[UAVMECEnv, Policy], dict[str, float]]

# A Dask worker may have several threads, and they would share the global random generators.
_one_at_a_time = threading.Lock()
_warmed_up: set[str] = set()


class Job(NamedTuple):
    """One episode to run."""

    label: str
    seed: int
    wants_tracks: bool
    version: str = uavmec_gym.__version__


def work(job: Job, pickled_player: bytes) -> Episode:
    """Run a job on a fresh copy of its player. Whatever goes wrong is returned, not raised."""
    try:
        if job.version != uavmec_gym.__version__:
            raise RuntimeError(f"a worker has uavmec-gym {uavmec_gym.__version__}")
        with _one_at_a_time:
            if job.label not in _warmed_up:
                with _fresh(pickled_player, job.seed) as spare:
                    spare.warm_up(job.seed)
                _warmed_up.add(job.label)
            with _fresh(pickled_player, job.seed) as player:
                return player.play(job)
    except (Exception, SystemExit, KeyboardInterrupt):
        return failed(job, traceback.format_exc())


def failed(job: Job, error: str) -> Episode:
    """Return the record of a job that gave no result."""
    text = error.strip().encode(errors="backslashreplace").decode()
    return Episode(policy=job.label, seed=job.seed, error=text)


@contextlib.contextmanager
def _fresh(pickled_player: bytes, seed: int) -> Iterator["Player | Bounder"]:
    """Yield a player that no earlier episode has touched, nor the generators it may draw from."""
    with unpacked(pickled_player) as player:
        random.seed(seed)
        np.random.seed(seed % 2**32)  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            torch.manual_seed(seed)
        yield player


def curve_slots(scenario: Scenario) -> list[int]:
    """Return the counts of slots after which the metrics so far are noted."""
    slots = scenario.time.slots
    return sorted({-(-slots * point // _CURVE_POINTS) for point in range(1, _CURVE_POINTS + 1)})


@dataclass
class Player:
    """A policy in its scenario. A probe measures more at the end, and may read the record."""

    scenario: Scenario
    policy: Policy
    probe: Probe | None = None

    def warm_up(self, seed: int) -> None:
        """Play a few slots, so that loading kernels does not count as decision time."""
        env = UAVMECEnv(self.scenario)
        self._advance(env, self._begin(env, seed), min(_WARM_UP_SLOTS, self.scenario.time.slots))

    def play(self, job: Job) -> Episode:
        """Play one episode."""
        slots = self.scenario.time.slots
        fits = slots * self.scenario.device_count <= _MOST_RECORDED_DEVICE_SLOTS
        wants_tracks = job.wants_tracks and fits
        env = UAVMECEnv(self.scenario, record=wants_tracks or self.probe is not None)
        observation, deciding_s, points = self._begin(env, job.seed), 0.0, []
        for stretch in np.diff([0, *curve_slots(self.scenario)]):
            observation, took_s = self._advance(env, observation, stretch)
            deciding_s += took_s
            points.append(env.metrics())
        return Episode(
            policy=job.label,
            seed=job.seed,
            metrics={**points[-1], **(self.probe(env, self.policy) if self.probe else {})},
            decision_time_us=1e6 * deciding_s / slots,
            curves={name: [point[name] for point in points] for name in PAPER_METRICS},
            tracks=_tracks(env.record()) if wants_tracks else {},
        )

    def _begin(self, env: UAVMECEnv, seed: int) -> Array:
        self.policy.reset(seed=seed)
        return env.reset(seed=seed)[0]

    def _advance(self, env: UAVMECEnv, observation: Array, slots: int) -> tuple[Array, float]:
        """Play some slots. Returns the last observation, and the seconds that the policy took."""
        deciding_s = 0.0
        for _ in range(slots):
            began_s = time.perf_counter()
            action = self.policy(observation)
            deciding_s += time.perf_counter() - began_s
            observation = env.step(action)[0]
        return observation, deciding_s


def _tracks(record: dict[str, Array]) -> dict[str, Any]:
    """Return the positions, thinned and rounded to what a figure can show."""
    count = len(record["uav_xy_m"])
    kept = np.linspace(0, count - 1, min(count, _MOST_TRACK_POINTS)).round().astype(int)
    return {name: record[name][kept].round(1).tolist() for name in ("uav_xy_m", "device_xy_m")}


@dataclass
class Bounder:
    """Stands in for a policy, and scores the upper bound on each utility."""

    scenario: Scenario

    def warm_up(self, seed: int) -> None:
        """Do nothing: the bound is not timed."""

    def play(self, job: Job) -> Episode:
        """Bound one seed."""
        from uavmec_gym.benchmarks._bound import upper_bound  # few workers need its kernels

        bounds = {f"{kind}_utility": upper_bound(self.scenario, job.seed, kind) for kind in REWARDS}
        return Episode(policy=job.label, seed=job.seed, metrics=bounds)
