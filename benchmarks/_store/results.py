"""The results of one comparison."""

import math
import os
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._errors import InputError, check_choice, shown
from uavmec_gym.benchmarks._report.summary import DECISION_TIME, SHARES, headline_tables
from uavmec_gym.benchmarks._report.tables import as_text
from uavmec_gym.benchmarks._store import statistics, stored
from uavmec_gym.benchmarks._store.statistics import Estimate
from uavmec_gym.benchmarks._store.stored import BOUND, Episode, Key, Manifest


class Results:
    """Every policy's episodes on the same seeds. From `compare` or `Results.load`.

    Printing it gives the tables of `uavmec benchmark`.

    Attributes:
        policies: The labels. Several training runs of one agent share one.
        reference: The policy that differences are taken from: TJCCT, or else the first.
        metrics: The names that `mean` and `difference` take.
        seeds: The seeds that were asked for.
        scenario: Every scenario key, so that `Scenario(**results.scenario)` makes it again.
        versions: Those of Python and of the packages that the results depend on.
    """

    def __init__(self, manifest: Manifest, episodes: dict[Key, Episode]) -> None:
        self._manifest = manifest
        self._labels = [entry.label for entry in manifest.policies]
        self._runs = _runs_by_policy(manifest)
        asked = [*self._labels, BOUND] if manifest.bound else self._labels
        keys = [(label, seed) for label in asked for seed in manifest.seeds]
        self._failed = [episodes[key] for key in keys if key in episodes and episodes[key].error]
        self._finished = {k: episodes[k] for k in keys if k in episodes and not episodes[k].error}
        self._played = [episode for episode in self._finished.values() if episode.policy != BOUND]
        measured = dict.fromkeys(name for episode in self._played for name in episode.metrics)
        self.policies = tuple(self._runs)
        self.reference = next((p for p in self.policies if p.lower() == "tjcct"), self.policies[0])
        self.metrics = (*measured, DECISION_TIME, *(SHARES if manifest.bound else ()))
        self.seeds = tuple(manifest.seeds)
        self.scenario = manifest.scenario
        self.versions = manifest.versions

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Results":
        """Return the results in a folder, finished or not. This runs no code from it."""
        path = as_folder(folder)
        if stored.read_manifest(path, stored.Header).kind != "benchmark":
            parts = ", ".join(stored.read_manifest(path, stored.Index).parts)
            raise InputError(f"{path} holds several comparisons. Load one of its folders: {parts}")
        return cls(stored.read_manifest(path, Manifest), stored.read_log(path))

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

    def mean(self, policy: str, metric: str = "system_utility") -> Estimate:
        """Return a metric's mean and its 95% interval."""
        return statistics.estimate(self._values(*self._checked(policy, metric)))

    def difference(self, policy: str, other: str, metric: str = "system_utility") -> Estimate:
        """Return the mean of `policy` minus `other` on the same seeds, and its 95% interval."""
        values, others = (self._values(*self._checked(p, metric)) for p in (policy, other))
        return statistics.paired(values, others)

    def __str__(self) -> str:
        return as_text(headline_tables(self))

    def __repr__(self) -> str:
        return f"<Results of {', '.join(self.policies)} on {len(self.seeds)} seed(s)>"

    def _checked(self, policy: str, metric: str) -> tuple[str, str]:
        check_choice("policy", policy, self.policies)
        if self._played:  # without episodes, no metric's name is known
            check_choice("metric", metric, self.metrics)
        return policy, metric

    def _summarise(self, policy: str, metric: str) -> dict[str, Any]:
        values = self._values(policy, metric)
        difference = Estimate(math.nan, math.nan, math.nan)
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
        runs = [BOUND] if policy == BOUND else self._runs[policy]
        return [[self._finished.get((run, seed)) for seed in self.seeds] for run in runs]

    def _values(self, policy: str, metric: str) -> Array:
        """Return a metric as (runs, seeds), with NaN where there is none."""
        if metric in SHARES:
            bounds = self._values(BOUND, SHARES[metric])
            return self._values(policy, SHARES[metric]) / np.where(bounds > 0, bounds, np.nan)
        return np.array([[_value(e, metric) for e in run] for run in self._grid(policy)], float)

    def _curves(self, policy: str, metric: str) -> Array:
        """Return a metric so far as (times, runs, seeds)."""
        blank = [math.nan] * len(self._manifest.curve_times_s)
        curves = [[e.curves[metric] if e else blank for e in run] for run in self._grid(policy)]
        return np.moveaxis(np.array(curves, float), -1, 0)

    def _tracks(self, policy: str) -> dict[str, Array]:
        """Return the positions in the first run's first episode, if they were kept."""
        episode = self._grid(policy)[0][0]
        tracks = episode.tracks if episode else {}
        return {n: np.array(xy, float).reshape(len(xy), len(xy[0]), 2) for n, xy in tracks.items()}


def as_folder(folder: object) -> Path:
    """Return a user's folder as a path."""
    if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
        raise InputError(f"a results folder must be a path, not {shown(folder)}")
    return Path(folder)


def _value(episode: Episode | None, metric: str) -> float:
    if episode is None:
        return math.nan
    if metric == DECISION_TIME:
        return episode.decision_time_us
    return episode.metrics.get(metric, math.nan)


def _runs_by_policy(manifest: Manifest) -> dict[str, list[str]]:
    """Return the labels behind each row: an agent's training runs, or one policy."""
    counts = Counter(entry.agent for entry in manifest.policies if entry.agent)
    alone = {entry.label for entry in manifest.policies if counts[entry.agent] < 2}
    rows: dict[str, list[str]] = {}
    for entry in manifest.policies:
        name = entry.label if entry.label in alone else entry.agent
        while entry.label not in alone and name in alone:
            name += " (runs)"
        rows.setdefault(name, []).append(entry.label)
    return rows
