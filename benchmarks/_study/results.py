"""`study`: `uavmec study` from Python."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

from uavmec_gym.benchmarks._report.files import Report, describe_failure
from uavmec_gym.benchmarks._report.tables import as_text
from uavmec_gym.benchmarks._results import Results
from uavmec_gym.benchmarks._study.findings import Finding
from uavmec_gym.benchmarks._study.plan import PlanSource
from uavmec_gym.benchmarks._study.running import Study


class StudyResults:
    """What `study` returns. Printing it gives the tables of `uavmec study`.

    Attributes:
        folder: Where the report, the figures and the runs are.
        results: The `Results` at each swept value. Without a sweep, the one key is None.
        best: At each swept value, the label of the row that stands for each agent.
        curves: The rows of `curves.csv`.
        failures: A row with the `error` of each training run and each episode that failed.
    """

    def __init__(self, folder: Path, findings: Sequence[Finding], report: Report) -> None:
        self.folder, self._tables = folder, report.headline
        self.results = {f.value: Results(f.evaluation.manifest, f.evaluation.log) for f in findings}
        self.best = {finding.value: finding.best for finding in findings}
        self.curves = [row for finding in findings for row in finding.curve_rows()]
        self.failures = [*report.failed_runs, *report.rows("failures")]

    def __str__(self) -> str:
        return as_text(self._tables)

    def __repr__(self) -> str:
        return f"<StudyResults in {self.folder}>"


def study(
    plan: PlanSource,
    out: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> StudyResults:
    """Train and evaluate all the agents of a plan, and write its report and figures.

    A run or an episode that fails is left out, listed in the results' `failures`, and warned of.

    Args:
        plan: A TOML or JSON file, or a dictionary of its keys. There, `scenario` may also be a
            `Scenario`, and a `trainer` a function.
        out: The folder. What it already holds is not run again. By default, `results/` and the
            name of the plan's file.
        jobs: The number of worker processes. By default, up to one for each core.
        scheduler: The address of a Dask scheduler, whose workers then train and evaluate.
        progress: Show progress on standard error.
    """
    checked = Study(plan, out)
    results = StudyResults(checked.folder, *checked.run(jobs, scheduler, progress))
    if failures := results.failures:
        first = f"{describe_failure(failures[0])}\n{failures[0]['error']}"
        message = f"{len(failures)} run(s) or episode(s) failed and are left out. First: {first}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return results
