"""A study's report."""

import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from uavmec_gym._seeds import VALIDATION_SEEDS
from uavmec_gym._storage import write_atomically
from uavmec_gym.benchmarks._report import summary
from uavmec_gym.benchmarks._report.files import Report, gist, write_report
from uavmec_gym.benchmarks._report.tables import Table, as_csv
from uavmec_gym.benchmarks._run.sweep import stacked_tables
from uavmec_gym.benchmarks._store.statistics import Estimate
from uavmec_gym.benchmarks._study import figures
from uavmec_gym.benchmarks._study.evaluation import set_aside
from uavmec_gym.benchmarks._study.findings import Finding

CURVES = "curves.csv"


def study_report(findings: Sequence[Finding], out: Path) -> Report:
    """Write every file for people, and return the report."""
    plan, first = findings[0].plan, findings[0]
    if plan.sweep:
        tables = list(stacked_tables(plan.sweep.key, {f.value: f.evaluation for f in findings}))
        details = []
    else:
        tables = summary.headline_tables(first.evaluation)
        details = summary.other_metrics_tables(first.evaluation)
    notes = dict.fromkeys(note for finding in findings for note in _notes(finding))
    tables[0] = tables[0]._replace(notes=[*tables[0].notes, *notes])
    report = Report(
        f"Study: {plan.name}" if plan.name else "Study",
        first.scenario,
        [(plan.tag(finding.value), finding.evaluation) for finding in findings],
        [*tables, *_choice_table(findings)],
        figures.study_figures(findings),
        [*details, *_runs_table(findings, out)],
        varied=plan.sweep.key if plan.sweep else "",
        failed_runs=[row for finding in findings for row in finding.failed_runs()],
        is_narrow=True,
    )
    rows = [row for finding in findings for row in finding.curve_rows()]
    text = as_csv(rows, [*plan.tag(None), "agent", "run", "steps", "value"])
    write_atomically(out / CURVES, text.encode(errors="backslashreplace"))
    names = {picture.name for picture in report.pictures}
    for path in sorted((out / "figures").glob("*.p[nd][gf]")):
        if path.stem.partition("-")[0] in figures.KINDS and path.stem not in names:
            set_aside(out, path)  # an earlier plan's
    write_report(report, out)
    return report


def _notes(finding: Finding) -> Iterator[str]:
    plan, main = finding.plan, finding.evaluation.main_metric
    for label in (variant.label for variant in plan.variants):
        records = finding.records(label)
        if failed := plan.runs - len(records):
            yield f"{label}{plan.at(finding.value)}: {failed} of {plan.runs} training runs failed."
        if any(not record.curve for record in records):
            yield f"{label}: a run has no curve, since its trainer never called score."
        if records and (metric := records[0].metric) != main:
            yield f"{label}: its curve is in {metric}, which it trains for, and not in {main}."
    if plan.variants and plan.runs == 1:
        yield "One run of each agent says nothing of how training varies."
    if finding.validation and finding.validation.failures:
        failure = finding.validation.failures[0]
        cause = gist(failure["error"])
        yield f"{failure['policy']}{plan.at(finding.value)} failed on a validation seed: {cause}"


def _choice_table(findings: Sequence[Finding]) -> Iterator[Table]:
    rows, plan = [], findings[0].plan
    for finding in findings:
        labels = [label for own in finding.labels.values() if len(own) > 1 for label in own]
        means = [Estimate(finding.validated(label), math.nan, math.nan) for label in labels]
        start = [str(value) for value in plan.tag(finding.value).values()]
        rows += [
            [*start, label, cell, "best" * (label in finding.best.values())]
            for label, cell in zip(labels, summary.mean_cells(means), strict=True)
        ]
    if rows:
        metric = findings[0].evaluation.main_metric.replace("_", " ")
        title = f"The best varied values, by the mean on {len(VALIDATION_SEEDS)} validation seeds"
        note = "The evaluation seeds play no part in this choice."
        header = [*plan.tag(None), "agent", metric, "choice"]
        yield Table(title, header, rows, [note], text_columns=len(header) - 2)


def _runs_table(findings: Sequence[Finding], out: Path) -> Iterator[Table]:
    plan = findings[0].plan
    rows = [
        [
            *map(str, plan.tag(finding.value).values()),
            run.variant.label,
            Path(os.path.relpath(run.folder.parent, out)).as_posix(),
            str(len(finding.records(run.variant.label))),
        ]
        for finding in findings
        for run in finding.runs
        if run.number == 0
    ]
    if rows:
        header = [*plan.tag(None), "agent", "folder", "runs"]
        yield Table("The training runs", header, rows, text_columns=len(header) - 1)
