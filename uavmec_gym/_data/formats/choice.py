"""Picks the reader for each file, and keeps what it read while the files stay the same."""

import dataclasses
import functools
import hashlib
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar, cast

from uavmec_gym._data.formats import positions
from uavmec_gym._data.formats.arrivals import Arrivals, by_time, read_arrivals
from uavmec_gym._data.formats.bundles import File, read_each
from uavmec_gym._data.formats.fixes import in_order, with_positions
from uavmec_gym._data.formats.geojson import is_geojson
from uavmec_gym._data.formats.geolife import read_geolife
from uavmec_gym._data.formats.gpx import read_gpx, read_waypoints
from uavmec_gym._data.formats.joining import join_arrivals, join_positions
from uavmec_gym._data.formats.ns2 import NS2_COMMAND, read_ns2
from uavmec_gym._data.formats.sumo import read_sumo
from uavmec_gym._data.inputs import Source
from uavmec_gym._data.meaning.contents import Contents, Places, Tracks
from uavmec_gym._data.rows.folders import Listing, is_plt, list_files
from uavmec_gym._data.rows.progress import counted
from uavmec_gym._data.rows.text import (
    NoRowsError,
    NoTimesError,
    check_size,
    listed,
    read_bytes,
    read_text,
    unpacked_bytes,
)
from uavmec_gym._data.rows.xml_walk import is_xml, refuse_root, root_name
from uavmec_gym._errors import InputError, check_choice, check_memory

_Contents = TypeVar("_Contents", bound=Contents)
_GEOLIFE = re.compile(r"\s*Geolife trajectory\s+WGS", re.IGNORECASE)
# Only one file of a folder, or a few small ones, are text at a time. The others are numbers.
_PEAK_BYTES_PER_JOINED_ROW = 250


def stations_in(source: Source) -> Places:
    """Return the contents of `stations.file`."""
    return cast(Places, _remembered(source, "stations"))


def devices_in(source: Source) -> Places | Tracks:
    """Return the contents of `devices.file`, whose format is told by what it holds."""
    return cast(Places | Tracks, _remembered(source, "devices"))


def tasks_in(source: Source) -> Arrivals:
    """Return the contents of `tasks.file`."""
    return cast(Arrivals, _remembered(source, "tasks"))


def _remembered(source: Source, group: str) -> Contents:
    """Return a source's contents, from memory if the bytes are those of an earlier call.

    The bytes are hashed because a modification time can miss a quick rewrite.
    """
    check_choice(f"{group}.date_order", source.date_order, ("auto", "dmy", "mdy"))
    check_choice(f"{group}.decimal", source.decimal, ("auto", ".", ","))
    listing = list_files(source.path, geolife_first=group == "devices" and not source.columns)
    paths = [path for _, path in listing.files] if listing else [source.path]
    fingerprint, size_bytes = [], 0
    with counted(paths, f"checking {source.path.name}") as each_path:
        for path in each_path:
            raw = read_bytes(path)
            size_bytes += unpacked_bytes(path, raw)
            check_size(source.path, size_bytes)
            fingerprint.append(hashlib.sha256(raw).digest())
            del raw  # or a large file would be held twice while it is read
    any_start = dataclasses.replace(source, start_time="auto", max_gap_s=None)
    return _read_once(any_start, group, listing, tuple(fingerprint))


@functools.lru_cache(maxsize=6)
def _read_once(
    source: Source, group: str, listing: Listing | None, _fingerprint: object
) -> Contents:
    if group == "tasks":
        return by_time(_read_all(source, listing, _read_tasks, join_arrivals))
    read = _read_stations if group == "stations" else _read_devices
    contents = _read_all(source, listing, read, join_positions)
    if isinstance(contents, Tracks) and not contents.always_present:
        # A published data set has its flaws, and is not the user's to correct.
        forgiving = bool(listing or source.columns or is_plt(source.path))
        return in_order(with_positions(contents, cropped=source.crop), forgiving=forgiving)
    return contents


def _read_all(
    source: Source,
    listing: Listing | None,
    read: Callable[[Source, str], _Contents],
    join: Callable[[Path, Sequence[_Contents]], _Contents],
) -> _Contents:
    """Return what one file holds, or what all the files of a listing hold that are not empty."""
    if listing is None:
        return read(source, read_text(source.path))
    parts: list[_Contents] = []
    empty, untimed, rows = [], {}, 0
    with counted(listing.files, f"reading {source.path.name}") as names_and_paths:
        files = (File(name, path, read_text(path)) for name, path in names_and_paths)
        for name, part in read_each(source, files, read):
            if isinstance(part, NoTimesError):
                untimed[name] = part
            elif isinstance(part, NoRowsError):
                empty.append(name)
            else:
                parts.append(part)
                rows += len(part.lines)
                size_bytes = rows * _PEAK_BYTES_PER_JOINED_ROW
                check_memory(f"reading {source.path}", size_bytes, "Use a part.")
    if not parts:
        nothing = InputError(f"{source.path} has only files without rows: {listed(empty, 3)}")
        raise next(iter(untimed.values()), nothing)
    whole = join(source.path, parts)
    if isinstance(whole, Tracks):
        whole = dataclasses.replace(whole, unplaced=(*whole.unplaced, *untimed))
    if untimed:
        warning = f"{source.path}: files whose paths have no times are left out: "
        warnings = (*whole.warnings, warning + listed([*untimed], 3))
        whole = dataclasses.replace(whole, warnings=warnings)
    left_out = {"as they have no points or rows": empty, "as no data": listing.passed_over}
    notes = [
        f"files left out, {why}: {listed(names, 3)}" for why, names in left_out.items() if names
    ]
    return dataclasses.replace(whole, notes=(*whole.notes, *notes))


def _read_stations(source: Source, text: str) -> Places | Tracks:
    root = root_name(text)
    if root is None:
        return positions.read_stations(source, text)
    if root != "gpx":
        refuse_root(source.path, text, "Sites are read from CSV, GeoJSON and GPX")
    _refuse_columns(source, "stations", "GPX")
    return read_waypoints(source, text)


def _read_tasks(source: Source, text: str) -> Arrivals:
    if root_name(text):
        refuse_root(source.path, text, "Tasks are read from CSV")
    return read_arrivals(source, text)


def _read_devices(source: Source, text: str) -> Places | Tracks:
    if (is_plt(source.path) and not source.columns) or _GEOLIFE.match(text):
        _refuse_columns(source, "devices", "GeoLife")
        return read_geolife(source, text)
    if is_xml(text):
        _refuse_columns(source, "devices", "XML")
        return read_gpx(source, text) if root_name(text) == "gpx" else read_sumo(source.path, text)
    if not is_geojson(text) and NS2_COMMAND.search(text):
        _refuse_columns(source, "devices", "ns-2 movement")
        return read_ns2(source.path, text)
    return positions.read_devices(source, text)


def _refuse_columns(source: Source, group: str, kind: str) -> None:
    if source.columns:
        raise InputError(f"{source.path} is {kind}, which has no columns. Remove {group}.columns")
