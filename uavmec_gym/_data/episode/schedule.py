"""Task arrivals put on the episode's slots and devices."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavmec_gym._data.episode.tracks import Devices
from uavmec_gym._data.formats.arrivals import VALUE_FIELDS, Arrivals
from uavmec_gym._data.inputs import TASK_ROW, Ints, Request, Source
from uavmec_gym._data.meaning.clock import Moment, chosen_start_s, elapsed_s
from uavmec_gym._data.meaning.doubts import similar_ids
from uavmec_gym._data.meaning.ids import means_missing
from uavmec_gym._data.rows.text import bare_name, listed
from uavmec_gym._errors import InputError, shown

_DRAWN = -1
_LEFT_OUT = -2
# Spreadsheets turn 007 into 7, and data frames turn 7 into 7.0.
_WHOLE_NUMBER = re.compile(r"(\d{1,18})(?:[.,]0*)?")


class Schedule(NamedTuple):
    """The tasks of the episode."""

    tasks: NDArray[np.void]
    skipped: int  # those whose device was left out
    notes: list[str]
    warnings: list[str]


def schedule(
    arrivals: Arrivals, source: Source, devices: Devices | None, request: Request
) -> Schedule:
    """Return the tasks that arrive during the episode, by slot, then device, then time."""
    start_s, reason = _start_s(arrivals, source.start_time, devices.start if devices else None)
    slot = request.slot_of(elapsed_s(arrivals.time_s, start_s))
    own_ids = None if devices else _own_ids(arrivals, source, request.device_count or 0)
    device = _device_numbers(arrivals, devices, own_ids, request.device_count or 0)
    in_time = (slot >= 0) & (slot < request.slots)
    timing = (
        f"arrivals from {arrivals.clock.span(arrivals.time_s)}; the episode starts at"
        f" {arrivals.clock.show(start_s)}{reason} and lasts {request.slots * request.slot_s:g} s"
    )
    if not in_time.any():
        raise InputError(
            f"{source.path} has no task in the episode: {timing}. Set tasks.start_time"
        )
    rows = np.flatnonzero(in_time & (device != _LEFT_OUT))
    rows = rows[np.lexsort((device[rows], slot[rows]))]
    tasks = np.empty(len(rows), TASK_ROW)
    tasks["slot"], tasks["device"] = slot[rows], device[rows]
    for field, values in zip(VALUE_FIELDS, arrivals.values[rows].T, strict=True):
        tasks[field] = values
    skipped = int(in_time.sum()) - len(rows)
    notes = [*arrivals.notes, timing, *_count_notes(tasks, slot, skipped, request)]
    if own_ids:
        notes.append(f"devices are numbered in the order {listed(own_ids, 3)}")
    warnings = [
        *_unused_columns(arrivals, source, devices),
        *similar_ids(source.path, own_ids or ()),
    ]
    if not devices and (idle := _idle_devices(source, device, request.device_count or 0)):
        (notes if request.is_count_chosen else warnings).append(idle)
    return Schedule(tasks, skipped, notes, warnings)


def _own_ids(arrivals: Arrivals, source: Source, count: int) -> tuple[str, ...] | None:
    """Return the names to give the scenario's devices, if the user pointed to names."""
    names = tuple(filter(None, arrivals.devices.names))
    is_meant = source.columns or arrivals.origin.files
    if not is_meant or not names or any(_whole_number(name) is not None for name in names):
        return None
    for name in filter(means_missing, names):
        line = arrivals.lines[arrivals.devices.of_row == arrivals.devices.names.index(name)].min()
        if name not in {bare_name(path.name) for path in arrivals.origin.files}:
            cause = f"the device {shown(name)} stands for a missing value"
            raise arrivals.origin.error(line, f"{cause}. Name one, or empty the cell to draw one")
    if len(names) > count:
        raise InputError(
            f"{source.path} names {len(names):,} devices, but devices.count is {count:,}. Raise it"
        )
    return names


def _idle_devices(source: Source, device: Ints, count: int) -> str:
    """Say so if the scenario has devices past the last that the file gives a task."""
    needed = int(device.max()) + 1
    if (device == _DRAWN).any() or needed == count:
        return ""
    named = len(np.unique(device))
    return (
        f"{source.path} has tasks for {named:,} of the scenario's {count:,} devices, and the"
        f" others make none. devices.count = {needed} is enough for the file"
    )


