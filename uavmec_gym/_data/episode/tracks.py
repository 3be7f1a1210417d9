"""Tracks cut to the episode and interpolated to its epochs."""

from typing import NamedTuple

import numpy as np

from uavmec_gym._data.episode import gaps
from uavmec_gym._data.episode.stays import Stays
from uavmec_gym._data.inputs import Flags, Floats, Ints, Request, Source
from uavmec_gym._data.meaning.clock import Moment, chosen_start_s, elapsed_s
from uavmec_gym._data.meaning.contents import Tracks
from uavmec_gym._data.meaning.projection import Points
from uavmec_gym._data.rows.text import listed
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
    long_gaps: tuple[gaps.LongGap, ...] = ()  # in which a device counts as present


def follow(tracks: Tracks, source: Source, request: Request) -> Devices:
    """Return the devices that are present during the episode, at the start of every epoch."""
    bounds, count = tracks.bounds(), len(tracks.ids)
    start, time_s = _episode_times(tracks, bounds, source.start_time)
    slot, is_break = request.slot_of(time_s), gaps.breaks(tracks, time_s, source.max_gap_s)
    if tracks.always_present:
        slot[bounds[:-1]], slot[bounds[1:] - 1] = 0, request.slots
    stays = gaps.stays(tracks, slot, is_break, request)
    present, takes_part = stays.padded(count)
    in_time = (slot[bounds[:-1]] < request.slots) & (slot[bounds[1:] - 1] >= 0)
    if not takes_part.any():
        why = ", with gaps past devices.max_gap_s" if in_time.any() else ""
        raise InputError(
            f"{source.path} has no device in an episode that starts at devices.start_time ="
            f" {shown(source.start_time)}. Its samples run from"
            f" {tracks.clock.span(tracks.time_s)}{why}"
        )
    points = _interpolate(tracks, time_s, is_break, np.flatnonzero(takes_part), request)
    notes = [*tracks.notes, *_time_notes(tracks, start)]
    notes += _presence_notes(tracks, stays, takes_part, in_time)
    if source.max_gap_s is not None:
        notes.append(_gap_note(tracks, slot, is_break, in_time & ~takes_part))
    warnings = [*tracks.warnings, *_left_out(tracks, in_time)]
    ids = tuple(dict.fromkeys((*tracks.ids, *tracks.unplaced)))
    number = np.full(len(ids), -1)
    number[np.flatnonzero(takes_part)] = np.arange(len(present))
    is_unsettled = source.max_gap_s is None and not tracks.always_present
    long_gaps = gaps.long_gaps(tracks, time_s, request) if is_unsettled else []
    return Devices(points, present, ids, number, start, notes, warnings, tuple(long_gaps))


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


def _interpolate(
    tracks: Tracks, time_s: Floats, is_break: Flags, devices: Ints, request: Request
) -> Points:
    """Return positions at each epoch, held at a sample outside a track and in its breaks."""
    check_memory(
        f"{len(devices):,} tracks of {request.epochs:,} epochs",
        len(devices) * (request.epochs + 1) * _PEAK_BYTES_PER_POSITION,
        "Use fewer epochs, or a file with fewer devices.",
    )
    epoch_s = np.arange(request.epochs + 1) * request.slots_per_epoch * request.slot_s
    slot, has_breaks = request.slot_of(time_s), is_break.any()
    # To the nanosecond, so that a sample meant for an epoch's start falls exactly on it.
    epoch_s, time_s = np.round(epoch_s, 9), np.round(time_s, 9)
    bounds = tracks.bounds()
    # As complex numbers, both axes are interpolated in one call.
    samples = np.ascontiguousarray(tracks.coordinates).view(np.complex128)[:, 0]
    positions = np.empty((len(devices), len(epoch_s), 1), np.complex128)
    for number, rows in enumerate(map(slice, bounds[devices], bounds[devices + 1])):
        positions[number, :, 0] = np.interp(epoch_s, time_s[rows], samples[rows])
        if has_breaks and is_break[rows].any():
            before = rows.start + np.searchsorted(time_s[rows], epoch_s, "right") - 1
            away = np.flatnonzero(is_break[before] & (before >= rows.start))
            row = before[away]
            row += gaps.waits_ahead(slot[row], slot[row + 1], away, request)
            positions[number, away, 0] = samples[row]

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


def _presence_notes(tracks: Tracks, stays: Stays, takes_part: Flags, in_time: Flags) -> list[str]:
    ids = np.array(tracks.ids, object)
    taking_part, left_out = list(ids[takes_part]), list(ids[~in_time])
    mean_slots = stays.slots(len(ids))[takes_part].mean()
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


def _gap_note(tracks: Tracks, slot: Ints, is_break: Flags, never: Flags) -> str:
    away = np.unique(tracks.device[1:][is_break[:-1] & (np.diff(slot) > 1)])
    return (
        f"devices that are absent in a gap past max_gap_s: {len(away):,}, of which {never.sum():,}"
        " are left out, as it lasts for the whole episode"
    )


def _left_out(tracks: Tracks, in_time: Flags) -> list[str]:
    """Return a warning if some tracks miss the episode."""
    names = [name for name, is_in_time in zip(tracks.ids, in_time, strict=True) if not is_in_time]
    if not names:
        return []
    return [
        f"{tracks.origin.path}: tracks that lie wholly before or after the episode are left out,"
        f" {len(names):,} of {len(in_time):,}: {listed(names, 3)}. {_EACH_ADVICE}"
    ]
