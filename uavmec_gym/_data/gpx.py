"""GPX 1.0 and 1.1: each <trk> is a track, and each <wpt> a fixed position."""

import dataclasses
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from uavmec_gym._data.clock import Clock, holds_numbers, read_times
from uavmec_gym._data.column import Column, decimal_mark
from uavmec_gym._data.inputs import Floats, Source
from uavmec_gym._data.markup import Walker
from uavmec_gym._data.rows import check_rows
from uavmec_gym._data.samples import Origin, Places, Tracks, device_name, label, read_degrees
from uavmec_gym._data.text import NoRowsError
from uavmec_gym._errors import InputError

_TRACK, _WAYPOINT = ("gpx", "trk"), ("gpx", "wpt")
_TRACK_POINT = (*_TRACK, "trkseg", "trkpt")


@dataclass
class _Points:
    """The text of points of one kind."""

    longitudes: list[str] = field(default_factory=list)
    latitudes: list[str] = field(default_factory=list)
    times: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    names: list[str] = field(default_factory=list)  # of each track, or of each waypoint
    owners: list[int] = field(default_factory=list)  # into `names`

    def column(self, path: Path, heading: str, cells: list[str], unit: str = "") -> Column:
        return Column(path, heading, cells, np.array(self.lines, np.int64), unit)


class _Document(Walker):
    """Collects the points while expat walks the file."""

    def __init__(self, path: Path, text: str) -> None:
        super().__init__(path)
        check_rows(path, text.count("lat="))
        self.tracks, self.waypoints, self.has_route = _Points(), _Points(), False
        self._open: list[str] = []
        self._filling: list[str] | None = None  # its last cell takes the text that comes next
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text
        self.parser.buffer_text = True
        self.walk(text)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._open.append(name.rpartition(":")[2])
        where = tuple(self._open[: len(_TRACK_POINT) + 2])
        if where in (_TRACK, _WAYPOINT):
            (self.tracks if where == _TRACK else self.waypoints).names.append("")
        if where in (_TRACK_POINT, _WAYPOINT):
            self._add(self.waypoints if where == _WAYPOINT else self.tracks, attributes)
        elif where[-1] == "trkpt" and len(where) <= len(_TRACK_POINT):
            raise self.error("<trkpt> is outside a <trk> and its <trkseg>")
        elif where == (*_TRACK_POINT, "time"):
            self._filling = self.tracks.times
        elif where in ((*_TRACK, "name"), (*_WAYPOINT, "name")):
            self._filling = (self.tracks if where[:2] == _TRACK else self.waypoints).names
        self.has_route |= where == ("gpx", "rte")

    def _add(self, points: _Points, attributes: dict[str, str]) -> None:
        points.longitudes.append(attributes.get("lon", ""))
        points.latitudes.append(attributes.get("lat", ""))
        points.times.append("")
        points.lines.append(self.parser.CurrentLineNumber)
        points.owners.append(len(points.names) - 1)

    def _end(self, _name: str) -> None:
        self._open.pop()
        self._filling = None

    def _text(self, text: str) -> None:
        if self._filling is not None:
            self._filling[-1] += text


def read_gpx(source: Source, text: str) -> Places | Tracks:
    """Read the tracks as devices or, if there are none, the waypoints."""
    document = _Document(source.path, text)
    return _tracks(source, document) if document.tracks.lines else _places(source, document)


def read_waypoints(source: Source, text: str) -> Places:
    """Read the waypoints as sites, in the file's order."""
    document = _Document(source.path, text)
    points, coordinates = document.waypoints, _waypoint_degrees(source, document)
    notes = (f"GPX, {len(coordinates):,} waypoints",)
    return Places(Origin(source.path), np.array(points.lines), notes, coordinates, True, None)


def _places(source: Source, document: _Document) -> Places:
    points, coordinates = document.waypoints, _waypoint_degrees(source, document)
    ids, index = label(_ids(source, points.names))
    rows, notes = np.argsort(index), (f"GPX, {len(ids):,} waypoints",)
    lines = np.array(points.lines)[rows]
    return Places(Origin(source.path), lines, notes, coordinates[rows], True, ids)


def _waypoint_degrees(source: Source, document: _Document) -> Floats:
    if document.waypoints.lines:
        return _degrees(source, document.waypoints)
    if document.tracks.lines:
        raise InputError(f"{source.path} has tracks, but sites are waypoints (<wpt>)")
    if document.has_route:
        raise InputError(f"{source.path} has only a route (<rte>). Use a track, which has times")
    raise NoRowsError(f"{source.path} has no track point (<trkpt>) or waypoint (<wpt>)")


def _tracks(source: Source, document: _Document) -> Tracks:
    points = document.tracks
    times = points.column(source.path, "time", points.times)
    times.refuse(np.array([not cell.strip() for cell in times.cells]), "is missing")
    if holds_numbers(times):
        raise times.error(0, "is not a date like 2024-03-01T10:00:00Z")
    time_s, clock = read_times(times, ".", source.date_order)
    if clock == Clock("dates"):
        clock = Clock("dates", 0.0)  # GPX has all its times in UTC
    filled, track = np.unique(points.owners, return_inverse=True)
    ids, device = label(_ids(source, [points.names[number] for number in filled]))
    notes = [f"GPX, {len(time_s):,} samples of latitude and longitude"]
    if document.waypoints.lines:
        notes.append(f"waypoints not used: {len(document.waypoints.lines):,}")
    return Tracks(
        origin=Origin(source.path),
        lines=times.lines,
        notes=tuple(notes),
        ids=ids,
        device=device[track],
        time_s=time_s,
        coordinates=_degrees(source, points),
        in_degrees=True,
        clock=clock,
    )


def _ids(source: Source, names: list[str]) -> list[str]:
    """Return the names if they tell the devices apart, or else numbers from 1."""
    if len(names) == 1 and (source.name or not names[0].strip()):
        return [device_name(source)]
    distinct = label(names).names
    if len(distinct) < len(names) or not distinct[0]:
        names = [str(number + 1) for number in range(len(names))]
    return [f"{source.name}/{name.strip()}" for name in names] if source.name else names


def _degrees(source: Source, points: _Points) -> Floats:
    east = points.column(source.path, "lon", points.longitudes, "deg")
    north = dataclasses.replace(east, heading="lat", cells=points.latitudes)
    mark = (
        decimal_mark([east, north], ",", "decimal") if source.decimal == "auto" else source.decimal
    )
    return read_degrees(east, north, mark, gaps=source.crop)
