"""What the commands that compare do alike: run a request, write its report, and say how it went."""

import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import typer

from uavmec_gym.benchmarks._report.files import Report, describe_failure, write_report
from uavmec_gym.benchmarks._report.tables import as_text
from uavmec_gym.benchmarks._run.experiment import Request
from uavmec_gym.benchmarks._run.folders import claimed, claimed_default
from uavmec_gym.benchmarks._run.running import run_request
from uavmec_gym.benchmarks._run.workers import open_workers
from uavmec_gym.benchmarks._store.scores import Scores
from uavmec_gym.benchmarks._store.stored import REPORT, as_folder

_SOME_FAILED = 1
_MOST_FAILURES_LISTED = 100


def run_and_report(
    request: Request,
    make_report: Callable[[Mapping[str, Scores]], Report],
    out: str | None,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    """Run a request for a command. Only the tables go to standard output."""
    claim = claimed_default(request) if out is None else claimed(request, as_folder(out))
    with open_workers(jobs, scheduler) as workers, claim as folder:
        try:
            report = make_report(run_request(request, folder, workers, progress=True))
            write_report(report, folder)
        except KeyboardInterrupt as interrupt:
            kept = f"Finished episodes are in {folder}; the same command goes on from there."
            interrupt.add_note(kept)
            raise
    say_how_it_went(report, folder)


def say_how_it_went(report: Report, folder: Path) -> None:
    """Print a report's tables and what failed, which also sets the exit status."""
    print(as_text(report.headline), flush=True)
    print(f"\nReport: {folder / REPORT}", file=sys.stderr)
    failures = {"episode": report.rows("failures"), "training run": report.failed_runs}
    for what, rows in failures.items():
        if rows:
            _list_failures(what, rows)
    if any(failures.values()):
        raise typer.Exit(_SOME_FAILED)


def _list_failures(what: str, failures: Sequence[dict[str, Any]]) -> None:
    lines = [f"\nThe first error in full:\n{failures[0]['error']}\n"]
    lines += [f"failed: {describe_failure(each)}" for each in failures[:_MOST_FAILURES_LISTED]]
    lines.append(f"error: {len(failures):,} {what}(s) failed, and are left out of the results")
    print("\n".join(lines), file=sys.stderr)
