"""The results of one comparison, as users get them."""

import os
from typing import TYPE_CHECKING, Any

from uavmec_gym._errors import InputError, check_choice
from uavmec_gym.benchmarks._report.notebook import as_html
from uavmec_gym.benchmarks._report.summary import headline_tables
from uavmec_gym.benchmarks._report.tables import as_text
from uavmec_gym.benchmarks._store import stored
from uavmec_gym.benchmarks._store.scores import Scores
from uavmec_gym.benchmarks._store.statistics import Estimate
from uavmec_gym.benchmarks._store.stored import Episode, Key, Manifest

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Results:
    """Every policy's episodes on the same seeds. From `compare` or `Results.load`.

    Printing it gives the tables of `uavmec benchmark`, and a notebook shows them.

    Attributes:
        policies: The labels. Several training runs of one agent share one, though `mean` and
            `difference` also take each run's own.
        reference: The policy that differences are taken from: TJCCT, or else the first.
        metrics: The names that `mean` and `difference` take.
        seeds: The seeds that were asked for.
        scenario: Every scenario key, so that `Scenario(**results.scenario)` makes it again.
        versions: Those of Python and of the packages that the results depend on.
    """

    def __init__(self, manifest: Manifest, episodes: dict[Key, Episode]) -> None:
        self._scores = scores = Scores(manifest, episodes)
        self.policies, self.reference = scores.policies, scores.reference
        self.metrics, self.seeds = scores.metrics, scores.seeds
        self.scenario, self.versions = manifest.scenario, manifest.versions

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Results":
        """Return the results in a folder, finished or not. This runs no code from it."""
        path = stored.as_folder(folder)
        if stored.read_manifest(path, stored.Header).kind != "benchmark":
            parts = ", ".join(stored.read_manifest(path, stored.Index).parts)
            raise InputError(f"{path} holds several comparisons. Load one of its folders: {parts}")
        return cls(stored.read_manifest(path, Manifest), stored.read_log(path))

    @property
    def episodes(self) -> list[dict[str, Any]]:
        """The rows of `episodes.csv`: `policy`, `seed`, then the metrics by name."""
        return self._scores.episodes

    @property
    def failures(self) -> list[dict[str, Any]]:
        """The `policy`, `seed` and `error` of each episode that failed."""
        return self._scores.failures

    @property
    def summary(self) -> list[dict[str, Any]]:
        """The rows of `summary.csv`: one for each policy and metric."""
        return self._scores.summary

    def mean(self, policy: str, metric: str | None = None) -> Estimate:
        """Return a metric's mean and its 95% interval.

        The metric is by default the scenario's `objective`, or `system_utility` without one.
        """
        return self._scores.mean(policy, self._checked(metric, policy))

    def difference(self, policy: str, other: str, metric: str | None = None) -> Estimate:
        """Return the mean of `policy` minus `other` on the same seeds, and its 95% interval."""
        return self._scores.difference(policy, other, self._checked(metric, policy, other))

    def plot(self, metric: str | None = None, *, over_time: bool = False) -> "Figure":
        """Return a Matplotlib figure of each policy's mean of a metric, with its 95% interval.

        Args:
            metric: As for `mean`.
            over_time: Draw the metric so far as the episode goes on, in place of its final value.
        """
        from uavmec_gym.benchmarks._report import figures  # Matplotlib is slow to import

        scores = self._scores
        if not scores.has_played:
            raise InputError("there is nothing to plot: every episode failed or has not run")
        if not over_time:
            return figures.one_mean(scores, self._checked(metric))
        name = scores.main_metric if metric is None or metric == "objective" else metric
        curves = dict.fromkeys(curve for each in scores.log.values() for curve in each.curves)
        check_choice("metric over time", name, curves)
        return figures.one_over_time(scores, name)

    def _repr_html_(self) -> str:
        return as_html(headline_tables(self._scores))

    def __str__(self) -> str:
        return as_text(headline_tables(self._scores))

    def __repr__(self) -> str:
        return f"<Results of {', '.join(self.policies)} on {len(self.seeds)} seed(s)>"

    def _checked(self, metric: str | None, *policies: str) -> str:
        for policy in policies:
            check_choice("policy", policy, dict.fromkeys([*self.policies, *self._scores.labels]))
        if metric is None or metric == "objective":
            return self._scores.main_metric
        if self._scores.has_played:  # without episodes, no metric's name is known
            check_choice("metric", metric, self.metrics)
        return metric
