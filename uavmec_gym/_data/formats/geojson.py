"""GeoJSON points as a table: one row each, with their properties as its columns."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from uavmec_gym._data.inputs import Ints, Source
from uavmec_gym._data.meaning import columns_key
from uavmec_gym._data.meaning.cells import Column
from uavmec_gym._data.meaning.columns_key import POSITION, Schema
from uavmec_gym._data.meaning.headings import squashed
from uavmec_gym._data.meaning.named_columns import Table, choose_columns, make_table
from uavmec_gym._data.rows.csv_rows import Header, check_rows
from uavmec_gym._data.rows.text import NoRowsError, line_error
from uavmec_gym._errors import InputError, shown

# Also below a comment or a code fence, so that the error speaks of GeoJSON.
_OBJECT = re.compile(r'\s*(?:(?:```|//|/\*|#).*\n\s*){0,9}\{\s*(?:"|//|/\*)')
_TYPE = re.compile(r'"type"\s*:\s*"(?:Feature|FeatureCollection|(?:Multi)?(?:Point|LineString))"')
_GEOMETRY_KEY = re.compile(r'"geometry"\s*:')
_WGS_84 = re.compile(r"CRS:?84|EPSG:[\d.]*:?(?:4326|4979)\b", re.IGNORECASE)
_AXES = ("longitude", "latitude")


def is_geojson(text: str) -> bool:
    """Tell GeoJSON from other text."""
    return bool(_OBJECT.match(text) and _TYPE.search(text))


def read_geojson(source: Source, text: str, schema: Schema) -> Table:
    """Return the points' positions, and those of their properties that `schema` knows."""
    path = source.path
    check_rows(path, 2 * text.count("["))
    features = _features(path, text)
    lines = _feature_lines(text, len(features))
    points = [
        (number, point)
        for number, feature in enumerate(features)
        for point in _points(feature.get("geometry"), f"{path}, feature {number + 1}")
    ]
    if not points:
        raise NoRowsError(f"{path} has no point")
    rows = [_properties(features[number]) for number, _ in points]
    table = _property_table(source, rows, lines[[number for number, _ in points]], schema)
    for axis, name in enumerate(_AXES):
        cells = [_as_text(point[axis]) for _, point in points]
        table.columns[name] = Column(path, name, cells, table.lines, "deg")
    return table


def _features(path: Path, text: str) -> list[dict[str, Any]]:
    try:  # numbers stay text, to be checked like the cells of any table
        document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        cause = f"the GeoJSON is damaged or cut off ({error.msg})"
        raise line_error(path, error.lineno, cause) from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply for GeoJSON") from None
    if (crs := document.get("crs")) and not _WGS_84.search(str(crs)):
        raise InputError(f"{path} has the crs {shown(crs)}. Export it in WGS 84 (EPSG:4326)")
    if document.get("type") != "FeatureCollection":
        return [document if document.get("type") == "Feature" else {"geometry": document}]
    features = document.get("features")
    if not isinstance(features, list) or not all(isinstance(each, dict) for each in features):
        raise InputError(f'{path}: "features" must be a list of objects')
    return features


def _feature_lines(text: str, count: int) -> Ints:
    """Return the line of each feature's geometry, or 1 where they cannot be told apart."""
    starts = [0, *(match.start() for match in _GEOMETRY_KEY.finditer(text))]
    if len(starts) != count + 1:
        return np.ones(count, np.int64)
    return 1 + np.cumsum(
        [text.count("\n", *starts[n : n + 2]) for n in range(count)], dtype=np.int64
    )


def _points(geometry: Any, where: str) -> Iterator[list[Any]]:
    """Yield a geometry's positions. A feature without one is a row without a position."""
    if geometry is None:
        yield ["", ""]
        return
    kind = geometry.get("type") if isinstance(geometry, dict) else geometry
    if kind not in ("Point", "MultiPoint") or not isinstance(geometry, dict):
        advice = "Export points, such as centroids or, for a track, vertices with a time each"
        raise InputError(f"{where}: the geometry is {shown(kind)}, not a Point. {advice}")
    points = geometry.get("coordinates")
    for point in points if kind == "MultiPoint" and isinstance(points, list) else [points]:
        if not isinstance(point, list) or len(point) < 2:
            raise InputError(f"{where}: {shown(point)} is not [longitude, latitude]")
        yield point


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    properties = feature.get("properties")
    own_id = {"id": feature["id"]} if "id" in feature else {}
    return own_id | (properties if isinstance(properties, dict) else {})


def _property_table(
    source: Source, rows: list[dict[str, Any]], lines: Ints, schema: Schema
) -> Table:
    named = columns_key.named_quantities(source.columns, schema)
    if columns_key.as_list(source.columns) or named & POSITION:
        raise InputError(
            f"{source.path} is GeoJSON, whose positions need no naming. {schema.group}.columns can"
            ' only be a table of its other properties, like {time = "seen_at"}'
        )
    header = Header(0, ",", list(dict.fromkeys(key for row in rows for key in row)))
    # The geometry is the position, whatever copies of it the properties hold.
    meanings = {key: each for key, each in schema.meanings.items() if each.quantity not in POSITION}
    names = columns_key.renamed(source, header, schema)
    names = [name if squashed(name) in meanings else "" for name in names]
    chosen = choose_columns(source.path, header._replace(cells=names), meanings)
    cells = [[_as_text(row.get(key)) for row in rows] for key in header.cells]
    columns = [cells[index] for index in chosen]
    first_row = [column[0] for column in cells]
    return make_table(source, "GeoJSON", header, chosen, columns, lines, first_row, named)


def _as_text(value: object) -> str:
    # JSON can escape half a character, which no file or terminal could take.
    return "" if value is None else str(value).encode(errors="replace").decode()
