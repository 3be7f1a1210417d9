"""A comparison's episodes as arrays and estimates: the inner side of `Results`."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._result_names import DECISION_TIME, GAP_SHARE, SHARES
from uavmec_gym.benchmarks._store import statistics
from uavmec_gym.benchmarks._store.pooling import runs_by_policy
from uavmec_gym.benchmarks._store.statistics import Estimate
from uavmec_gym.benchmarks._store.stored import BOUND, FLOOR, Episode, Key, Manifest


class Scores:
    """What tables, figures and verdicts read. A policy here may be several training runs."""

    def __init__(self, manifest: Manifest, episodes: dict[Key, Episode]) -> None:
        self.manifest, self.log = manifest, episodes
        self.runs = runs_by_policy(manifest)
        self._rows = runs_by_policy(manifest, by_hash=True) | self.runs
        asked = [entry.label for entry in manifest.policies]
        self.labels = [*asked, *self._rows]  # every name that stands for a policy
        asked += [BOUND] * manifest.bound
        keys = [(label, seed) for label in asked for seed in manifest.seeds]
        self._failed = [episodes[key] for key in keys if key in episodes and episodes[key].error]
        self._finished = {k: episodes[k] for k in keys if k in episodes and not episodes[k].error}
        self._played = [episode for episode in self._finished.values() if episode.policy != BOUND]
        measured = dict.fromkeys(name for episode in self._played for name in episode.metrics)
        self.policies = tuple(self.runs)
        self.reference = next((p for p in self.policies if p.lower() == "tjcct"), self.policies[0])
        self.objective: dict[str, float] = manifest.scenario.get("objective") or {}  # its weights
        self.main_metric = "objective" if self.objective else "system_utility"
        self.shares = ((GAP_SHARE,) if self.objective else tuple(SHARES)) if manifest.bound else ()
        self.metrics = (*measured, DECISION_TIME, *self.shares)
        self.seeds = tuple(manifest.seeds)
        self.has_played = bool(self._played)

    @property
    def episodes(self) -> list[dict[str, Any]]:
        """The rows of `episodes.csv`: `policy`, `seed`, then the metrics by name."""
        return [{"policy": e.policy, "seed": e.seed, **e.metrics} for e in self._played]

    @property
    def failures(self) -> list[dict[str, Any]]:
        """The `policy`, `seed` and `error` of each episode that failed."""
        return [
            {"policy": e.policy or "the bound", "seed": e.seed, "error": e.error}
            for e in self._failed
        ]

    @property
    def summary(self) -> list[dict[str, Any]]:
        """The rows of `summary.csv`: one for each policy and metric."""
        return [self._summarise(p, metric) for p in self.policies for metric in self.metrics]

    def mean(self, policy: str, metric: str) -> Estimate:
        """Return a metric's mean and its 95% interval."""
        return statistics.estimate(self.values(policy, metric))

    def difference(self, policy: str, other: str, metric: str) -> Estimate:
        """Return the mean of `policy` minus `other` on the same seeds, and its 95% interval."""
        return statistics.paired(self.values(policy, metric), self.values(other, metric))

    def _summarise(self, policy: str, metric: str) -> dict[str, Any]:
        values = self.values(policy, metric)
        difference = statistics.UNKNOWN
        if policy != self.reference:
            difference = self.difference(policy, self.reference, metric)
        return {
            "policy": policy,
            "metric": metric,
            **statistics.estimate(values)._asdict(),
            "episodes": int(np.count_nonzero(~np.isnan(values))),
            "runs": len(values),
            "run_sd": statistics.run_spread(values),
            "reference": self.reference,
            "difference": difference.mean,
            "difference_low": difference.low,
            "difference_high": difference.high,
            "significant": statistics.excludes_zero(difference),
        }

    def _grid(self, policy: str) -> list[list[Episode | None]]:
        """Return a policy's episodes by run and seed, with None for those that are missing."""
        runs = self._rows.get(policy, [policy])  # or else one run of a row, or the bound
        return [[self._finished.get((run, seed)) for seed in self.seeds] for run in runs]

    def values(self, policy: str, metric: str) -> Array:
        """Return a metric as (runs, seeds), with NaN where there is none."""
        if metric == "objective":  # format 1 knew none but system utility
            metric = self.main_metric
        if metric == GAP_SHARE:
            ends = (self.values(BOUND, end) for end in (FLOOR, "objective"))
            return statistics.share_of_gap(self.values(policy, "objective"), *ends)
        if metric in SHARES:
            bounds = self.values(BOUND, SHARES[metric])
            return self.values(policy, SHARES[metric]) / np.where(bounds > 0, bounds, np.nan)
        return np.array([[_value(e, metric) for e in run] for run in self._grid(policy)], float)

    def curves(self, policy: str, metric: str) -> Array:
        """Return a metric so far as (times, runs, seeds)."""
        blank = [math.nan] * len(self.manifest.curve_times_s)
        curves = [
            [e.curves.get(metric, blank) if e else blank for e in run] for run in self._grid(policy)
        ]
        return np.moveaxis(np.array(curves, float), -1, 0)

    def tracks(self, policy: str) -> dict[str, Array]:
        """Return the positions in the first run's first episode, if they were kept."""
        episode = self._grid(policy)[0][0]
        tracks = episode.tracks if episode else {}
        kept = {n: np.array(xy, float).reshape(len(xy), len(xy[0]), 2) for n, xy in tracks.items()}
        if episode and (heights := episode.uav_height_m):
            kept["height_slots"] = np.array(list(heights))
            kept["uav_height_m"] = np.array(list(heights.values()), float)
        return kept

    def early_ends(self, policy: str) -> list[int]:
        """Return the slots played in each episode that an extension ended early."""
        return [e.ended_at_slot for run in self._grid(policy) for e in run if e and e.ended_at_slot]


def all_terms(comparisons: Iterable[Scores]) -> list[str]:
    """Return the terms that the extensions of any of some comparisons add."""
    return list(dict.fromkeys(term for each in comparisons for term in each.manifest.terms))


def _value(episode: Episode | None, metric: str) -> float:
    if episode is None:
        return math.nan
    if metric == DECISION_TIME:
        return episode.decision_time_us
    return episode.metrics.get(metric, math.nan)
