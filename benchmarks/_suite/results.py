"""`suite`: `uavmec suite` from Python, and what it returns."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from uavmec_gym._errors import InputError, check_choice
from uavmec_gym.benchmarks._report.notebook import as_html
from uavmec_gym.benchmarks._report.tables import as_text
from uavmec_gym.benchmarks._results import Results
from uavmec_gym.benchmarks._run.compare import run_from_python
from uavmec_gym.benchmarks._run.labels import Policies
from uavmec_gym.benchmarks._store import stored
from uavmec_gym.benchmarks._store.scores import Scores
from uavmec_gym.benchmarks._store.statistics import Estimate
from uavmec_gym.benchmarks._suite.plan import suite_request
from uavmec_gym.benchmarks._suite.standings import MEAN, Standings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from uavmec_gym.benchmarks._report.files import Report


class SuiteResults:
    """Scores from 0 (`ls`) to 100 (the upper bound). From `suite` or `SuiteResults.load`.

    Printing it gives the table of `uavmec suite`, and a notebook shows it.

    Attributes:
        version: The suite's. Only scores of one version can be compared.
        policies: The labels. Several training runs of one agent share one.
        presets: All of the suite's.
        results: The `Results` of each preset that was played.
    """

    def __init__(self, index: stored.Index, parts: Mapping[str, Scores]) -> None:
        self._standings = standings = Standings(index, parts)
        self.version, self.presets = standings.suite.version, tuple(standings.suite.presets)
        self.policies = tuple(standings.runs)
        self.results = {name: Results(part.manifest, part.log) for name, part in parts.items()}

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "SuiteResults":
        """Return the scores in a folder, finished or not. This runs no code from it."""
        path = stored.as_folder(folder)
        if (kind := stored.read_manifest(path, stored.Header).kind) != "suite":
            raise InputError(f"{path} is from `uavmec {kind}`, not from `uavmec suite`")
        index = stored.read_manifest(path, stored.Index)
        manifests = {n: stored.read_manifest(path / n, stored.Manifest) for n in index.parts}
        return cls(index, {n: Scores(m, stored.read_log(path / n)) for n, m in manifests.items()})

    def score(self, policy: str, preset: str | None = None) -> Estimate:
        """Return the score on a preset, or the mean of all, with its 95% interval.

        It is NaN where the policy does not fit, or any episode failed.
        """
        check_choice("policy", policy, self.policies)
        if preset is not None:
            check_choice("preset", preset, self._standings.columns)
        return self._standings.score(policy, preset or MEAN)

    @property
    def scores(self) -> list[dict[str, Any]]:
        """The rows of `scores.csv`: `suite_version`, `policy`, `preset`, `score`, `low`, `high`."""
        return self._standings.rows()

    def plot(self, preset: str | None = None) -> "Figure":
        """Return a Matplotlib figure of the scores on a preset, or on each and their mean."""
        from uavmec_gym.benchmarks._report import figures  # Matplotlib is slow to import

        columns = self._standings.columns if preset is None else [preset]
        scores = {c: {p: self.score(p, c) for p in self.policies} for c in columns}
        return figures.suite_figure(scores)

    def _repr_html_(self) -> str:
        return as_html([self._standings.table()])

    def __str__(self) -> str:
        return as_text([self._standings.table()])

    def __repr__(self) -> str:
        return f"<SuiteResults of {', '.join(self.policies)}, version {self.version}>"


def suite(
    policies: Policies = None,
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> SuiteResults:
    """Score policies on the suite's presets and seeds.

    Args:
        policies: As for `compare`. For one agent on each preset, put `{preset}` in a path, or
            give a label a dict by preset. By default, every built-in policy.
        out: A folder for the episodes and the report. What it already holds is not run again.
            By default, nothing is written.
        jobs: The number of worker processes. By default, up to one for each core.
        scheduler: The address of a Dask scheduler, whose workers then run the episodes.
        progress: Show progress on standard error.
    """
    request = suite_request(policies)

    def report(parts: Mapping[str, Scores]) -> "Report":
        from uavmec_gym.benchmarks._suite.report import suite_report  # Matplotlib is slow to import

        return suite_report(request.index, parts)

    parts = run_from_python(request, report, out, jobs, scheduler, progress)
    return SuiteResults(request.index, parts)
