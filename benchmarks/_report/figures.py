"""The figures of reports. Greyscale loses nothing of them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from uavmec_gym._render.style import wrapped
from uavmec_gym._render.ticks import TicksWithin
from uavmec_gym._result_names import CHARGES
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.benchmarks._report import drawing, maps
from uavmec_gym.benchmarks._report.drawing import PAGE_IN, Picture, new_figure
from uavmec_gym.benchmarks._report.ranges import SCORES, Range, clipped, of_difference, range_of
from uavmec_gym.benchmarks._store.scores import Scores, all_terms
from uavmec_gym.benchmarks._store.statistics import Estimate, estimate, excludes_zero

if TYPE_CHECKING:  # `_render` must be the first to import Matplotlib
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BESIDE_THE_MAIN_METRIC = ("processing_rate_ghz", "mean_delay_s", "completion_ratio")
_MAPS_A_FIGURE = 12
_PLOT_IN = 5.5


def _four_metrics(results: Scores) -> tuple[str, ...]:
    return (results.main_metric, *_BESIDE_THE_MAIN_METRIC)


def _panels(figure: Figure, metrics: Sequence[str], policies: Sequence[str]) -> dict[str, Axes]:
    """Return axes for each metric, two abreast, under one legend."""
    grid = figure.add_gridspec(math.ceil(len(metrics) / 2), min(len(metrics), 2))
    drawing.add_legend(figure, drawing.series_handles(drawing.in_order(policies)))
    return {metric: figure.add_subplot(grid[place]) for place, metric in enumerate(metrics)}


def _note_absent(figure: Figure, panels: Iterable[Axes], policies: Sequence[str]) -> None:
    """Name the policies that are in the legend, and in none of the panels."""
    is_empty = [[np.isnan(line.get_ydata()).all() for line in axes.lines] for axes in panels]
    if absent := list(itertools.compress(policies, np.all(is_empty, axis=0))):
        drawing.add_note(figure, f"No line for {', '.join(absent)}: no episode gave a number.")


def over_time(results: Scores, policies: Sequence[str]) -> Picture:
    """Draw the four metrics as the episode goes on."""
    with new_figure(PAGE_IN, 5.3) as figure:
        _draw_curves(figure, results, _four_metrics(results), policies)
        return drawing.picture(figure, "over-time", _so_far("metric", results))


def one_over_time(results: Scores, metric: str) -> Figure:
    """Draw one metric as the episode goes on."""
    with new_figure(_PLOT_IN, 3.2) as figure:
        _draw_curves(figure, results, [metric], results.policies)
        return figure


def one_mean(results: Scores, metric: str) -> Figure:
    """Draw each policy's mean of one metric, with its interval."""
    possible = range_of(metric, results.manifest.scenario)
    with new_figure(_PLOT_IN, 0.6 + 1.3 * _rows_in(results.policies)) as figure:
        axes = figure.add_subplot()
        _label_rows(axes, results.policies, possible)
        for row, policy in enumerate(results.policies):
            _dot(axes, results.mean(policy, metric), row, possible)
        interval = ", with its 95% interval" * (len(results.seeds) > 1)
        axes.set_xlabel(drawing.metric_label(metric) + interval)
        return figure


def terms_over_time(results: Scores) -> list[Picture]:
    """Draw the extensions' terms as the episode goes on, if there are any."""
    if not (terms := results.manifest.terms):
        return []
    with new_figure(PAGE_IN, _height_in(terms)) as figure:
        _draw_curves(figure, results, terms, results.policies)
        return [drawing.picture(figure, "terms", _so_far("term of the extensions", results))]


def _height_in(metrics: Sequence[str]) -> float:
    return 0.9 + 2.2 * math.ceil(len(metrics) / 2)


def _so_far(what: str, results: Scores) -> str:
    is_early = any(map(results.early_ends, results.policies))
    held = " An episode that ended early keeps its last value." if is_early else ""
    return f"Each {what} so far, with its 95% band.{held}"


def charge(results: Scores) -> list[Picture]:
    """Draw the batteries' charge as the episode goes on, if there are any."""
    kinds = [k for k in CHARGES if any(k in each.curves for each in results.log.values())]
    if not kinds:
        return []
    with new_figure(PAGE_IN, 3.1) as figure:
        for axes in _draw_curves(figure, results, kinds, results.policies):
            axes.set(xlim=(0, None), ylim=(0, None))
        caption = "The charge in the batteries, with its 95% band."
        return [drawing.picture(figure, "charge", caption)]


def _draw_curves(
    figure: Figure, results: Scores, metrics: Sequence[str], policies: Sequence[str]
) -> list[Axes]:
    times_s, panels = results.manifest.curve_times_s, _panels(figure, metrics, policies)
    for metric, axes in panels.items():
        possible = range_of(metric, results.manifest.scenario)
        drawing.label_axes(axes, "time (s)", metric, possible)
        for index, policy in enumerate(policies):
            points = [estimate(values) for values in results.curves(policy, metric)]
            drawing.draw_band(axes, times_s, points, index, possible)
    _note_absent(figure, panels.values(), policies)
    return list(panels.values())


def against(name: str, x_label: str, results_by_x: Mapping[Any, Scores]) -> Picture:
    """Draw the four metrics against a number, or against any other values in their order."""
    return _against(name, x_label, results_by_x, _four_metrics(next(iter(results_by_x.values()))))


def terms_against(x_label: str, results_by_x: Mapping[Any, Scores]) -> list[Picture]:
    """Draw the extensions' terms as `against` does, if there are any."""
    terms = all_terms(results_by_x.values())
    return [_against("terms", x_label, results_by_x, terms)] if terms else []


