"""The parts of a report's figure. A series has an index, which gives it its style."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from uavmec_gym._render import ground
from uavmec_gym._render.style import GOLDEN, file_of, own_figure, series_style, wrapped
from uavmec_gym._render.ticks import TicksWithin
from uavmec_gym.benchmarks._report.ranges import Range, clipped, range_of, widest
from uavmec_gym.benchmarks._store.scores import Scores
from uavmec_gym.benchmarks._store.statistics import UNKNOWN, Estimate

if TYPE_CHECKING:  # `_render` must be the first to import Matplotlib
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

COLUMN_IN, PAGE_IN = 3.5, 7.2  # the widths of a paper in two columns

_AXIS_LABELS = {
    "system_utility": "system utility",
    "service_utility": "service utility",
    "processing_rate_ghz": "processing rate (GHz)",
    "mean_delay_s": "mean delay (s)",
    "completion_ratio": "completion ratio",
    "device_energy_j": "device energy (J)",
    "server_energy_j": "server energy (J)",
    "flight_energy_j": "flight energy (J)",
    "station_charge_kj": "mean charge of a station (kJ)",
    "uav_charge_kj": "mean charge of a UAV (kJ)",
}
_STYLE = {"axes.axisbelow": True, "axes.spines.top": False, "axes.spines.right": False}
_MARKERS_A_LINE, _MOST_ALL_MARKED = 6, 8
_MOST_LEGEND_COLUMNS = 7
_LEAST_TICK_GAP = 0.15  # of an axis
_NOTE_LETTERS_PER_IN, _NOTE_LINE_IN = 15, 0.14


class Picture(NamedTuple):
    """A finished figure."""

    name: str
    caption: str
    png: bytes
    pdf: bytes


def new_figure(width_in: float, height_in: float) -> AbstractContextManager[Figure]:
    """Return a block in which to fill a figure. A legend or a note adds to its height."""
    font_pt = 9 if width_in > COLUMN_IN else 8
    return own_figure(width_in, height_in, {**_STYLE, "font.size": font_pt})


def picture(figure: Figure, name: str, caption: str) -> Picture:
    """Return a figure from `new_figure` as files."""
    png = file_of(figure, "png", dpi=200 if figure.get_figwidth() > COLUMN_IN else 300)
    figure.set_layout_engine("none")  # the layout is found, and finding it is the slow part
    return Picture(name, caption, png, file_of(figure, "pdf"))


def metric_label(metric: str) -> str:
    """Return a metric's name for an axis."""
    return _AXIS_LABELS.get(metric, wrapped(metric))


def label_axes(axes: Axes, x_label: str, metric: str, possible: Range) -> None:
    """Give axes their labels and a grid, with no tick at a value that the metric cannot have."""
    axes.set(xlabel=wrapped(x_label, 48), ylabel=metric_label(metric))
    axes.yaxis.set_major_locator(TicksWithin(*possible))
    axes.grid(color="0.92")


def series_handles(indices: Mapping[str, int]) -> list[Line2D]:
    """Return the legend entries of series, given each label's index."""
    return ground.handles({label: series_style(index) for label, index in indices.items()})


def in_order(labels: Iterable[str]) -> dict[str, int]:
    """Return labels with the indices 0, 1, 2 and so on."""
    return {label: index for index, label in enumerate(labels)}


def add_legend(figure: Figure, handles: Sequence[Line2D]) -> None:
    """Put a legend on top, in as many columns as fit, and make the figure that much higher."""
    # Matplotlib hides a label that starts with an underscore.
    labels = [f" {wrapped(str(each.get_label()))}".replace("\n", "\n ") for each in handles]
    look: dict[str, Any] = {"handlelength": 3.2, "handletextpad": 0.3, "columnspacing": 1}
    most = min(len(labels), _MOST_LEGEND_COLUMNS)
    even = {math.ceil(len(labels) / math.ceil(len(labels) / n)) for n in range(1, most + 1)}
    for columns in sorted(even, reverse=True):
        legend = figure.legend(
            handles, labels, loc="outside upper center", ncols=columns, frameon=False, **look
        )
        if (box := legend.get_window_extent()).width <= figure.bbox.width or columns == 1:
            figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)
            return
        legend.remove()


def add_note(figure: Figure, text: str) -> None:
    """Write under a figure, so that the note stays with it when it leaves the report."""
    if lines := textwrap.wrap(text, round(_NOTE_LETTERS_PER_IN * figure.get_figwidth())):
        figure.supxlabel("\n".join(lines), fontsize=7.5)
        figure.set_figheight(figure.get_figheight() + _NOTE_LINE_IN * (len(lines) + 1))


def draw_band(
    axes: Axes, x: Sequence[float], points: Sequence[Estimate], index: int, possible: Range
) -> None:
    """Draw a line through the means, in a band of their intervals as far as those are possible."""
    style = series_style(index)
    mean, low, high = np.array([clipped(each, possible) for each in points]).reshape(-1, 3).T
    axes.fill_between(x, low, high, color=style["color"], alpha=0.12, linewidth=0)
    if len(x) == 1:  # a band needs a width
        axes.vlines(x, low, high, color=style["color"], linewidth=0.8)
    gap = math.ceil(len(x) / _MARKERS_A_LINE) if len(x) > _MOST_ALL_MARKED else 1
    # Staggered, so that lines that coincide still show their own markers.
    axes.plot(x, mean, markevery=(index % gap, gap), **style)


def draw_level(axes: Axes, value: float, index: int) -> None:
    """Draw a level line across the axes, such as a baseline under learning curves."""
    places = (np.arange(3) + (0.15 + GOLDEN * index) % 1) / 3
    line = axes.axhline(value, markevery=slice(1, -1), **series_style(index) | {"linewidth": 0.9})
    line.set_data([0, *places, 1], [value] * (len(places) + 2))


def draw_against(
    axes: Axes, x_label: str, by_x: Mapping[Any, Scores], metric: str, indices: Mapping[str, int]
) -> None:
    """Draw a metric against a number, or against any other values in their order.

    Each policy in `indices` gets a line, with a gap where the results lack it.
    """
    are_numbers = all(type(x) is not bool and isinstance(x, int | float) for x in by_x)
    values = sorted(by_x) if are_numbers else list(by_x)
    places = values if are_numbers else list(range(len(values)))
    parts = [by_x[value] for value in values]
    ranges = [range_of(metric, part.manifest.scenario) for part in parts]
    label_axes(axes, x_label, metric, possible := widest(ranges))
    for policy, index in indices.items():
        means = [part.mean(policy, metric) if policy in part.runs else UNKNOWN for part in parts]
        draw_band(axes, places, list(map(clipped, means, ranges)), index, possible)
    if not are_numbers:
        axes.set_xticks(places, [wrapped(str(v)) for v in values], rotation=20, ha="right")
    elif (np.diff(values) >= _LEAST_TICK_GAP * np.ptp(values)).all():
        axes.set_xticks(values)
    elif all(isinstance(value, int) for value in values):
        axes.locator_params(axis="x", integer=True)
