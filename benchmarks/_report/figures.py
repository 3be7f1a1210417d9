"""Figures. Policies differ in marker and dashes as well as colour, so greyscale loses nothing."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from uavmec_gym._render.heights import draw_heights
from uavmec_gym._render.style import own_figure, pdf_of, png_of
from uavmec_gym._render.trajectories import draw_trajectories, legend_handles
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.benchmarks._store.scores import Scores, all_terms
from uavmec_gym.benchmarks._store.statistics import Estimate, estimate, excludes_zero
from uavmec_gym.benchmarks._store.stored import CHARGES

if TYPE_CHECKING:  # `_render` must be the first to import Matplotlib
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_AXIS_LABELS = {
    "system_utility": "system utility",
    "objective": "objective",
    "processing_rate_ghz": "processing rate (GHz)",
    "mean_delay_s": "mean delay (s)",
    "completion_ratio": "completion ratio",
    "station_charge_kj": "mean charge of a station (kJ)",
    "uav_charge_kj": "mean charge of a UAV (kJ)",
}
_BESIDE_THE_MAIN_METRIC = ("processing_rate_ghz", "mean_delay_s", "completion_ratio")
# Okabe and Ito's palette for readers with colour blindness, with three darker ones for its yellow.
_COLOURS = (
    *("#000000", "#E69F00", "#0072B2", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"),
    *("#882255", "#332288", "#999933"),
)
_MARKERS = "osD^vPX*<>h"
_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)))
_STYLE = {
    "font.size": 9,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_WIDTH_IN, _STRIP_IN = 7.2, 1.6
_MOST_MAPS = 12
_LONGEST_LABEL = 28


class Picture(NamedTuple):
    """A finished figure."""

    name: str
    caption: str
    png: bytes
    pdf: bytes


def _figure(height_in: float) -> AbstractContextManager[Figure]:
    return own_figure(_WIDTH_IN, height_in, _STYLE)


def _picture(figure: Figure, name: str, caption: str) -> Picture:
    png = png_of(figure, dpi=200)
    figure.set_layout_engine("none")  # the layout is found, and finding it is the slow part
    return Picture(name, caption, png, pdf_of(figure))


def _short(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL else "…" + label[1 - _LONGEST_LABEL :]


def _look(index: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "linewidth": 1.2,
        "markersize": 4.5,
        "markerfacecolor": "white" if index % 2 else None,
        "zorder": 3 if index else 4,
    }


def _band(axes: Axes, x: Sequence[float], points: Sequence[Estimate], **look: Any) -> None:
    mean, low, high = np.array(points).T
    axes.fill_between(x, low, high, color=look["color"], alpha=0.12, linewidth=0)
    axes.plot(x, mean, **look)


def _four_metrics(results: Scores) -> tuple[str, ...]:
    return (results.main_metric, *_BESIDE_THE_MAIN_METRIC)


def _panels(
    figure: Figure, metrics: Sequence[str], x_label: str, policies: Sequence[str]
) -> dict[str, Axes]:
    """Return labelled axes for each metric, two abreast, under one legend."""
    grid = figure.add_gridspec(math.ceil(len(metrics) / 2), min(len(metrics), 2))
    panels = {metric: figure.add_subplot(grid[place]) for place, metric in enumerate(metrics)}
    for metric, axes in panels.items():
        axes.set(xlabel=x_label, ylabel=_AXIS_LABELS.get(metric, _short(metric)))
        axes.grid(color="0.92")
    # Matplotlib hides a label that starts with an underscore.
    labels = [f" {_short(policy)}" for policy in policies]
    handles = [axes.plot([], [], **_look(index))[0] for index in range(len(policies))]
    rows = math.ceil(len(labels) / (6 if max(map(len, labels)) < 10 else 2))
    columns = math.ceil(len(labels) / rows)
    figure.legend(
        handles, labels, loc="outside upper center", ncols=columns, frameon=False, handlelength=3.5
    )
    return panels


def over_time(results: Scores, policies: Sequence[str]) -> Picture:
    """Draw the four metrics as the episode goes on."""
    with _figure(5.6) as figure:
        _draw_curves(figure, results, _four_metrics(results), policies)
        return _picture(figure, "over-time", _so_far("metric", results))


def terms_over_time(results: Scores) -> list[Picture]:
    """Draw the extensions' terms as the episode goes on, if there are any."""
    if not (terms := results.manifest.terms):
        return []
    with _figure(_height_in(terms)) as figure:
        _draw_curves(figure, results, terms, results.policies)
        return [_picture(figure, "terms", _so_far("term of the extensions", results))]


def _height_in(metrics: Sequence[str]) -> float:
    return 1.2 + 2.2 * math.ceil(len(metrics) / 2)


def _so_far(what: str, results: Scores) -> str:
    is_early = any(map(results.early_ends, results.policies))
    held = " An episode that ended early keeps its last value." if is_early else ""
    return f"Each {what} so far, with its 95% band.{held}"


def charge(results: Scores) -> list[Picture]:
    """Draw the batteries' charge as the episode goes on, if there are any."""
    kinds = [k for k in CHARGES if any(k in each.curves for each in results.log.values())]
    if not kinds:
        return []
    with _figure(3.4) as figure:
        for axes in _draw_curves(figure, results, kinds, results.policies):
            axes.set(xlim=(0, None), ylim=(0, None))
        return [_picture(figure, "charge", "The charge in the batteries, with its 95% band.")]


