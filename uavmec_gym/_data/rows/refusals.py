"""Formats that are not read, each with its name and the way out."""

import itertools
import re
from pathlib import Path

from uavmec_gym._errors import InputError

_TO_GEOJSON = "Export it as GeoJSON in WGS 84, with QGIS or ogr2ogr"
_TO_GPX = "Convert it to GPX, with GPSBabel"
_TO_CSV = "Save its table as CSV"
_BINARY = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a workbook or an archive. Save it as CSV, or unpack it",
    rb"\x1f\x8b|\xfd7zXZ|\x28\xb5\x2f\xfd|BZh\d1AY&SY": (
        "compressed otherwise than once with gzip. Unpack it first"
    ),
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ][0 ][0\0]": "an archive. Unpack it, and name the folder",
    rb"\0\0\x27\x0a\0{20}": f"a shapefile. {_TO_GEOJSON}",
    rb"SQLite format 3\0": f"a GeoPackage or another SQLite database. {_TO_CSV}",
    rb"PAR1\x15": f"a Parquet file. {_TO_CSV}",
    rb"\x89HDF": f"an HDF5 file. {_TO_CSV}",
    rb"MATLAB \d\.\d MAT-file": f"a MATLAB file. {_TO_CSV}",
    rb"\x93NUMPY": f"a NumPy array. {_TO_CSV}",
    rb"\x80[\x04\x05]\x95": f"a Python pickle. {_TO_CSV}",
    rb"[\x0c\x0e].{7}\.FIT": f"a Garmin FIT file. {_TO_GPX}",
}
_SIGNATURES = re.compile(b"|".join(b"(%s)" % each for each in _BINARY), re.DOTALL)
_XML_ROOTS = {
    "kml": f"KML. {_TO_GEOJSON}",
    "osm": f"OpenStreetMap XML. {_TO_GEOJSON}",
    "TrainingCenterDatabase": f"TCX. {_TO_GPX}",
    "Workbook": f"a workbook. {_TO_CSV}",
}
_NMEA = re.compile(r"^\$G[A-Z](?:GGA|RMC|GLL|GSA|GSV),", re.M)
_JSON = re.compile(r'\s*(?:\[\s*[\[{]|\{\s*")')
_HEAD_CHARS = 2**16


def refuse_binary(path: Path, raw: bytes) -> None:
    """Refuse a binary format that its first bytes give away."""
    if match := _SIGNATURES.match(raw):
        kinds = zip(_BINARY.values(), match.groups(), strict=True)
        raise InputError(f"{path} is {next(kind for kind, found in kinds if found)}")


def xml_advice(root: str) -> str:
    """Return the name and the way out for a known outermost element; else nothing."""
    return f"this is {_XML_ROOTS[root]}" if root in _XML_ROOTS else ""


def refuse_other_text(path: Path, text: str) -> None:
    """Refuse a text that is no table, if its format is a known one."""
    head = text[:_HEAD_CHARS]
    if _is_bonnmotion(path, head):
        raise InputError(
            f"{path} is in BonnMotion's own format. Convert it with `bm NSFile -f NAME`,"
            " and use the .ns_movements file"
        )
    if _NMEA.search(head):
        raise InputError(f"{path} is an NMEA log. {_TO_GPX}")


def refuse_json(path: Path, text: str) -> None:
    """Refuse JSON, whose keys could pass for a header."""
    if _JSON.match(text) and text[-_HEAD_CHARS:].rstrip().endswith(("]", "}")):
        raise InputError(f"{path} is JSON, of which only GeoJSON positions are read. {_TO_CSV}")


def _is_bonnmotion(path: Path, head: str) -> bool:
    """Tell lines that each hold one node's waypoints, as time, x and y over and over."""
    rows = [line.split() for line in head.splitlines() if line.strip() and line[0] != "#"]
    try:
        times_s = [[float(cell) for cell in row][::3] for row in rows[:-1] or rows]
    except ValueError:
        return False
    if ".movements" in path.suffixes:
        return bool(rows)
    in_order = all(a <= b for times in times_s for a, b in itertools.pairwise(times))
    from_zero = all(times[0] == 0 for times in times_s)
    return in_order and from_zero and any(len(row) >= 6 and len(row) % 3 == 0 for row in rows)
