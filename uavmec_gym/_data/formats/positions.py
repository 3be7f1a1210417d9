"""Tables, in CSV or GeoJSON, of stations, of fixed devices and of tracks."""

import dataclasses
import re

import numpy as np

from uavmec_gym._data.formats.geojson import is_geojson, read_geojson
from uavmec_gym._data.inputs import Floats, Source
from uavmec_gym._data.meaning import doubts, headings
from uavmec_gym._data.meaning.cells import Column
from uavmec_gym._data.meaning.clock import holds_numbers, read_times, time_column
from uavmec_gym._data.meaning.columns_key import POINTS, Schema
from uavmec_gym._data.meaning.contents import LARGEST_JUMP_M, VANISHING, Origin, Places, Tracks
from uavmec_gym._data.meaning.coordinates import looks_like_degrees, read_degrees, read_metres
from uavmec_gym._data.meaning.ids import Labels, by_file, read_ids, read_track_ids
from uavmec_gym._data.meaning.named_columns import Table, read_table
from uavmec_gym._data.rows.text import listed
from uavmec_gym._errors import shown

_AXES = (
    *(headings.X, headings.Y, headings.LATITUDE, headings.LONGITUDE),
    *(headings.POINT_LAT_LON, headings.POINT_LON_LAT),
)
_AXIS_NAMES = ("x_m", "y_m", "latitude", "longitude", *POINTS)
_NEEDS = "the columns x_m and y_m, or latitude and longitude"
_STATIONS = Schema("stations", headings.vocabulary(_AXES), _AXIS_NAMES, _NEEDS)
_DEVICES = Schema(
    "devices",
    headings.vocabulary([*_AXES, headings.TIME, headings.DATE, headings.ID]),
    (*_AXIS_NAMES, "device", "time", "date"),
    _NEEDS,
)
_UNITS = {"x": "m", "y": "m", "latitude": "deg", "longitude": "deg"}
_POINT = re.compile(r"(?:SRID=4326;)?(?:POINT ?Z? ?)?\((.*)\)|([^()]*)", re.IGNORECASE)
_BETWEEN_NUMBERS = re.compile(r"\s*/\s*|\s*,\s+|\s+,?")


def read_stations(source: Source, text: str) -> Places:
    """Read sites, in the order of their rows."""
    table = _table(source, text, _STATIONS)
    axes = _axes(table, _STATIONS)
    mark = table.decimal_mark(axes, source.decimal, "stations")
    coordinates, notes = _coordinates(source, table, axes, mark), tuple(table.notes(_UNITS, mark))
    return Places(Origin(source.path), table.lines, notes, coordinates, _in_degrees(axes), None)


def read_devices(source: Source, text: str) -> Places | Tracks:
    """Read tracks if the table has times, and otherwise fixed positions."""
    table = _table(source, text, _DEVICES)
    axes, times = _axes(table, _DEVICES), time_column(table)
    numeric = [*axes, times] if times and holds_numbers(times) else axes
    mark = table.decimal_mark(numeric, source.decimal, "devices")
    if times is None:
        return _fixed_devices(source, table, axes, mark)
    return _tracks(source, table, axes, times, mark)


def _table(source: Source, text: str, schema: Schema) -> Table:
    table = (read_geojson if is_geojson(text) else read_table)(source, text, schema)
    for point in POINTS:
        if point not in table.named and {"x", "latitude"} & set(table.columns):
            table.set_aside(point)
        elif point in table.columns:
            if {"latitude", "longitude"} & set(table.columns):
                raise table.error(f"{point} is not the only column of degrees. Keep one")
            axes = ("latitude", "longitude") if point == POINTS[0] else ("longitude", "latitude")
            table.columns.update(zip(axes, _halves(table.columns.pop(point)), strict=True))
    return table


def _halves(points: Column) -> list[Column]:
    """Return a column for each number of cells like POINT(41.9 12.5) and 41.9/12.5."""
    pairs = []
    for row, cell in enumerate(map(str.strip, points.cells)):
        match = _POINT.fullmatch(cell)
        inner = (match[1] or match[2] or "").strip() if match else ""
        # A bare comma parts the numbers only if nothing else does. Otherwise it is decimal.
        numbers = _BETWEEN_NUMBERS.split(inner) if re.search(r"[\s/]", inner) else inner.split(",")
        if cell and len(numbers) not in ((2, 3) if " " in inner else (2,)):  # the third is a height
            raise points.error(row, "is not a pair of degrees like POINT(41.9 12.5)")
        pairs.append(numbers[:2] if cell else ["", ""])
    return [dataclasses.replace(points, cells=cells) for cells in zip(*pairs, strict=True)]


