"""A study's figures, each as wide as a paper's column. A label has one style in all of them."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._render.ticks import count_steps
from uavmec_gym._seeds import VALIDATION_SEEDS
from uavmec_gym.benchmarks._report import drawing, figures
from uavmec_gym.benchmarks._report.drawing import COLUMN_IN, Picture
from uavmec_gym.benchmarks._report.ranges import range_of
from uavmec_gym.benchmarks._store.statistics import UNKNOWN, Estimate
from uavmec_gym.benchmarks._study.findings import Finding
from uavmec_gym.benchmarks._study.runs import Record, as_name

KINDS = ("curves", "sweep", "trajectories")  # what the figures' names begin with
_HEIGHT_IN = 2.3
_BESIDE_THE_MAIN_METRIC = ("mean_delay_s", "device_energy_j", "completion_ratio")


def study_figures(findings: Sequence[Finding]) -> list[Picture]:
    """Return every figure, under names that differ also in lower case."""
    drawn = [each for finding in findings for each in _all_curves(finding)]
    drawn += _against(findings)
    drawn += [each for finding in findings for each in _trajectories(finding)]
    pictures: dict[str, Picture] = {}
    for picture in drawn:
        name = picture.name
        while name.lower() in pictures:
            name += "_"
        pictures[name.lower()] = picture._replace(name=name)
    return list(pictures.values())


def _styles(finding: Finding) -> dict[str, int]:
    """Return the index of each agent and baseline. An agent's variants count from 0 too."""
    first = max(map(len, [finding.labels, *finding.labels.values()]))
    baselines = {name: index for index, name in enumerate(finding.baselines, first)}
    return drawing.in_order(finding.labels) | baselines


def _suffix(finding: Finding) -> str:
    return f"-{finding.plan.sweep.folder(finding.value)}" if finding.plan.sweep else ""


def _all_curves(finding: Finding) -> Iterator[Picture]:
    styles = _styles(finding)
    varied = {agent: labels for agent, labels in finding.labels.items() if len(labels) > 1}
    best = {label: styles[agent] for agent, label in finding.best.items()}
    chosen = " Each varied agent has its best value." if varied else ""
    yield from _curves(finding, "curves", best, "Learning curves", chosen)
    for agent, labels in varied.items():
        name = f"curves-{as_name(agent) or 'agent'}"
        yield from _curves(finding, name, drawing.in_order(labels), f"Learning curves of {agent}")


def _curves(
    finding: Finding, name: str, indices: Mapping[str, int], title: str, remark: str = ""
) -> Iterator[Picture]:
    """Draw some variants' curves, in a figure for each metric that they are in."""
    records = {label: [r for r in finding.records(label) if r.curve] for label in indices}
    for metric in dict.fromkeys(own[0].metric for own in records.values() if own):
        shown = {label: own for label, own in records.items() if own and own[0].metric == metric}
        ending = "" if metric == finding.evaluation.main_metric else f"-{metric}"
        caption = (
            f"{title}{finding.plan.at(finding.value)}, on {len(VALIDATION_SEEDS)} validation "
            "seeds. A curve is the mean of its runs, and its band goes from the lowest run to the "
            f"highest.{' Level lines are baselines.' * bool(finding.baselines)}{remark}"
        )
        possible = range_of(metric, finding.evaluation.manifest.scenario)
        with drawing.new_figure(COLUMN_IN, _HEIGHT_IN) as figure:
            axes = figure.subplots()
            drawing.label_axes(axes, "training steps", metric, possible)
            count_steps(axes)
            drawn = {label: indices[label] for label in shown}
            for label, runs in shown.items():
                drawing.draw_band(axes, *over_runs(runs), indices[label], possible)
            for baseline in finding.baselines:
                if not math.isnan(level := finding.validated(baseline, metric)):
                    drawn[baseline] = _styles(finding)[baseline]
                    drawing.draw_level(axes, level, drawn[baseline])
            drawing.add_legend(figure, drawing.series_handles(drawn))
            yield drawing.picture(figure, f"{name}{ending}{_suffix(finding)}", caption)


def over_runs(runs: Sequence[Record]) -> tuple[list[float], list[Estimate]]:
    """Return the mean, the lowest and the highest run, at every step where any has a point.

    A run is straight between its points, and counts only from its first to its last.
    """
    curves = [np.array(run.curve, float).T for run in runs]
    steps = functools.reduce(np.union1d, [own for own, _ in curves])
    values: Array = np.array([np.interp(steps, x, y, np.nan, np.nan) for x, y in curves])
    known = [each[~np.isnan(each)] for each in values.T]
    return steps.tolist(), [
        Estimate(each.mean(), each.min(), each.max()) if len(each) else UNKNOWN for each in known
    ]


def _against(findings: Sequence[Finding]) -> Iterator[Picture]:
    if not (sweep := findings[0].plan.sweep):
        return
    styles, main = _styles(findings[0]), findings[0].evaluation.main_metric
    by_value = {finding.value: finding.chosen for finding in findings}
    is_varied = any(len(labels) > 1 for labels in findings[0].labels.values())
    remark = " Agents are trained anew at each value." * bool(findings[0].labels)
    remark += " A varied one has the value that is best there." * is_varied
    for metric in (main, *_BESIDE_THE_MAIN_METRIC):
        with drawing.new_figure(COLUMN_IN, _HEIGHT_IN) as figure:
            drawing.draw_against(figure.subplots(), sweep.key, by_value, metric, styles)
            drawing.add_legend(figure, drawing.series_handles(styles))
            name = "sweep" if metric == main else f"sweep-{metric}"
            what = drawing.metric_label(metric)
            caption = f"The {what} against {sweep.key}, with its 95% band.{remark}"
            yield drawing.picture(figure, name, caption)


def _trajectories(finding: Finding) -> Iterator[Picture]:
    policies = [*finding.best.values(), *finding.baselines]
    remark = " An agent flies as in its first run." * bool(finding.best)
    for picture in figures.trajectories(finding.evaluation, finding.scenario, policies, COLUMN_IN):
        caption = picture.caption.replace(".", f"{finding.plan.at(finding.value)}.{remark}", 1)
        yield picture._replace(name=picture.name + _suffix(finding), caption=caption)
