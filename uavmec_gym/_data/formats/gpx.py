"""GPX 1.0 and 1.1: each <trk> is a track, and each <wpt> a fixed position."""

import dataclasses
import itertools
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from uavmec_gym._data.inputs import Floats, Source
from uavmec_gym._data.meaning.cells import Column, decimal_mark
from uavmec_gym._data.meaning.clock import Clock, holds_numbers, read_times
from uavmec_gym._data.meaning.contents import Origin, Places, Tracks
from uavmec_gym._data.meaning.coordinates import read_degrees
from uavmec_gym._data.meaning.ids import device_name, label
from uavmec_gym._data.rows.csv_rows import check_rows
from uavmec_gym._data.rows.text import NoRowsError, NoTimesError, listed
from uavmec_gym._data.rows.xml_walk import Walker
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

    def timed(self) -> "_Points":
        """Return the points that have a time."""
        has_time = list(map(str.strip, self.times))
        if all(has_time):
            return self
        kept = {key: list(itertools.compress(each, has_time)) for key, each in vars(self).items()}
        kept["names"] = self.names
        return _Points(**kept)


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
    ids, index = label(_ids(source, dict(enumerate(points.names, start=1)), len(points.names)))
    rows, notes = np.argsort(index), (f"GPX, {len(ids):,} waypoints",)
    lines = np.array(points.lines)[rows]
    return Places(Origin(source.path), lines, notes, coordinates[rows], True, ids)


def _waypoint_degrees(source: Source, document: _Document) -> Floats:
    if document.waypoints.lines:
        return _degrees(source, document.waypoints)
    if document.tracks.lines:
        raise InputError(f"{source.path} has tracks, but sites are waypoints (<wpt>)")
    if document.has_route:
        raise NoTimesError(f"{source.path} has only a route (<rte>). Use a track, which has times")
    raise NoRowsError(f"{source.path} has no track point (<trkpt>) or waypoint (<wpt>)")


def _tracks(source: Source, document: _Document) -> Tracks:
    points = document.tracks.timed()
    if not points.lines:
        where = f"{source.path}, line {document.tracks.lines[0]}"
        raise NoTimesError(f"{where}: time is missing, as in every point. A track needs times")
    times = points.column(source.path, "time", points.times)
    if holds_numbers(times):
        raise times.error(0, "is not a date like 2024-03-01T10:00:00Z")
    time_s, clock = read_times(times, ".", source.date_order)
    if clock == Clock("dates"):
        clock = Clock("dates", 0.0)  # GPX has all its times in UTC
    names, unplaced = _track_ids(source, document.tracks, set(points.owners))
    ids, device = label([names[owner] for owner in points.owners])
    notes = [f"GPX, {len(time_s):,} samples of latitude and longitude"]
    if document.waypoints.lines:
        notes.append(f"waypoints not used: {len(document.waypoints.lines):,}")
    return Tracks(
        origin=Origin(source.path),
        lines=times.lines,
        notes=tuple(notes),
        ids=ids,
        device=device,
        unplaced=unplaced,
        warnings=_without_times(source, document.tracks, points, unplaced),
        time_s=time_s,
        coordinates=_degrees(source, points),
        in_degrees=True,
        clock=clock,
    )


def _track_ids(
    source: Source, points: _Points, timed: set[int]
) -> tuple[dict[int, str], tuple[str, ...]]:
    """Return the id of each track that has times, and the ids of the others."""
    filled = {owner: points.names[owner] for owner in dict.fromkeys(points.owners)}
    numbered = dict(zip(filled, enumerate(filled.values(), start=1), strict=True))
    kept = [owner for owner in filled if owner in timed]
    ids = _ids(source, dict(numbered[owner] for owner in kept), len(filled))
    others = (name.strip() or str(n) for owner, (n, name) in numbered.items() if owner not in timed)
    unplaced = tuple(f"{source.name}/{name}" if source.name else name for name in others)
    return dict(zip(kept, ids, strict=True)), unplaced


def _without_times(
    source: Source, points: _Points, timed: _Points, unplaced: tuple[str, ...]
) -> tuple[str, ...]:
    """Return a warning if tracks or points were left out."""
    if timed is points:
        return ()
    rows = zip(points.lines, points.times, strict=True)
    lines = [line for line, time in rows if not time.strip()]
    tracks = f", and with them the tracks {listed(unplaced, 3)}" if unplaced else ""
    left_out = f"points without times are left out, {len(lines):,} of {len(points.lines):,}"
    return (f"{source.path}, line {lines[0]}: {left_out}{tracks}",)


def _ids(source: Source, by_number: dict[int, str], in_file: int) -> list[str]:
    """Return the names if they tell the devices apart, or else their numbers."""
    names = list(by_number.values())
    if len(names) == 1 and (source.name or (in_file == 1 and not names[0].strip())):
        return [device_name(source)]
    distinct = label(names).names
    if len(distinct) < len(names) or not distinct[0]:
        names = list(map(str, by_number))
    return [f"{source.name}/{name.strip()}" for name in names] if source.name else names


def _degrees(source: Source, points: _Points) -> Floats:
    east = points.column(source.path, "lon", points.longitudes, "deg")
    north = dataclasses.replace(east, heading="lat", cells=points.latitudes)
    mark = (
        decimal_mark([east, north], ",", "decimal") if source.decimal == "auto" else source.decimal
    )
    return read_degrees(east, north, mark, gaps=source.crop)
