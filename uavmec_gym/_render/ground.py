"""What every map has in common: the area, its scale, and the marks of the servers."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from uavmec_gym._scenario.model import Scenario

Style = dict[str, Any]  # keywords of a `Line2D`

INK = "#1f2933"
# The colours are Okabe and Ito's, which colour-blind readers can tell apart.
BLUE, GREEN, ORANGE, RED = "#0072b2", "#009e73", "#e69f00", "#d55e00"

_MARGIN = 0.04  # of the longer side, so that marks on the border are whole
_LEAST_SIDE = 0.3  # of the longer side, so that a thin area leaves room for ticks and ranges


def mark(marker: str, size_pt: float, fill: str, edge: str | None = None) -> Style:
    """Return the style of points that no line joins."""
    edges = {"markeredgecolor": edge or fill, "markeredgewidth": 0.8 if edge else 0.0}
    return {"linestyle": "", "marker": marker, "markersize": size_pt, "color": fill, **edges}


STATION = mark("s", 7, INK, "white")
UAV = mark("^", 10, BLUE, "white")


def handles(styles: dict[str, Style]) -> list[Line2D]:
    """Return a legend entry for each label and style."""
    return [Line2D([], [], label=label, **style) for label, style in styles.items()]


def crowd_scale(count: int, roomy_count: int) -> float:
    """Return the factor that shrinks marks once there are more than `roomy_count` of them."""
    return float(max((roomy_count / max(count, roomy_count)) ** 0.25, 0.35))


def shrunk(style: Style, scale: float) -> Style:
    """Return a style with smaller marks."""
    return {**style, "markersize": style["markersize"] * scale}


def view_m(scenario: Scenario) -> tuple[float, float]:
    """Return the width and height of the ground that a map shows."""
    longer_m = max(scenario.extent_m)
    width_m, height_m = (
        max(side_m + 2 * _MARGIN * longer_m, _LEAST_SIDE * longer_m) for side_m in scenario.extent_m
    )
    return width_m, height_m


def draw_ground(axes: Axes, scenario: Scenario) -> None:
    """Outline the area, and fix the axes around it with one scale for both."""
    (width_m, height_m), (across_m, up_m) = scenario.extent_m, view_m(scenario)
    axes.add_patch(Rectangle((0, 0), width_m, height_m, fc="white", ec="0.75", lw=0.8, zorder=0))
    axes.set_xlim((width_m - across_m) / 2, (width_m + across_m) / 2)
    axes.set_ylim((height_m - up_m) / 2, (height_m + up_m) / 2)
    axes.set_aspect("equal")
    axes.set(xlabel="x (m)", ylabel="y (m)", facecolor="0.96")
