"""What several files hold, as if it were one."""

import dataclasses
import itertools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from uavmec_gym._data.formats.arrivals import Arrivals
from uavmec_gym._data.inputs import Ints
from uavmec_gym._data.meaning.clock import Clock
from uavmec_gym._data.meaning.contents import VANISHING, Contents, Origin, Places, Tracks
from uavmec_gym._data.meaning.ids import Labels
from uavmec_gym._data.rows.text import natural_order
from uavmec_gym._errors import InputError, shown

_PATTERN_ADVICE = "To read only some files, name them with a pattern, such as folder/*.csv"
_MOST_COLUMN_NOTES = 6
_Part = TypeVar("_Part", bound=Contents)


def join_positions(where: Path, parts: Sequence[Places | Tracks]) -> Places | Tracks:
    """Return the positions of all the files. Equal ids in two files are one device."""
    _check_alike(parts, lambda part: "times" if isinstance(part, Tracks) else "no times")
    _check_alike(parts, lambda part: "latitude/longitude" if part.in_degrees else "x/y")
    if tracks := [part for part in parts if isinstance(part, Tracks)]:
        return _join_tracks(where, tracks)
    return _join_places(where, [part for part in parts if isinstance(part, Places)])


def join_arrivals(where: Path, parts: Sequence[Arrivals]) -> Arrivals:
    """Return the tasks of all the files."""
    origin, lines = _numbered_through(where, parts)
    doubtful = next((part for part in parts if part.unused and part.absent), parts[0])
    return dataclasses.replace(
        doubtful,
        origin=origin,
        lines=lines,
        notes=_notes(parts),
        time_s=np.concatenate([part.time_s for part in parts]),
        clock=_shared_clock(parts),
        devices=_shared_labels([part.devices for part in parts]),
        values=np.concatenate([part.values for part in parts]),
    )


def _join_tracks(where: Path, parts: Sequence[Tracks]) -> Tracks:
    origin, lines = _numbered_through(where, parts)
    if len(parts) > 1 and (whole := next((part for part in parts if part.always_present), None)):
        raise whole.origin.error(whole.lines[0], "ns-2 movement is a whole world. Name one file")
    ids, device = _shared_labels([Labels(part.ids, part.device) for part in parts])
    if len(ids) == len(device) and parts[0].is_table:
        raise InputError(f'{where}: {VANISHING}. For fixed positions, set columns = {{time = "-"}}')
    return dataclasses.replace(
        parts[0],
        origin=origin,
        lines=lines,
        notes=_notes(parts),
        warnings=_warnings(parts),
        unplaced=tuple(name for part in parts for name in part.unplaced),
        ids=ids,
        device=device,
        time_s=np.concatenate([part.time_s for part in parts]),
        coordinates=np.concatenate([part.coordinates for part in parts]),
        clock=_shared_clock(parts),
    )


def _join_places(where: Path, parts: Sequence[Places]) -> Places:
    origin, lines = _numbered_through(where, parts)
    ids, rows = None, np.arange(len(lines))
    if names := [name for part in parts for name in part.ids or ()]:
        ids, index = _shared_labels([Labels(tuple(names), rows)])
        first_rows = np.unique(index, return_index=True)[1]
        for row in np.flatnonzero(first_rows[index] != rows)[:1]:
            other = origin.at(lines[first_rows[index[row]]])
            raise origin.error(lines[row], f"the device {shown(names[row])} is also in {other}")
        rows = first_rows
    return dataclasses.replace(
        parts[0],
        origin=origin,
        lines=lines[rows],
        notes=_notes(parts),
        warnings=_warnings(parts),
        coordinates=np.concatenate([part.coordinates for part in parts])[rows],
        ids=ids,
    )


def _numbered_through(where: Path, parts: Sequence[Contents]) -> tuple[Origin, Ints]:
    """Return each row's line, counted on from one file to the next."""
    lengths = (int(part.lines.max()) for part in parts[:-1])
    counted = list(zip(parts, itertools.accumulate(lengths, initial=0), strict=True))
    before = tuple(count + own for part, count in counted for own in part.origin.lines_before)
    files = tuple(path for part in parts for path in part.origin.files or (part.origin.path,))
    return Origin(where, files, before), np.concatenate([part.lines + n for part, n in counted])


def _shared_labels(parts: Sequence[Labels]) -> Labels:
    names = natural_order({name for part in parts for name in part.names})
    numbers = dict(zip(names, itertools.count()))
    rows = [np.array([numbers[name] for name in part.names])[part.of_row] for part in parts]
    return Labels(tuple(names), np.concatenate(rows))


def _shared_clock(parts: Sequence[Tracks | Arrivals]) -> Clock:
    def kind(part: Tracks | Arrivals) -> str:
        return part.clock.kind + ("" if part.clock.utc_offset_s is None else " in a time zone")

    _check_alike(parts, kind)
    return parts[int(np.argmin([part.time_s.min() for part in parts]))].clock


def _check_alike(parts: Sequence[_Part], kind: Callable[[_Part], str]) -> None:
    for part in parts:
        if kind(part) != kind(parts[0]):
            first = f"{parts[0].origin.path} has {kind(parts[0])}"
            raise InputError(f"{first}, but {part.origin.path} has {kind(part)}. {_PATTERN_ADVICE}")


def _warnings(parts: Sequence[Contents]) -> tuple[str, ...]:
    """Return the warnings of the first file that has any. The others' are of the same kind."""
    first, *others = [part.warnings for part in parts if part.warnings] or [()]
    return tuple(f"{each}. More files are like this one" for each in first) if others else first


def _notes(parts: Sequence[Contents]) -> tuple[str, ...]:
    """Return the first file's notes, and each other way in which columns were read."""
    first, rows = parts[0], sum(len(part.lines) for part in parts)
    files = sum(len(part.origin.lines_before) for part in parts)
    of_columns = (note for part in parts for note in part.notes if note.startswith("columns"))
    others = [note for note in dict.fromkeys(of_columns) if note not in first.notes]
    return (
        f"files: {files:,}, with {rows:,} rows in all. The first is {first.origin.path.name}:",
        *(f"  {note}" for note in first.notes),
        *(f"in other files, {note}" for note in others[:_MOST_COLUMN_NOTES]),
    )
