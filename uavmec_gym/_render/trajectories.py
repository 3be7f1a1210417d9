"""The trajectory figure: where the UAVs and the devices went in one episode."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from uavmec_gym._core.records import Array
from uavmec_gym._render import ground
from uavmec_gym._render.ground import Style
from uavmec_gym._scenario.model import Scenario, site_of

_PATH: Style = {"color": ground.BLUE, "linewidth": 1.4}
_START = ground.mark("o", 6, "white", ground.BLUE)
_STATION = ground.mark("s", 12, "none", ground.INK)  # hollow, since UAVs often land on one
_TRACK: Style = {"color": "0.75", "linewidth": 0.7}
_DEVICE = ground.mark("o", 3.5, "0.55")
# Dashes tell crossing paths apart, also in greyscale.
_DASHES = ("solid", (0, (4, 1.2)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)))
_MOST_POINTS = 2000  # of one path; Matplotlib refuses to draw a very long one


def draw_trajectories(axes: Axes, scenario: Scenario, record: Mapping[str, Array]) -> None:
    """Draw the stations, and the paths in a record's `uav_xy_m` and `device_xy_m`."""
    ground.draw_ground(axes, scenario)
    _draw_devices(axes, _thinned(record["device_xy_m"]))
    _draw_uavs(axes, _thinned(record["uav_xy_m"]))
    stations = site_of(scenario).stations
    style = ground.shrunk(_STATION, ground.crowd_scale(len(stations), 2))
    axes.plot(stations.real, stations.imag, **style)


def legend_handles() -> list[Line2D]:
    """Return the labelled legend entries of `draw_trajectories`."""
    return ground.handles(
        {
            "UAV path": _PATH,
            "UAV start": _START,
            "UAV end": ground.UAV,
            "station": _STATION,
            "device and its track": {**_DEVICE, **_TRACK, "linestyle": "-", "mfc": "0.55"},
        }
    )


def path_style(uav: int) -> Style:
    """Return the style of one UAV's line."""
    return {**_PATH, "linestyle": _DASHES[uav % len(_DASHES)]}


def _thinned(xy_m: Array) -> Array:
    """Return evenly spread samples of paths, with both of their ends."""
    kept = np.linspace(0, len(xy_m) - 1, min(len(xy_m), _MOST_POINTS)).round().astype(int)
    return np.asarray(xy_m[kept])


def _draw_devices(axes: Axes, xy_m: Array) -> None:
    tracks = list(xy_m.swapaxes(0, 1))
    axes.add_collection(LineCollection(tracks, zorder=1, **_TRACK), autolim=False)
    axes.plot(*xy_m[-1].T, **ground.shrunk(_DEVICE, ground.crowd_scale(len(tracks), 60)))


def _draw_uavs(axes: Axes, xy_m: Array) -> None:
    paths = xy_m.swapaxes(0, 1)
    for u, path in enumerate(paths):
        axes.plot(*path.T, **path_style(u))
    scale = ground.crowd_scale(len(paths), 8)
    axes.plot(*xy_m[0].T, **ground.shrunk(_START, scale))
    axes.plot(*xy_m[-1].T, **ground.shrunk(ground.UAV, scale))
