"""The map of one world, as artists that are moved from frame to frame."""

import math

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from uavmec_gym._core.records import WAIT, Array, Batch
from uavmec_gym._env.record import charge_kj
from uavmec_gym._hooks.chain import has_hook
from uavmec_gym._points import points_of
from uavmec_gym._render import ground
from uavmec_gym._render.ground import Style
from uavmec_gym._scenario.model import Scenario, site_of
from uavmec_gym._scenario.setting import limited_servers, server_groups

_ABSENT = ground.mark("o", 4, "white", "0.7")
_IDLE = ground.mark("o", 4, "0.55")
_COMPUTING = ground.mark("D", 4, ground.GREEN)
# By the least backlog that each is for. They lie under the device's own mark, as a halo.
_BACKLOGS = {1: ground.mark("o", 9, ground.ORANGE), 3: ground.mark("o", 13, ground.RED)}
_OUTAGE: Style = {**ground.mark("x", 11, ground.RED), "markeredgewidth": 2.0}
_LINK: Style = {"color": ground.GREEN, "linewidth": 0.9}
_TRAIL: Style = {"color": "#7fb8d8", "linewidth": 1.6}
_UAV_RANGE: Style = {"color": "#7fb8d8", "linewidth": 0.7, "linestyle": "--"}
_STATION_RANGE: Style = {**_UAV_RANGE, "color": "0.7"}
_GAUGE: Style = {"color": "0.82", "linewidth": 3.2, "solid_capstyle": "butt"}
_LOAD: Style = {**_GAUGE, "color": "#a23b8f"}
_CHARGE: Style = {**_GAUGE, "color": "#b8a000"}