def _draw_curves(
    figure: Figure, results: Scores, metrics: Sequence[str], policies: Sequence[str]
) -> list[Axes]:
    times_s, panels = results.manifest.curve_times_s, _panels(figure, metrics, "time (s)", policies)
    for metric, axes in panels.items():
        for index, policy in enumerate(policies):
            points = [estimate(values) for values in results.curves(policy, metric)]
            # Staggered, so that lines that coincide still show their own markers.
            marked = list(range(index % 6, len(times_s), 6)) if len(times_s) > 6 else None
            _band(axes, times_s, points, markevery=marked, **_look(index))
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
    are_numbers = all(isinstance(x, int | float) for x in results_by_x)
    values = sorted(results_by_x) if are_numbers else list(results_by_x)
    places = values if are_numbers else list(range(len(values)))
    first = results_by_x[values[0]]
    with _figure(_height_in(metrics)) as figure:
        for metric, axes in _panels(figure, metrics, x_label, first.policies).items():
            for index, policy in enumerate(first.policies):
                points = [results_by_x[value].mean(policy, metric) for value in values]
                _band(axes, places, points, **_look(index))
            if not are_numbers:
                axes.set_xticks(places, [_short(str(v)) for v in values], rotation=20, ha="right")
        return _picture(figure, name, f"Each metric against {x_label}, with its 95% band.")


def _dot(axes: Axes, value: Estimate, row: int, face: str = "black") -> None:
    axes.plot([value.low, value.high], [row, row], color="black", linewidth=1.2)
    axes.plot(value.mean, row, "o", color="black", markerfacecolor=face, markersize=4)


def suite_scores(columns: Mapping[str, Mapping[str, Estimate]]) -> Picture:
    """Draw a panel for each column of the suite's table, with a row for each policy."""
    policies = list(next(iter(columns.values())))
    lows = [each.low for column in columns.values() for each in column.values() if each.low < 0]
    rows = math.ceil(len(columns) / 4)
    with _figure(rows * (0.8 + 0.2 * len(policies))) as figure:
        for place, (title, column) in enumerate(columns.items()):
            axes = figure.add_subplot(rows, 4, place + 1)
            axes.set(xlim=(min(lows, default=0) - 6, 106), ylim=(len(policies) - 0.5, -0.5))
            axes.set_title(title, fontsize=9, fontweight="bold" if title == "mean" else None)
            axes.set_yticks(range(len(policies)), map(_short, policies))
            axes.tick_params(labelleft=place % 4 == 0)
            axes.grid(color="0.92")
            for row, value in enumerate(column.values()):
                axes.barh(row, value.mean, height=0.6, color="#b3d7ec")
                _dot(axes, value, row)
        caption = "Scores from 0 (ls) to 100 (the upper bound), with their 95% intervals."
        return _picture(figure, "scores", caption)


def differences(results: Scores) -> Picture:
    """Draw each policy's paired difference from the reference."""
    others = [policy for policy in results.policies if policy != results.reference]
    with _figure(0.9 + 0.26 * len(others)) as figure:
        for metric, axes in zip(
            _four_metrics(results), figure.subplots(1, 4, sharey=True), strict=True
        ):
            axes.axvline(0, color="0.6", linewidth=0.8)
            for row, policy in enumerate(others):
                gap = results.difference(policy, results.reference, metric)
                face = "black" if excludes_zero(gap) or math.isnan(gap.high) else "white"
                _dot(axes, gap, row, face)
            axes.set(xlabel=_AXIS_LABELS[metric], ylim=(len(others) - 0.5, -0.5))
            axes.set_yticks(range(len(others)), map(_short, others))
        caption = (
            f"Paired difference from {results.reference}, with its 95% interval. "
            "A hollow point is not told apart from zero."
        )
        if len(results.seeds) == 1:
            caption = f"Paired difference from {results.reference}. One seed gives no interval."
        return _picture(figure, "differences", caption)


def trajectories(results: Scores, scenario: Scenario, policies: Sequence[str]) -> list[Picture]:
    """Draw each policy's flight on the first seed, if any was kept."""
    kept = [(p, tracks) for p in policies if (tracks := results.tracks(p))][:_MOST_MAPS]
    if not kept:
        return []
    columns = min(len(kept), 3)
    rows = math.ceil(len(kept) / columns)
    aspect = np.clip(scenario.extent_m[1] / scenario.extent_m[0], 0.4, 1.4)
    map_in = min(_WIDTH_IN / columns * aspect, 4.5)
    has_heights = all("uav_height_m" in tracks for _, tracks in kept)
    with _figure(0.7 + rows * (map_in + _STRIP_IN * has_heights)) as figure:
        ratios = [map_in, 0.45 * _STRIP_IN] if has_heights else [1]
        grid = figure.add_gridspec(len(ratios) * rows, columns, height_ratios=ratios * rows)
        cells = [(place // columns * len(ratios), place % columns) for place in range(len(kept))]
        for (row, column), (policy, tracks) in zip(cells, kept, strict=True):
            axes = figure.add_subplot(grid[row, column])
            draw_trajectories(axes, scenario, tracks)
            axes.set_title(_short(policy))
            if not has_heights:
                axes.label_outer()
            elif column:
                axes.set(ylabel="", yticklabels=[])
        if has_heights:
            strips = [figure.add_subplot(grid[row + 1, column]) for row, column in cells]
            draw_heights(strips, scenario, [tracks for _, tracks in kept])
            for strip in (each for each, (_, column) in zip(strips, cells, strict=True) if column):
                strip.set(ylabel="", yticklabels=[])
        figure.legend(handles=legend_handles(), loc="outside upper center", ncols=6, frameon=False)
        return [_picture(figure, "trajectories", f"Trajectories on seed {results.seeds[0]}.")]