def _axes(table: Table, schema: Schema) -> list[Column]:
    """Return the columns of x and y, or of longitude and latitude."""
    columns = table.columns
    in_metres, in_degrees = {"x", "y"} <= set(columns), {"longitude", "latitude"} <= set(columns)
    if in_metres and in_degrees:
        advice = f"Rename or remove one pair, or choose it with {schema.group}.columns"
        raise table.error(f"there are both x/y and latitude/longitude. {advice}")
    if not in_metres and not in_degrees:
        raise table.lacking(schema)
    for unpaired in ("longitude", "latitude") if in_metres else ("x", "y"):
        table.set_aside(unpaired)
    if in_metres:
        return [columns["x"], columns["y"]]
    return [dataclasses.replace(columns[name], unit="deg") for name in ("longitude", "latitude")]


def _in_degrees(axes: list[Column]) -> bool:
    return axes[0].unit == "deg"


def _coordinates(source: Source, table: Table, axes: list[Column], mark: str) -> Floats:
    east, north = axes
    if _in_degrees(axes):
        return read_degrees(east, north, mark, gaps=source.crop)
    if east.scale != north.scale and not (east.unit and north.unit):
        raise table.error(f"only one of {listed([east.heading, north.heading])} names its unit")
    xy_m = read_metres(east, north, mark, gaps=source.crop)
    if not (east.unit or north.unit) and looks_like_degrees(xy_m, east.starts):
        advice = "Name the columns latitude and longitude, or x_m and y_m if they are metres"
        raise east.error(0, f"and the other positions look like degrees. {advice}")
    return xy_m


def _fixed_devices(source: Source, table: Table, axes: list[Column], mark: str) -> Places:
    """Return devices in the order of their ids, or of their rows if they have none."""
    coordinates = _coordinates(source, table, axes, mark)
    column = table.columns.get("id")
    if column and headings.squashed(column.heading) == "name" and "id" not in table.named:
        table.set_aside("id")  # names of places may repeat
    times = None if "time" in table.named else doubts.time_heading(table.spare)
    advice = "Tracks need a column named time; fixed devices need an id each"
    if times:
        advice += f". If {shown(times)} holds the times, say so in devices.columns"
    ids, rows = None, np.arange(len(coordinates))
    if column := table.columns.get("id"):
        ids, index = read_ids(column)
        first_rows = np.unique(index, return_index=True)[1]
        column.refuse(first_rows[index] != rows, f"appears twice. {advice}")
        rows = first_rows
    elif source.name:
        ids = by_file(source, table.lines, source.name).names
        if len(rows) > len(ids):
            raise table.error(f"a file without ids is one device, but has many rows. {advice}")
    return Places(
        origin=Origin(table.path),
        lines=table.lines[rows],
        notes=tuple(table.notes(_UNITS, mark)),
        warnings=(doubts.unused_times(table.path, times),) if times else (),
        coordinates=coordinates[rows],
        in_degrees=_in_degrees(axes),
        ids=ids,
    )


def _tracks(source: Source, table: Table, axes: list[Column], times: Column, mark: str) -> Tracks:
    coordinates = _coordinates(source, table, axes, mark)
    time_s, clock = read_times(times, mark, source.date_order)
    labels = _track_ids(source, table, times)
    units = _UNITS | {"time": "s" if holds_numbers(times) else clock.kind}
    has_ids = "id" in table.columns
    notes = table.notes(units, mark) + ([] if has_ids else ["no id column, so this is one track"])
    return Tracks(
        origin=Origin(table.path),
        lines=table.lines,
        notes=tuple(notes),
        ids=labels.names,
        device=labels.of_row,
        time_s=time_s,
        coordinates=coordinates,
        in_degrees=_in_degrees(axes),
        clock=clock,
        is_table=True,
        largest_jump_m=LARGEST_JUMP_M if has_ids or source.name else 0,
    )


def _track_ids(source: Source, table: Table, times: Column) -> Labels:
    """Return each row's device. Without ids, the table is one track if it can be nothing else."""
    advice = f"For fixed positions, rename or remove {shown(times.heading)}"
    advice += ', or set devices.columns = {time = "-"}'
    if column := table.columns.get("id"):
        labels = read_track_ids(column)
        # One of many files may well have a row for each device, but a bare "id" may count rows.
        is_sure = "id" in table.named or headings.squashed(column.heading) != "id"
        for rows in column.files():
            count = rows.stop - rows.start
            if count > len(labels.names) or count > len(set(labels.of_row[rows].tolist())):
                continue
            if not (source.name and (is_sure or len(set(times.cells[rows])) == 1)):
                way = f'If {shown(column.heading)} only numbers the rows, set {{device = "-"}}'
                raise table.error(f"{VANISHING}. {advice}. {way}")
        return labels
    if table.spare and not source.name and "id" not in table.named:
        raise table.error(
            f"tracks need a column named id, and none of {listed([*table.spare])} is known as one."
            f' Name it in devices.columns, with device = "-" for one track. {advice}'
        )
    return by_file(source, table.lines, source.name or "0")
