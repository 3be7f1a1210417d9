"""Tracks put in order, cut to the episode and interpolated to its epochs."""

import dataclasses
from typing import NamedTuple

import numpy as np

from uavmec_gym._data.clock import Moment, chosen_start_s, elapsed_s
from uavmec_gym._data.inputs import Floats, Ints, Request, Source
from uavmec_gym._data.projection import METRES_PER_DEGREE, Points
from uavmec_gym._data.samples import Tracks
from uavmec_gym._data.text import listed
from uavmec_gym._errors import InputError, check_memory, shown

# Two floats, in the file's coordinates, in metres and in the area's frame.
_PEAK_BYTES_PER_POSITION = 3 * 16
_EACH_ADVICE = 'devices.start_time = "each" starts all tracks together'


class Devices(NamedTuple):
    """The devices of a file that take part in the episode."""

    points: Points
    present_slots: Ints  # as in `Inputs`
    file_ids: tuple[str, ...] | None  # of all in the file; None if they go by row number
    number: Ints  # of each in the file; -1 for those left out
    start: Moment | None  # of the episode, on the tracks' clock
    notes: list[str]
    warnings: list[str]


def in_order(tracks: Tracks, *, forgiving: bool) -> Tracks:
    """Sort samples, and merge those of one device at one time to their midpoint.

    If `forgiving`, a few such samples that lie far apart bring a warning and no refusal.
    """
    tracks = _with_positions(tracks)
    order = np.lexsort((tracks.time_s, tracks.device))
    device, time_s, lines = tracks.device[order], tracks.time_s[order], tracks.lines[order]
    coordinates = tracks.coordinates[order]
    if tracks.in_degrees and np.ptp(coordinates[:, 0]) > 180:  # may cross the date line
        coordinates[:, 0] = np.unwrap(coordinates[:, 0], period=360)
    kept = np.flatnonzero(np.r_[True, (np.diff(device) != 0) | (np.diff(time_s) != 0)])
    low, high = np.minimum.reduceat(coordinates, kept), np.maximum.reduceat(coordinates, kept)
    merged = dataclasses.replace(
        tracks,
        device=device[kept],
        time_s=time_s[kept],
        coordinates=(low + high) / 2,
        lines=lines[kept],
    )
    merged = _check_jumps(merged, (high - low).max(axis=1), forgiving)
    if repeats := len(order) - len(kept):
        note = f"samples that repeat a device's time, merged to the midpoint: {repeats:,}"
        return dataclasses.replace(merged, notes=(*tracks.notes, note))
    return merged


def follow(tracks: Tracks, source: Source, request: Request) -> Devices:
    """Return the devices that are present during the episode, at the start of every epoch."""
    bounds = tracks.bounds()
    start, time_s = _episode_times(tracks, bounds, source.start_time)
    present = request.slot_of(np.column_stack([time_s[bounds[:-1]], time_s[bounds[1:] - 1]]))
    if tracks.always_present:
        present[:] = 0, request.slots
    takes_part = (present[:, 0] < request.slots) & (present[:, 1] >= 0)
    if not takes_part.any():
        raise InputError(
            f"{source.path} has no device in an episode that starts at devices.start_time ="
            f" {shown(source.start_time)}. Its samples run from {tracks.clock.span(tracks.time_s)}"
        )
    present = np.clip(present[takes_part], 0, request.slots - 1)
    number = np.where(takes_part, np.cumsum(takes_part) - 1, -1)
    points = _interpolate(tracks, time_s, np.flatnonzero(takes_part), request)
    notes = [*tracks.notes, *_time_notes(tracks, start), *_presence_notes(tracks, number, present)]
    warnings = [*tracks.warnings, *_left_out(tracks, number)]
    return Devices(points, present, tracks.ids, number, start, notes, warnings)


def _with_positions(tracks: Tracks) -> Tracks:
    """Drop the samples that crop lets pass without a position, and devices with no others."""
    rows = np.flatnonzero(~np.isnan(tracks.coordinates).any(axis=1))
    if len(rows) == len(tracks.lines):
        return tracks
    located, device = np.unique(tracks.device[rows], return_inverse=True)
    note = f"samples left out by crop, without a valid position: {len(tracks.lines) - len(rows):,}"
    return dataclasses.replace(
        tracks,
        ids=tuple(tracks.ids[number] for number in located),
        device=device,
        time_s=tracks.time_s[rows],
        coordinates=tracks.coordinates[rows],
        lines=tracks.lines[rows],
        notes=(*tracks.notes, note),
    )