def _against(
    name: str, x_label: str, results_by_x: Mapping[Any, Scores], metrics: Sequence[str]
) -> Picture:
    policies = list(dict.fromkeys(p for each in results_by_x.values() for p in each.policies))
    with new_figure(PAGE_IN, _height_in(metrics)) as figure:
        for metric, axes in (panels := _panels(figure, metrics, policies)).items():
            drawing.draw_against(axes, x_label, results_by_x, metric, drawing.in_order(policies))
        _note_absent(figure, panels.values(), policies)
        return drawing.picture(figure, name, f"Each metric against {x_label}, with its 95% band.")


def _dot(axes: Axes, value: Estimate, row: int, possible: Range, face: str = "black") -> None:
    if math.isnan(value.mean):
        axes.text(0.03, row, "n/a", transform=axes.get_yaxis_transform(), va="center", color="0.4")
        return
    value = clipped(value, possible)
    axes.plot([value.low, value.high], [row, row], color="black", linewidth=1.2)
    axes.plot(value.mean, row, "o", color="black", markerfacecolor=face, markersize=4)


def _label_rows(axes: Axes, labels: Sequence[str], possible: Range) -> None:
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.set_yticks(range(len(labels)), map(wrapped, labels))
    axes.xaxis.set_major_locator(TicksWithin(*possible))
    axes.grid(color="0.92")


def _rows_in(labels: Sequence[str]) -> float:
    """Return the height of equal rows that have room for these labels."""
    return len(labels) * (0.2 + 0.15 * max(wrapped(label).count("\n") for label in labels))


def suite_scores(columns: Mapping[str, Mapping[str, Estimate]]) -> Picture:
    """Return `suite_figure` for a report."""
    caption = "Scores from 0 (ls) to 100 (the upper bound), with their 95% intervals."
    return drawing.picture(suite_figure(columns), "scores", caption)


def suite_figure(columns: Mapping[str, Mapping[str, Estimate]]) -> Figure:
    """Draw a panel for each column of the suite's table, with a row for each policy."""
    policies = list(next(iter(columns.values())))
    lows = [each.low for column in columns.values() for each in column.values() if each.low < 0]
    rows, abreast = math.ceil(len(columns) / 4), min(len(columns), 4)
    width_in = PAGE_IN if abreast > 1 else _PLOT_IN
    with new_figure(width_in, rows * (0.8 + _rows_in(policies))) as figure:
        for place, (title, column) in enumerate(columns.items()):
            axes = figure.add_subplot(rows, abreast, place + 1)
            _label_rows(axes, policies, SCORES)
            axes.set_xlim(min(lows, default=0) - 6, 106)
            axes.set_title(title, fontsize=9, fontweight="bold" if title == "mean" else None)
            axes.tick_params(labelleft=place % abreast == 0)
            for row, value in enumerate(column.values()):
                axes.barh(row, value.mean, height=0.6, color="#b3d7ec")
                _dot(axes, value, row, SCORES)
        drawing.add_note(figure, "score, from 0 (ls) to 100 (the upper bound)")
        return figure


def differences(results: Scores) -> Picture:
    """Draw each policy's paired difference from the reference."""
    others = [policy for policy in results.policies if policy != results.reference]
    with new_figure(PAGE_IN, 0.9 + 1.3 * _rows_in(others)) as figure:
        panels = figure.subplots(1, 4, sharey=True)
        for metric, axes in zip(_four_metrics(results), panels, strict=True):
            possible = of_difference(range_of(metric, results.manifest.scenario))
            axes.axvline(0, color="0.6", linewidth=0.8)
            for row, policy in enumerate(others):
                gap = results.difference(policy, results.reference, metric)
                face = "black" if excludes_zero(gap) or math.isnan(gap.high) else "white"
                _dot(axes, gap, row, possible, face)
            _label_rows(axes, others, possible)
            axes.set_xlabel(wrapped(drawing.metric_label(metric), 18))
        caption = (
            f"Paired difference from {results.reference}, with its 95% interval. "
            "A hollow point is not told apart from zero."
        )
        if len(results.seeds) == 1:
            caption = f"Paired difference from {results.reference}. One seed gives no interval."
        return drawing.picture(figure, "differences", caption)


def trajectories(
    results: Scores, scenario: Scenario, policies: Sequence[str], width_in: float = PAGE_IN
) -> list[Picture]:
    """Draw each policy's flight on the first seed, in as many figures as that takes."""
    tracks = {policy: results.tracks(policy) for policy in policies}
    kept = [policy for policy in policies if tracks[policy]]
    count = math.ceil(len(kept) / _MAPS_A_FIGURE)
    absent = ", ".join(policy for policy in policies if not tracks[policy])
    note = f"No map of {absent}: the episode failed, has not run, or was too large to keep."
    pictures = []
    for page in range(max(count, bool(absent))):
        some = kept[page * len(kept) // count : (page + 1) * len(kept) // count] if kept else []
        notes = [f"Part {page + 1} of {count}."] * (count > 1) + [note] * bool(absent)
        with new_figure(width_in, 0.1) as figure:
            maps.draw_maps(figure, scenario, {policy: tracks[policy] for policy in some})
            drawing.add_note(figure, " ".join(notes))
            name = f"trajectories-{page + 1}" if page else "trajectories"
            caption = " ".join([f"Trajectories on seed {results.seeds[0]}.", *notes])
            pictures.append(drawing.picture(figure, name, caption))
    return pictures
