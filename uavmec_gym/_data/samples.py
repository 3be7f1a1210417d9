"""Positions as every reader returns them: in the file's own coordinates and on its own clock."""

import bisect
import itertools
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from uavmec_gym._data.clock import Clock
from uavmec_gym._data.column import Column
from uavmec_gym._data.inputs import Floats, Ints, Source
from uavmec_gym._data.text import bare_name
from uavmec_gym._errors import InputError

FARTHEST_M = 1e9
VANISHING = "each device has one row, so it would vanish at once"
# Samples of one device at one time that are closer than this differ by no more than GPS noise.
LARGEST_JUMP_M = 100
# What data frames, databases and spreadsheets write for an empty cell. Nan and Na are names.
_NO_VALUE = re.compile(
    r"NA|na|NAN|-?(?:nan|NaN)|(?i:#?n/a|n\.a\.|<na>|null|none|undefined|#ref!|#value!)|\\N|[-?]"
)
_DIGITS = re.compile(r"(\d+)")


class Labels(NamedTuple):
    """A column of ids as numbers."""

    names: tuple[str, ...]  # in natural order, so that row order does not matter
    of_row: Ints  # (rows,) into `names`


class Origin(NamedTuple):
    """The file, folder or pattern that rows came from. Lines count on from file to file."""

    path: Path
    files: tuple[Path, ...] = ()
    lines_before: tuple[int, ...] = (0,)

    def at(self, line: int) -> str:
        """Return the file and its own line, to start a message."""
        index = bisect.bisect_left(self.lines_before, line) - 1
        path = self.files[index] if self.files else self.path
        return f"{path}, line {line - self.lines_before[index]}"

    def error(self, line: int, cause: str) -> InputError:
        """Return the error for a row."""
        return InputError(f"{self.at(line)}: {cause}")


@dataclass(frozen=True, eq=False)
class Contents:
    """Rows that were read."""

    origin: Origin
    lines: Ints  # (rows,)
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = field(default=(), kw_only=True)


@dataclass(frozen=True, eq=False)
class Places(Contents):
    """Positions that do not move."""

    # (places, 2): x and y in metres, or longitude and latitude. With crop, NaN if there is none.
    coordinates: Floats
    in_degrees: bool
    ids: tuple[str, ...] | None


@dataclass(frozen=True, eq=False)
class Tracks(Contents):
    """Samples of moving devices. `tracks.in_order` sorts them by device, then time."""

    ids: tuple[str, ...]
    device: Ints  # (samples,)
    time_s: Floats  # (samples,)
    coordinates: Floats  # (samples, 2), as in `Places`
    in_degrees: bool
    clock: Clock
    always_present: bool = False
    is_table: bool = False
    largest_jump_m: float = LARGEST_JUMP_M
    unplaced: tuple[str, ...] = ()  # devices that the file names, but never places in time

    def bounds(self) -> Ints:
        """Return where each device's samples start, then the number of samples."""
        return np.searchsorted(self.device, np.arange(len(self.ids) + 1)).astype(np.int64)


def device_name(source: Source) -> str:
    """Return the id of the one device that a file holds."""
    return source.name or bare_name(source.path.name)


def by_file(source: Source, lines: Ints, name: str) -> Labels:
    """Return each row's file as its device, which is `name` for a file that is read alone."""
    names = tuple(name for name, _ in source.bundle) or (name,)
    rows = np.diff((*source.starts(lines), len(lines)))
    return Labels(names, np.arange(len(names)).repeat(rows))


def label(cells: Sequence[str]) -> Labels:
    """Number the distinct ids in natural order, in which "car2" comes before "car10"."""
    spellings = list(dict.fromkeys(cells))
    cleaned = [unicodedata.normalize("NFC", cell.strip()) for cell in spellings]
    names = natural_order(dict.fromkeys(cleaned))
    numbers = dict(zip(names, itertools.count()))
    if cleaned != spellings:
        numbers = {cell: numbers[name] for cell, name in zip(spellings, cleaned, strict=True)}
    return Labels(tuple(names), np.fromiter(map(numbers.__getitem__, cells), np.int64, len(cells)))