def _check_jumps(tracks: Tracks, spread: Floats, forgiving: bool) -> Tracks:
    """Refuse a device in two places at once, which suggests two devices or rounded times."""
    spread_m = spread * (METRES_PER_DEGREE if tracks.in_degrees else 1)
    jumps, row = int((spread_m > tracks.largest_jump_m).sum()), spread_m.argmax()
    if not jumps:
        return tracks
    problem = (
        f"{tracks.origin.at(tracks.lines[row])}: another row puts device"
        f" {shown(tracks.ids[tracks.device[row]])} about {spread_m[row]:,.0f} m away at the same"
        f" time, {tracks.clock.show(tracks.time_s[row])}"
    )
    if not forgiving or 2 * jumps > len(spread_m):
        advice = "Give each device its own value in a column named id, or remove one of the rows"
        raise InputError(f"{problem}. {advice}")
    warning = f"{problem}. The midpoint is used wherever that happens; cases in all: {jumps:,}"
    return dataclasses.replace(tracks, warnings=(*tracks.warnings, warning))


def _episode_times(
    tracks: Tracks, bounds: Ints, start_time: float | str
) -> tuple[Moment | None, Floats]:
    """Return the episode's start, if the tracks share one, and each sample's time since then."""
    if start_time == "each":
        return None, elapsed_s(tracks.time_s, tracks.time_s[bounds[tracks.device]])
    start = Moment(float(tracks.time_s.min()), tracks.clock)
    if start_time != "auto":
        start = Moment(chosen_start_s(start_time, start, "devices.start_time"), tracks.clock)
    return start, elapsed_s(tracks.time_s, start.time_s)


def _interpolate(tracks: Tracks, time_s: Floats, devices: Ints, request: Request) -> Points:
    """Return positions at each epoch, held at the first and last sample outside a track."""
    check_memory(
        f"{len(devices):,} tracks of {request.epochs:,} epochs",
        len(devices) * (request.epochs + 1) * _PEAK_BYTES_PER_POSITION,
        "Use fewer epochs, or a file with fewer devices.",
    )
    epoch_s = np.arange(request.epochs + 1) * request.slots_per_epoch * request.slot_s
    # To the nanosecond, so that a sample meant for an epoch's start falls exactly on it.
    epoch_s, time_s = np.round(epoch_s, 9), np.round(time_s, 9)
    bounds = tracks.bounds()
    # As complex numbers, both axes are interpolated in one call.
    samples = np.ascontiguousarray(tracks.coordinates).view(np.complex128)[:, 0]
    positions = np.empty((len(devices), len(epoch_s), 1), np.complex128)
    for number, rows in enumerate(map(slice, bounds[devices], bounds[devices + 1])):
        positions[number, :, 0] = np.interp(epoch_s, time_s[rows], samples[rows])

    def source_of(number: int, epoch: int) -> str:
        device = devices[number]
        first, last = bounds[device], bounds[device + 1] - 1
        row = first + np.searchsorted(time_s[first:last], epoch_s[epoch])
        where = tracks.origin.at(tracks.lines[row])
        return (
            f"{where}: device {shown(tracks.ids[device])}, {epoch_s[epoch]:g} s into the episode,"
        )

    return Points(tracks.origin.path, positions.view(np.float64), tracks.in_degrees, source_of)


def _time_notes(tracks: Tracks, start: Moment | None) -> list[str]:
    clock = tracks.clock
    begins = clock.show(start.time_s) if start else "each track's own first sample"
    if tracks.always_present:
        return [f"the episode starts at {begins}"]
    return [f"samples from {clock.span(tracks.time_s)}; the episode starts at {begins}"]


def _presence_notes(tracks: Tracks, number: Ints, present_slots: Ints) -> list[str]:
    ids = np.array(tracks.ids, object)
    taking_part, left_out = list(ids[number >= 0]), list(ids[number < 0])
    mean_slots = (np.diff(present_slots) + 1).mean()
    notes = [
        f"devices: {len(taking_part):,}, present for {mean_slots:,.0f} slots on average,"
        f" numbered in the order {listed(taking_part, 3)}"
    ]
    if left_out:
        notes.append(
            f"devices left out, as they are never present in the episode: {listed(left_out, 3)}."
            f" {_EACH_ADVICE}"
        )
    return notes


def _left_out(tracks: Tracks, number: Ints) -> list[str]:
    """Return a warning if some tracks miss the episode."""
    names = [name for name, each in zip(tracks.ids, number, strict=True) if each < 0]
    if not names:
        return []
    return [
        f"{tracks.origin.path}: tracks that lie wholly before or after the episode are left out,"
        f" {len(names):,} of {len(number):,}: {listed(names, 3)}. {_EACH_ADVICE}"
    ]
