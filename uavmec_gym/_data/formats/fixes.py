"""Samples made into tracks: those without a fix dropped, and the rest put in order."""

import dataclasses

import numpy as np

from uavmec_gym._data.inputs import Flags, Floats
from uavmec_gym._data.meaning.contents import Tracks
from uavmec_gym._data.meaning.projection import METRES_PER_DEGREE, REACH_M
from uavmec_gym._errors import InputError, shown


def with_positions(tracks: Tracks, *, cropped: bool) -> Tracks:
    """Drop the samples that have no position. Only crop lets an empty or impossible one pass."""
    is_empty, no_fix = np.isnan(tracks.coordinates).any(axis=1), _has_no_fix(tracks)
    rows = np.flatnonzero(~is_empty & ~no_fix)
    if len(rows) == len(tracks.lines):
        return tracks
    located, device = np.unique(tracks.device[rows], return_inverse=True)
    ids, count = np.array(tracks.ids, object), len(tracks.lines) - len(rows)
    warnings = tracks.warnings
    if not cropped:
        where = tracks.origin.at(tracks.lines[no_fix.argmax()])
        cause = 'latitude and longitude 0 are taken for a receiver\'s "no fix"'
        warnings += (f"{where}: {cause}. Such samples are left out; cases in all: {count:,}",)
    return dataclasses.replace(
        tracks,
        ids=tuple(ids[located]),
        unplaced=(*tracks.unplaced, *np.delete(ids, located)),
        device=device,
        time_s=tracks.time_s[rows],
        coordinates=tracks.coordinates[rows],
        lines=tracks.lines[rows],
        notes=(*tracks.notes, f"samples left out, without a valid position: {count:,}"),
        warnings=warnings,
    )


def in_order(tracks: Tracks, *, forgiving: bool) -> Tracks:
    """Sort samples, and merge those of one device at one time to their midpoint.

    If `forgiving`, a few such samples that lie far apart bring a warning and no refusal.
    """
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
    merged = _check_jumps(merged, high - low, forgiving)
    if repeats := len(order) - len(kept):
        note = f"samples that repeat a device's time, merged to the midpoint: {repeats:,}"
        return dataclasses.replace(merged, notes=(*tracks.notes, note))
    return merged


def _has_no_fix(tracks: Tracks) -> Flags:
    """Tell the samples at latitude and longitude 0, unless the others lie around there too."""
    is_zero: Flags = (tracks.coordinates == 0).all(axis=1) & tracks.in_degrees
    if is_zero.any():
        from_zero = np.hypot((tracks.coordinates[:, 0] + 180) % 360 - 180, tracks.coordinates[:, 1])
        others = from_zero[from_zero > 0]
        is_zero &= bool(len(others) and np.median(others) * METRES_PER_DEGREE > REACH_M)
    return is_zero


def _check_jumps(tracks: Tracks, spread: Floats, forgiving: bool) -> Tracks:
    """Refuse a device in two places at once, which suggests two devices or rounded times."""
    east_m, north_m = spread.T * (METRES_PER_DEGREE if tracks.in_degrees else 1)
    if tracks.in_degrees:
        east_m *= np.cos(np.radians(tracks.coordinates[:, 1]))
    spread_m = np.maximum(east_m, north_m)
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
        if not tracks.is_table:
            advice = "Correct the time, or remove one of the two"
        raise InputError(f"{problem}. {advice}")
    warning = f"{problem}. The midpoint is used wherever that happens; cases in all: {jumps:,}"
    return dataclasses.replace(tracks, warnings=(*tracks.warnings, warning))