def _unused_columns(arrivals: Arrivals, source: Source, devices: Devices | None) -> list[str]:
    """Return a warning if values are drawn that an unused column may hold."""
    # Whoever named columns and left out the device, with no devices to match, chose to draw it.
    chosen = {"device"} if source.columns and not devices else set()
    drawn = [name for name in arrivals.absent if name not in chosen]
    if not (drawn and arrivals.unused):
        return []
    return [
        f"{source.path}: the columns {listed(arrivals.unused)} are not used, while each task's"
        f" {', '.join(drawn)} will be drawn at random. In tasks.columns, give the heading that"
        f' holds each, or "-" if none does: {{{drawn[0]} = "-"}}'
    ]


def _start_s(
    arrivals: Arrivals, start_time: float | str, tracks: Moment | None
) -> tuple[float, str]:
    """Return the episode's start on the tasks' clock, and where it comes from."""
    first = Moment(float(arrivals.time_s[0]), arrivals.clock)
    if start_time != "auto":
        return chosen_start_s(start_time, first, "tasks.start_time"), ""
    if tracks and tracks.clock.kind == first.clock.kind:
        return tracks.on(first.clock), ", as for the tracks,"
    if first.clock.kind != "seconds":
        return first.time_s, ", the first arrival,"
    if first.time_s < 0:
        cause = f"the time {first.time_s:g} s is negative. Correct it, or set tasks.start_time"
        raise arrivals.origin.error(arrivals.lines[0], cause)
    return 0.0, ""


def _device_numbers(
    arrivals: Arrivals, devices: Devices | None, own_ids: tuple[str, ...] | None, count: int
) -> Ints:
    """Return each task's device as the episode numbers it."""
    number = devices.number if devices else np.arange(count)
    find, known = _finder(devices.file_ids if devices else own_ids, len(number))
    names, index = arrivals.devices
    numbers = np.full(len(names), _DRAWN)
    for position, name in enumerate(names):
        if (found := find(name)) is not None:
            numbers[position] = number[found] if number[found] >= 0 else _LEFT_OUT
        elif name:
            line = arrivals.lines[index == position].min()
            raise arrivals.origin.error(line, f"there is no device {shown(name)}. {known}")
    return numbers[index]


def _finder(ids: tuple[str, ...] | None, count: int) -> tuple[Callable[[str], int | None], str]:
    """Return a function from a name to a device's place in its file, and the valid names."""
    if ids is None:

        def by_row(name: str) -> int | None:
            number = _whole_number(name)
            return number if number is not None and number < count else None

        return by_row, f"Without ids in devices.file, the devices are 0 to {count - 1}"
    by_name = {name: place for place, name in enumerate(ids)}
    by_value: dict[int | None, int | None] = {}
    for place, value in enumerate(map(_whole_number, ids)):
        by_value[value] = None if value is None or value in by_value else place

    def by_id(name: str) -> int | None:
        return by_name.get(name, by_value.get(_whole_number(name)))

    return by_id, f"devices.file has {listed(ids, 5)}"


def _whole_number(name: str) -> int | None:
    match = _WHOLE_NUMBER.fullmatch(name)
    return int(match[1]) if match else None


def _count_notes(tasks: NDArray[np.void], slot: Ints, skipped: int, request: Request) -> list[str]:
    left_out = {
        "before the episode": (slot < 0).sum(),
        "after the episode": (slot >= request.slots).sum(),
        "of devices that are never present": skipped,
    }
    drawn = {"without device": (tasks["device"] == _DRAWN).sum()}
    drawn |= {f"without {field}": np.isnan(tasks[field]).sum() for field in VALUE_FIELDS}
    notes = [f"tasks in the episode: {len(tasks):,}"]
    for title, counts in (
        ("tasks skipped", left_out),
        ("tasks filled in from the scenario", drawn),
    ):
        if parts := [f"{count:,} {what}" for what, count in counts.items() if count]:
            notes.append(f"{title}: {', '.join(parts)}")
    return notes
