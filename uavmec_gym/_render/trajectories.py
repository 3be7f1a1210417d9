"""The trajectory figure: where the UAVs and the devices went in one episode."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from uavmec_gym._core.records import Array
from uavmec_gym._render import ground
from uavmec_gym._render.ground import Style
from uavmec_gym._render.style import colour, dashes
from uavmec_gym._scenario.model import Scenario, site_of

_START = ground.mark("o", 10, "white", ground.INK)
_ARROW = ground.mark(">", 5, ground.INK)
_END = ground.mark("X", 6, ground.INK)
_STATION = ground.mark("s", 14, "none", ground.INK)  # hollow, since UAVs often land on one
_TRACK: Style = {"color": "0.75", "linewidth": 0.7}
_DEVICE = ground.mark("o", 3.5, "0.55")
_NUMBER: Style = {
    "textcoords": "offset points",
    "ha": "center",
    "va": "center_baseline",
    "color": ground.INK,
    "bbox": {"boxstyle": "circle,pad=0", "fc": "white", "ec": "none", "alpha": 0.7},
    "in_layout": False,
}
_MOST_DASHES = 8  # more cannot be told apart by eye, so the UAVs' numbers must do
_ARROW_GAP, _RING_REACH = 0.3, 0.04  # of the map's side
_MOST_ARROWS = 4
# Heads alone: an arrow is as long as its head, which is measured in widths of the shaft.
_HEAD: Style = {"headwidth": 8, "headlength": 10, "headaxislength": 8, "pivot": "mid"}
_HEAD |= {"edgecolor": "white", "linewidth": 0.4, "zorder": 2.4}
_HEAD_IN = 0.12
_MOST_POINTS = 2000  # of one path; Matplotlib refuses to draw a very long one


def draw_trajectories(
    axes: Axes, scenario: Scenario, record: Mapping[str, Array], mark_scale: float = 1
) -> None:
    """Draw the stations, and the paths in a record's `uav_xy_m` and `device_xy_m`."""
    ground.draw_ground(axes, scenario)
    _draw_devices(axes, _thinned(record["device_xy_m"]))
    _draw_uavs(axes, _thinned(record["uav_xy_m"]), max(scenario.extent_m), mark_scale)
    stations = site_of(scenario).stations
    style = ground.shrunk(_STATION, mark_scale * ground.crowd_scale(len(stations), 2))
    axes.plot(stations.real, stations.imag, **style)


def legend_handles(scenario: Scenario) -> list[Line2D]:
    """Return the labelled legend entries of `draw_trajectories`."""
    count = scenario.uavs.count
    styles = {f"UAV {u}": path_style(u) for u in range(count)}
    if count > _MOST_DASHES:
        styles = {f"UAVs 0 to {count - 1}": {**path_style(0), "color": ground.INK}}
    if count:
        styles |= {"start": _START, "direction": _ARROW, "end": _END}
    if len(site_of(scenario).stations):
        styles["station"] = _STATION
    styles["device, track"] = {**_DEVICE, **_TRACK, "linestyle": "-", "mfc": "0.55"}
    return ground.handles(styles)


def path_style(uav: int) -> Style:
    """Return the style of one UAV's line. In grey, the first two colours are the ground's."""
    return {"color": colour(uav + 2), "linestyle": dashes(uav % _MOST_DASHES), "linewidth": 1.4}


def end_style(uav: int, scale: float) -> Style:
    """Return the style of the mark at the end of one UAV's line."""
    return ground.shrunk(_END, scale) | {"color": path_style(uav)["color"], "zorder": 3}


def write_number(axes: Axes, uav: int, xy: Array, towards: complex, scale: float) -> None:
    """Write a UAV's number on a point, or beside it if `towards` is a unit vector."""
    offset_pt, size_pt = 10 * scale * towards, max(7 * scale, 4.5)
    axes.annotate(str(uav), tuple(xy), (offset_pt.real, offset_pt.imag), size=size_pt, **_NUMBER)


def _thinned(xy_m: Array) -> Array:
    """Return evenly spread samples of paths, with both of their ends."""
    kept = np.linspace(0, len(xy_m) - 1, min(len(xy_m), _MOST_POINTS)).round().astype(int)
    return np.asarray(xy_m[kept])


def _draw_devices(axes: Axes, xy_m: Array) -> None:
    tracks = list(xy_m.swapaxes(0, 1))
    axes.add_collection(LineCollection(tracks, zorder=1, **_TRACK), autolim=False)
    axes.plot(*xy_m[-1].T, **ground.shrunk(_DEVICE, ground.crowd_scale(len(tracks), 60)))


def _draw_uavs(axes: Axes, xy_m: Array, side_m: float, mark_scale: float) -> None:
    paths = xy_m.swapaxes(0, 1)
    scale = mark_scale * ground.crowd_scale(len(paths), 8)
    marks = np.concatenate([xy_m[0], xy_m[-1]])
    for u, path in enumerate(paths):
        axes.plot(*path.T, **(style := path_style(u)))
        start = {"markeredgecolor": style["color"], "markeredgewidth": 1.1 * scale, "zorder": 2.5}
        axes.plot(*path[0], **ground.shrunk(_START, scale) | start)
        axes.plot(*path[-1], **end_style(u, scale))
        places, headings = _arrows(path, side_m)
        _draw_arrows(axes, places, headings, style["color"], _HEAD_IN * scale)
        if (np.hypot(*(marks - path[0]).T) < _RING_REACH * side_m).sum() == 1:  # an empty ring
            write_number(axes, u, path[0], 0, scale)
        elif len(places):  # beside different arrows, in case UAVs fly together
            which = u % len(places)
            write_number(axes, u, places[which], complex(*headings[which]) * 1j * (-1) ** u, scale)
        else:  # UAVs that hover in one place get their numbers all around it
            write_number(axes, u, path[0], np.exp(2j * np.pi * u / len(paths)), scale)


def _draw_arrows(axes: Axes, places: Array, headings: Array, fill: str, head_in: float) -> None:
    if len(places):
        size: Style = {"width": head_in / _HEAD["headlength"], "scale": 1 / head_in}
        axes.quiver(*places.T, *headings.T, color=fill, units="inches", **size, **_HEAD)


def _arrows(path: Array, side_m: float) -> tuple[Array, Array]:
    """Return points that are evenly spread along a path, and the unit vectors of flight there."""
    steps = np.diff(path, axis=0)
    lengths_m = np.hypot(*steps.T)
    flown_m = lengths_m.cumsum()
    count = min(int(np.ceil(lengths_m.sum() / (_ARROW_GAP * side_m))), _MOST_ARROWS)
    at_m = (np.arange(count) + 0.5) * lengths_m.sum() / max(count, 1)
    step = np.searchsorted(flown_m, at_m)
    headings = steps[step] / lengths_m[step, None]
    return path[step + 1] - headings * (flown_m[step] - at_m)[:, None], headings
