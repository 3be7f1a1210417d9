"""The suite's scores, from the episodes on each preset."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym.benchmarks._report.summary import cell, mean_cells, objective_text, seeds_text
from uavmec_gym.benchmarks._report.tables import Table
from uavmec_gym.benchmarks._store.scores import Scores
from uavmec_gym.benchmarks._store.statistics import Estimate, estimate, share_of_gap
from uavmec_gym.benchmarks._store.stored import Index
from uavmec_gym.benchmarks._suite import definition

MEAN = "mean"  # stands where a preset's name would


class Standings:
    """Each policy's score on each preset, and their mean.

    A score needs every episode of its preset, and the mean needs every score.
    """

    def __init__(self, index: Index, parts: Mapping[str, Scores]) -> None:
        self.suite, self.parts = definition.load(index.suite_version), parts
        self.runs = _runs_by_policy(parts)
        self.columns = (*self.suite.presets, MEAN)
        self._left_out = index.notes

    def score(self, policy: str, column: str) -> Estimate:
        """Return a score and its 95% interval; NaN if there is none."""
        return estimate(self._points(policy, column))

    def _points(self, policy: str, column: str) -> Array:
        """Return (runs, seeds) numbers whose mean is the score."""
        if column == MEAN:  # seed by seed, since presets share some of a seed's luck
            means: Array = np.mean([self._points(policy, n) for n in self.suite.presets], axis=0)
            return means
        preset, values = self.suite.presets[column], self._objective(policy, column)
        if np.isnan(values).any():
            return np.full(values.shape, math.nan)
        return 100 * share_of_gap(values, np.array(preset.ls), np.array(preset.bound))

    def _objective(self, policy: str, preset: str) -> Array:
        runs = self.runs[policy]
        if preset not in self.parts or runs[0] not in self.parts[preset].labels:
            return np.full((len(runs), self.suite.seed_count), math.nan)
        return np.concatenate([self.parts[preset].values(run, "objective") for run in runs])

    def rows(self) -> list[dict[str, Any]]:
        """Return the rows of `scores.csv`."""
        cells = [(policy, column) for policy in self.runs for column in self.columns]
        return [
            {"suite_version": self.suite.version, "policy": policy, "preset": column}
            | dict(zip(("score", "low", "high"), self.score(policy, column), strict=True))
            for policy, column in cells
        ]

    def table(self) -> Table:
        """Return the scores."""
        rows = [
            [p, *(cell(self.score(p, column), 1) for column in self.columns)] for p in self.runs
        ]
        seeds = seeds_text(range(self.suite.seed_count))
        title = f"Scores on suite version {self.suite.version}, over {seeds}, ± 95% interval"
        scale = "0 is ls, which offloads nothing, and 100 is the upper bound."
        notes = [scale, *self._left_out, *dict.fromkeys(self._caveats())]
        return Table(title, ["policy", *self.columns], rows, notes)

    def objectives_table(self) -> Table:
        """Return the means behind the scores, between the two ends of each scale."""
        columns, notes = [], []
        for name, preset in self.suite.presets.items():
            own = [self._objective(policy, name) for policy in self.runs]
            values = [np.array([preset.ls]), *own, np.array([preset.bound])]
            columns.append(mean_cells([estimate(each) for each in values]))
            if weights := preset.scenario.get("objective"):
                notes.append(f"On {name}, it is {objective_text(weights)}.")
        labels = ["score 0 (ls)", *self.runs, "score 100 (bound)"]
        rows = list(zip(labels, *columns, strict=True))
        notes.append("Otherwise the objective is system utility. Higher is better.")
        return Table("The objective, ± 95% interval", ["", *self.suite.presets], rows, notes)

    def _caveats(self) -> Iterator[str]:
        for policy, runs in self.runs.items():
            if len(runs) > 1:
                yield f"{policy}: {len(runs)} training runs, whose spread its intervals include."
            for name, part in self.parts.items():
                entries = [entry for entry in part.manifest.policies if entry.label in runs]
                yield from (f"{each.label}: {doubt}" for each in entries for doubt in each.doubts)
                if entries and (missing := np.isnan(self._objective(policy, name)).sum()):
                    reason = f"{missing} episode(s) failed or have not run"
                    yield f"{policy} has no score on {name}: {reason}."


def _runs_by_policy(parts: Mapping[str, Scores]) -> dict[str, list[str]]:
    """Return the labels behind each row. Runs share one if they do on all of their presets."""
    pools: dict[str, set[tuple[str, ...]]] = {}
    for runs in (runs for part in parts.values() for runs in part.runs.values()):
        for label in runs:
            pools.setdefault(label, set()).add(tuple(runs))
    given = {e.label: e.row for part in parts.values() for e in part.manifest.policies}
    rows = {}
    for label, own in pools.items():
        pool = next(iter(own))
        runs = list(pool) if all(pools[other] == {pool} for other in pool) else [label]
        rows[given[label] or " + ".join(runs)] = runs
    return rows