def natural_order(names: Iterable[str]) -> list[str]:
    """Sort names, with the numbers in them compared by value."""
    names = list(names)
    # One pass over all the names, joined by a character that no text holds.
    parts = _DIGITS.split("\0".join(names))
    parts[1::2] = [digits.zfill(20) for digits in parts[1::2]]
    padded = "".join(parts).split("\0")
    keys = [f"{key}\0{name}" for key, name in zip(padded, names, strict=False)]
    return [names[index] for index in sorted(range(len(names)), key=keys.__getitem__)]


def read_ids(column: Column) -> Labels:
    """Return the ids of a column in which every row must have one."""
    labels = label(column.cells)
    if not labels.names[0]:
        column.refuse(labels.of_row == 0, "is missing")
    return labels


def read_track_ids(column: Column) -> Labels:
    """Return the ids of samples. Those that have a word for "missing" are not one device."""
    labels = read_ids(column)
    if missing := [number for number, name in enumerate(labels.names) if means_missing(name)]:
        cause = "stands for a missing value. Give the row its device's id, or remove it"
        column.refuse(np.isin(labels.of_row, missing), cause)
    return labels


def means_missing(name: str) -> bool:
    """Tell an id such as NaN or n/a."""
    return bool(_NO_VALUE.fullmatch(name))


def read_degrees(
    longitudes: Column, latitudes: Column, mark: str = ".", *, gaps: bool = False
) -> Floats:
    """Return (rows, 2) longitudes and latitudes. With `gaps`, NaN for a row that has none."""
    longitude, latitude = (axis.numbers(mark, optional=gaps) for axis in (longitudes, latitudes))
    lon_lat = np.column_stack([longitude, latitude])
    valid = (np.abs(latitude) <= 90) & (longitude >= -180) & (longitude <= 360)
    if gaps and np.logical_or.reduceat(valid, latitudes.starts).all():
        return np.where(valid[:, np.newaxis], lon_lat, np.nan)
    could_swap = not ((np.abs(longitude) > 90) | (np.abs(latitude) > 180)).any()
    hint = ". Latitude and longitude seem to be swapped" if could_swap else ""
    latitudes.refuse(~(np.abs(latitude) <= 90), f"is not a latitude, from -90 to 90{hint}")
    longitudes.refuse(~valid, "is not a longitude in degrees")
    return lon_lat


def read_metres(xs: Column, ys: Column, mark: str = ".", *, gaps: bool = False) -> Floats:
    """Return (rows, 2) x and y in metres. With `gaps`, NaN for an empty cell."""
    xy_m = np.column_stack([axis.numbers(mark, optional=gaps) for axis in (xs, ys)])
    for column, values_m in zip((xs, ys), xy_m.T, strict=True):
        column.refuse(np.abs(values_m) > FARTHEST_M, "is too large for a position")
    if gaps and np.logical_and.reduceat(np.isnan(xy_m).any(axis=1), xs.starts).any():
        return read_metres(xs, ys, mark)
    return xy_m


def looks_like_degrees(xy: Floats, starts: Sequence[int] = (0,)) -> bool:
    """Tell whether a file's points would lie within 2 m and be given to the millimetre."""
    xy = np.where(np.isnan(xy).any(axis=1, keepdims=True), np.nan, xy)
    low, high = np.fmin.reduceat(xy, starts), np.fmax.reduceat(xy, starts)
    in_range = (np.sort(np.maximum(-low, high)) <= (90, 180)) & (high - low < 2)
    is_fine = np.logical_or.reduceat(np.abs(np.round(xy, 2) - xy) > 0, starts)
    return bool((in_range.all(axis=1) & is_fine.any(axis=1)).any())
