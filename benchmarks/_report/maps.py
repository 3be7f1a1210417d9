"""Trajectories side by side, in a figure of any width."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._render.heights import draw_heights
from uavmec_gym._render.style import wrapped
from uavmec_gym._render.trajectories import draw_trajectories, legend_handles
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.benchmarks._report.drawing import COLUMN_IN, add_legend

if TYPE_CHECKING:  # `_render` must be the first to import Matplotlib
    from matplotlib.figure import Figure

_STRIP_IN, _AXIS_IN, _TITLE_LINE_IN, _HIGHEST_IN = 1.6, 0.5, 0.17, 4.5
_TITLE_LETTERS_PER_IN = 13
_ROOMY_IN = 2.8  # a narrower map has smaller marks


def draw_maps(
    figure: Figure, scenario: Scenario, tracks: Mapping[str, Mapping[str, Array]]
) -> None:
    """Fill a figure with a map for each title in `tracks`, and set its height to suit."""
    if not tracks:
        return
    width_in = figure.get_figwidth()
    rows = math.ceil(len(tracks) / (3 if width_in > COLUMN_IN else 2))
    columns = math.ceil(len(tracks) / rows)
    across_in = (width_in - _AXIS_IN) / columns
    aspect = np.clip(scenario.extent_m[1] / scenario.extent_m[0], 0.4, 1.4)
    map_in = min(0.95 * across_in * aspect, _HIGHEST_IN)
    titles = [wrapped(title, round(_TITLE_LETTERS_PER_IN * across_in)) for title in tracks]
    title_in = _TITLE_LINE_IN * (1.5 + max(title.count("\n") for title in titles))
    has_heights = all("uav_height_m" in record for record in tracks.values())
    figure.set_figheight(_AXIS_IN + rows * (map_in + title_in + _STRIP_IN * has_heights))
    ratios = [map_in, 0.45 * _STRIP_IN] if has_heights else [1]
    grid = figure.add_gridspec(len(ratios) * rows, columns, height_ratios=ratios * rows)
    cells = [(place // columns * len(ratios), place % columns) for place in range(len(tracks))]
    for place, (title, record) in enumerate(zip(titles, tracks.values(), strict=True)):
        axes = figure.add_subplot(grid[cells[place]])
        draw_trajectories(axes, scenario, record, mark_scale=min(across_in / _ROOMY_IN, 1) ** 0.5)
        axes.set_title(title, fontsize="medium")
        if place + columns < len(tracks) and not has_heights:  # the map below has the scale
            axes.set(xlabel="", xticklabels=[])
    if has_heights:
        strips = [figure.add_subplot(grid[row + 1, column]) for row, column in cells]
        draw_heights(strips, scenario, list(tracks.values()))
    for axes, (_, column) in zip(figure.axes, cells * len(ratios), strict=True):
        if column:
            axes.set(ylabel="", yticklabels=[])
    add_legend(figure, legend_handles(scenario))
