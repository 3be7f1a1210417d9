"""GeoLife's .plt files: one track each, below six lines of header."""

import itertools
import re

from uavmec_gym._data.inputs import Source
from uavmec_gym._data.meaning.cells import Column
from uavmec_gym._data.meaning.clock import Clock, joined, read_times
from uavmec_gym._data.meaning.contents import Origin, Tracks
from uavmec_gym._data.meaning.coordinates import read_degrees
from uavmec_gym._data.meaning.ids import by_file, device_name
from uavmec_gym._data.rows.csv_rows import Header, read_rows
from uavmec_gym._data.rows.text import NoRowsError, lines_of

_HEADER_LINES = 6
_FIELDS = ("latitude", "longitude", "zero", "altitude", "days", "date", "time")
_USED = ("latitude", "longitude", "date", "time")
_POINT = re.compile(r".*\d:\d\d:\d\d")


def read_geolife(source: Source, text: str) -> Tracks:
    """Read a file as one device."""
    path, header = source.path, Header(_header_end(text), ",", _FIELDS)
    cells, lines = read_rows(path, text, header, [_FIELDS.index(name) for name in _USED])
    if not len(lines):
        raise NoRowsError(f"{path} has no GeoLife points below the six lines of header")
    latitudes, longitudes, dates, times = (
        Column(path, name, values, lines, starts=source.starts(lines))
        for name, values in zip(_USED, cells, strict=True)
    )
    coordinates = read_degrees(longitudes, latitudes, gaps=source.crop)
    time_s, clock = read_times(joined(dates, times))
    if clock.kind != "dates":
        raise dates.error(0, "is not a date like 2008-10-23")
    ids, device = by_file(source, lines, device_name(source))
    return Tracks(
        origin=Origin(path),
        lines=lines,
        notes=(f"GeoLife, {len(lines):,} samples of latitude and longitude, times in UTC",),
        ids=ids,
        device=device,
        time_s=time_s,
        coordinates=coordinates,
        in_degrees=True,
        clock=Clock("dates", 0.0),
    )


def _header_end(text: str) -> int:
    """Return the header's last line. No point is lost if the header was trimmed or removed."""
    numbered = enumerate(lines_of(text), start=1)
    filled = ((line, content) for line, content in numbered if content.strip(" \t\n`"))
    line = 0
    for line, content in itertools.islice(filled, _HEADER_LINES):
        if _POINT.match(content):
            return line - 1
    return line