_HEIGHT: Style = {
    "xytext": (0, 8),
    "textcoords": "offset points",
    "ha": "center",
    "color": ground.BLUE,
    "bbox": {"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.8},
    "animated": True,
}

_TRAIL_EPOCHS = 120
_GAUGE_ENDS_PX = np.array([-11, 11]) - 11j  # from the centre of a server
_SECOND_GAUGE_PX = -6j
_CIRCLE = np.exp(np.linspace(0, 2j * math.pi, 49))


def legend_handles(scenario: Scenario) -> list[Line2D]:
    """Return the legend entries of what a scenario can show."""
    has_stations, has_uavs = len(site_of(scenario).stations) > 0, scenario.uavs.count > 0
    stations_limited = has_stations and scenario.stations.range_m != "unlimited"
    uavs_limited = has_uavs and scenario.uavs.range_m != "unlimited"
    entries = [
        ("device", _IDLE, True),
        ("computing", _COMPUTING, True),
        ("1–2 waiting", _BACKLOGS[1], True),
        ("3+ waiting", _BACKLOGS[3], True),
        ("absent", _ABSENT, _has_absences(scenario)),
        ("station", ground.STATION, has_stations),
        ("UAV", ground.UAV, has_uavs),
        ("outage", _OUTAGE, has_hook(scenario.extensions, "server_ghz")),
        ("UAV trail", _TRAIL, has_uavs),
        ("range", _UAV_RANGE if uavs_limited else _STATION_RANGE, stations_limited or uavs_limited),
        ("offloading", _LINK, has_stations or has_uavs),
        ("CPU in use", _LOAD, has_stations or has_uavs),
        ("charge", _CHARGE, bool(limited_servers(scenario, "battery_kj"))),
    ]
    return ground.handles({label: style for label, style, shown in entries if shown})


def shows_heights(scenario: Scenario) -> bool:
    """Return whether an extension sets the heights of some UAVs."""
    return scenario.uavs.count > 0 and has_hook(scenario.extensions, "height_m")


def heights_of(batch: Batch, scenario: Scenario) -> Array:
    """Return the UAVs' heights in a batch of one world."""
    return batch.servers["height_m"][0, scenario.server_count - scenario.uavs.count :]


def _has_absences(scenario: Scenario) -> bool:
    inputs = site_of(scenario).inputs
    if inputs is None or inputs.present_slots is None:
        return False
    first, last = inputs.present_slots[:, :2].T
    return bool((first > 0).any() or (last < scenario.time.slots - 1).any())


class Panel:
    """Draws the ground once. `moving` holds, from bottom to top, all that `update` changes."""

    def __init__(self, axes: Axes, scenario: Scenario) -> None:
        self.moving: list[Artist] = []
        self._axes, self._scenario = axes, scenario
        self._stations = site_of(scenario).stations
        ground.draw_ground(axes, scenario)
        axes.plot(*_xy(_rings(self._stations, scenario.stations.range_m)), **_STATION_RANGE)
        self._ranges, self._trails, self._links = map(self._add, (_UAV_RANGE, _TRAIL, _LINK))
        scale = ground.crowd_scale(scenario.device_count, 60)
        self._absent = self._add(ground.shrunk(_ABSENT, scale))
        self._backlogs = {n: self._add(ground.shrunk(s, scale)) for n, s in _BACKLOGS.items()}
        self._add_servers(ground.crowd_scale(scenario.server_count, 16))
        self._idle = self._add(ground.shrunk(_IDLE, scale))
        self._computing = self._add(ground.shrunk(_COMPUTING, scale))
        style = {**_HEIGHT, "fontsize": max(8 * ground.crowd_scale(scenario.uavs.count, 8), 6)}
        count = scenario.uavs.count * shows_heights(scenario)
        self._heights = [axes.annotate("", (0, 0), **style) for _ in range(count)]
        self.moving += self._heights

    def _add(self, style: Style) -> Line2D:
        (line,) = self._axes.plot([], [], animated=True, **style)
        self.moving.append(line)
        return line

    def _add_servers(self, scale: float) -> None:
        self._gauge_scale = scale
        self._with_battery = limited_servers(self._scenario, "battery_kj")
        self._full_kj = _largest_batteries_kj(self._scenario)
        width = {"linewidth": _GAUGE["linewidth"] * scale}
        self._gauges, self._loads = self._add(_GAUGE | width), self._add(_LOAD | width)
        self._batteries, self._charges = self._add(_GAUGE | width), self._add(_CHARGE | width)
        self._add(ground.shrunk(ground.STATION, scale)).set_data(*_xy(self._stations))
        uav_scale = ground.crowd_scale(self._scenario.uavs.count, 8)
        self._uavs = self._add(ground.shrunk(ground.UAV, uav_scale))
        self._outages = self._add(ground.shrunk(_OUTAGE, scale))
        self._may_fail = has_hook(self._scenario.extensions, "server_ghz")

    def update(self, batch: Batch) -> None:
        """Move the artists to the present slot of a batch of one world."""
        slot, servers = int(batch.clock["slot"].item()), batch.servers[0]
        device_points, server_points = points_of(batch.devices[0]), points_of(servers)
        last = self._last_starts(batch, slot)
        self._update_devices(batch.devices[0], device_points, last["kept_share"] > 0)
        self._update_flight(batch.path[0, 0], slot // self._scenario.time.slots_per_epoch)
        self._fill(self._gauges, self._loads, server_points, self._in_use(servers, last), 0)
        charged = charge_kj(batch)[0, self._with_battery] / self._full_kj
        with_battery = server_points[self._with_battery]
        self._fill(self._batteries, self._charges, with_battery, charged, _SECOND_GAUGE_PX)
        self._outages.set_data(*_xy(server_points[(servers["cpu_ghz"] == 0) & self._may_fail]))
        uav_points = server_points[len(self._stations) :]
        heights_m = heights_of(batch, self._scenario)
        for label, point, height_m in zip(self._heights, uav_points, heights_m, strict=False):
            label.xy = point.real, point.imag
            label.set_text(f"{height_m:,.0f} m")
        server, device = _links(batch, last)
        self._links.set_data(*_xy(np.stack([device_points[device], server_points[server]], 1)))

    def _last_starts(self, batch: Batch, slot: int) -> Array:
        """Return what each device started in the last slot, as far as that holds nothing now."""
        last: Array = batch.started[0].copy()
        is_queued = np.isin(last["place"], limited_servers(self._scenario, "queue"))
        is_shown = (last["slot"] == slot - 1) & (last["place"] != WAIT)
        is_shown &= is_queued | (not self._scenario.carry_over)
        last["place"][~is_shown], last["kept_share"][~is_shown] = WAIT, 0
        return last

    def _in_use(self, servers: Array, last: Array) -> Array:
        sent = last[last["place"] >= 0]
        used_ghz = np.bincount(sent["place"], sent["cpu_ghz"], len(servers))
        free_ghz = np.maximum(servers["free_ghz"] - used_ghz, 0) * (servers["backlog_s"] == 0)
        shares: Array = 1 - free_ghz / np.maximum(servers["cpu_ghz"], np.finfo(float).tiny)
        return shares * (servers["cpu_ghz"] > 0)

    def _update_devices(self, devices: Array, points: Array, has_kept: Array) -> None:
        present, computing = devices["present"] > 0, (devices["cpu_wait_s"] > 0) | has_kept
        self._absent.set_data(*_xy(points[~present]))
        self._idle.set_data(*_xy(points[present & ~computing]))
        self._computing.set_data(*_xy(points[computing]))
        for least, line in self._backlogs.items():
            line.set_data(*_xy(points[devices["queue_length"] >= least]))

    def _update_flight(self, paths: Array, epoch: int) -> None:
        self._trails.set_data(*_xy(paths[:, max(epoch - _TRAIL_EPOCHS, 0) : epoch + 1]))
        self._uavs.set_data(*_xy(paths[:, epoch]))
        self._ranges.set_data(*_xy(_rings(paths[:, epoch], self._scenario.uavs.range_m)))

    def _fill(
        self, whole: Line2D, part: Line2D, at: Array, shares: Array, drop_px: complex
    ) -> None:
        """Draw a gauge under each point, and fill it to its share."""
        m_per_px = self._axes.viewLim.width / self._axes.bbox.width
        gauges = at[:, None] + (_GAUGE_ENDS_PX + drop_px) * self._gauge_scale * m_per_px
        whole.set_data(*_xy(gauges))
        left, right = gauges.T
        filled = left + (right - left) * np.minimum(shares, 1)  # an extension may overcharge
        part.set_data(*_xy(np.stack([left, filled], axis=1)[filled != left]))


def _largest_batteries_kj(scenario: Scenario) -> Array:
    """Return the most that each server with a battery can start with."""
    groups = [group for group in server_groups(scenario) if group.battery_kj != "unlimited"]
    return np.maximum([float(group.battery_kj[1]) for group in groups], np.finfo(float).tiny)


def _links(batch: Batch, last: Array) -> tuple[Array, Array]:
    """Return the server and the device of each task that holds something there, or is in `last`."""
    server, job = np.nonzero(np.arange(batch.jobs.shape[-1]) < batch.loads[0]["jobs"][:, None])
    senders = np.flatnonzero(last["place"] >= 0)
    device = batch.jobs[0]["device"][server, job]
    return np.r_[server, last["place"][senders]], np.r_[device, senders]


def _rings(centres: Array, range_m: float | str) -> Array:
    return centres[:0] if isinstance(range_m, str) else centres[:, None] + range_m * _CIRCLE


def _xy(points: Array) -> tuple[Array, Array]:
    """Return points as a line's data. Rows become separate strokes of one line, which is fast."""
    if points.ndim == 2:
        points = np.column_stack([points, np.full(len(points), complex(np.nan, np.nan))]).ravel()
    return points.real, points.imag
