"""The layout of a picture: titled maps side by side, over one legend."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Bbox, offset_copy

from uavmec_gym._render import ground
from uavmec_gym._render.style import OwnFigure
from uavmec_gym._scenario.model import Scenario

# Sizes are in pixels at this resolution.
_DPI = 100
_SQUARE_MAP_PX = 420  # other shapes get the same area
_LEFT_PX, _RIGHT_PX, _BELOW_PX, _ABOVE_PX = 70, 18, 44, 28
_TITLE_PX, _STRIP_PX = 20, 80
_LEAST_CELL_PX = 400  # so that a narrow map has room for its captions
_LEGEND_ENTRY_PX, _LEGEND_ROW_PX = 118, 20
_BLOCK_PX = 16  # video encoders rescale frames whose sides are no multiple of this

_MOST_COLUMNS = 3
_LONGEST_TITLE = 40


class Sheet:
    """A figure with empty axes in `maps`, one for each title. Use it under `own_style`.

    With `has_strips`, each map has low axes under it, in `strips`.
    """

    def __init__(
        self,
        scenario: Scenario,
        titles: Sequence[str],
        legend: list[Line2D],
        has_strips: bool = False,
        handle_length: float = 2,
    ) -> None:
        self._below_px = _BELOW_PX + (_STRIP_PX + _BELOW_PX) * has_strips
        across_m, up_m = ground.view_m(scenario)
        stretch = math.sqrt(across_m / up_m)
        self._map_px = (round(_SQUARE_MAP_PX * stretch), round(_SQUARE_MAP_PX / stretch))
        self._cell_px = (
            max(_LEFT_PX + self._map_px[0] + _RIGHT_PX, _LEAST_CELL_PX),
            self._below_px + self._map_px[1] + _ABOVE_PX + _TITLE_PX * any(titles),
        )
        rows = math.ceil(len(titles) / _MOST_COLUMNS)
        self._columns = math.ceil(len(titles) / rows)
        self.figure = self._make_figure(rows, legend, handle_length)
        self.canvas: Any = FigureCanvasAgg(self.figure)  # its methods have no annotations
        self.maps = [self._add_map(index, title) for index, title in enumerate(titles)]
        self.strips = [
            self._add_axes(i, _BELOW_PX, _STRIP_PX) for i in range(len(titles) * has_strips)
        ]

    def _make_figure(self, rows: int, legend: list[Line2D], handle_length: float) -> Figure:
        width_px = self._columns * self._cell_px[0]
        legend_rows = math.ceil(len(legend) / (width_px // _LEGEND_ENTRY_PX))
        height_px = rows * self._cell_px[1] + legend_rows * _LEGEND_ROW_PX + 6
        size = [math.ceil(side / _BLOCK_PX) * _BLOCK_PX / _DPI for side in (width_px, height_px)]
        # The excess keeps a side from being rounded down by a pixel.
        figure = OwnFigure((size[0] + 1e-9, size[1] + 1e-9), _DPI)
        figure.legend(
            handles=legend,
            loc="lower center",
            ncols=math.ceil(len(legend) / legend_rows),
            frameon=False,
            fontsize=8.5,
            labelcolor=ground.INK,
            handlelength=handle_length,
            handletextpad=0.5,
            columnspacing=1.2,
        )
        return figure

    def _add_map(self, index: int, title: str) -> Axes:
        axes = self._add_axes(index, self._below_px, self._map_px[1])
        self._text_above(axes, _fitted(title), _ABOVE_PX).set(fontsize=11, fontweight="bold")
        return axes

    def _add_axes(self, index: int, below_px: int, height_px: int) -> Axes:
        row, column = divmod(index, self._columns)
        (cell_x, cell_y), map_x = self._cell_px, self._map_px[0]
        left_px = column * cell_x + (cell_x - map_x + _LEFT_PX - _RIGHT_PX) // 2
        bottom_px = round(self.figure.bbox.height) - (row + 1) * cell_y + below_px
        box = Bbox.from_bounds(left_px, bottom_px, map_x, height_px)
        axes = self.figure.add_axes(box.transformed(self.figure.transFigure.inverted()).bounds)
        axes.tick_params(labelsize=8, colors=ground.INK)
        axes.spines[:].set_color("0.6")
        for label in (axes.xaxis.label, axes.yaxis.label):
            label.set(fontsize=8.5, color=ground.INK)
        return axes

    def add_caption(self, axes: Axes, text: str = "") -> Text:
        """Return a new line of text between a map and its title."""
        return self._text_above(axes, text, 8)

    def _text_above(self, axes: Axes, text: str, height_px: int) -> Text:
        raised = offset_copy(axes.transAxes, self.figure, y=height_px / _DPI)
        return axes.text(
            0.5, 1, text, transform=raised, ha="center", fontsize=9.5, color=ground.INK
        )


def _fitted(title: str) -> str:
    """Return a title as one short line. The end is kept, since paths differ there."""
    line = "".join(letter if letter.isprintable() else " " for letter in title)
    return line if len(line) <= _LONGEST_TITLE else f"…{line[1 - _LONGEST_TITLE :]}"
