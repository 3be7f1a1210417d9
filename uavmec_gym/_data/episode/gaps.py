"""Long times between two samples of a track, in which its device may have been off."""

from typing import NamedTuple

import numpy as np

from uavmec_gym._data.episode.stays import Stays
from uavmec_gym._data.inputs import Flags, Floats, Ints, Request
from uavmec_gym._data.meaning.contents import Tracks
from uavmec_gym._errors import shown

# A gap is doubtful past this many usual steps, unless it is as short as a drive through a tunnel.
_DOUBTFUL_STEPS = 10
_HARMLESS_S = 30


class LongGap(NamedTuple):
    """A track's longest doubtful gap during the episode."""

    device: int  # in its file
    length_s: float
    usual_s: float
    line: int  # of the sample before it


def breaks(tracks: Tracks, time_s: Floats, max_gap_s: float | str | None) -> Flags:
    """Tell for each sample whether its device is away from then until its next one."""
    if max_gap_s is None or isinstance(max_gap_s, str):
        return np.zeros(len(time_s), np.bool_)
    return _steps_s(tracks, time_s) > max_gap_s


def stays(tracks: Tracks, slot: Ints, is_break: Flags, request: Request) -> Stays:
    """Return the episode's stretches from a first sample, or a break, to the next or the last."""
    leaves = (np.diff(tracks.device) != 0) | (is_break[:-1] & (np.diff(slot) > 1))
    first, last = slot[np.r_[True, leaves]], slot[np.r_[leaves, True]]
    within = (first < request.slots) & (last >= 0)
    device = tracks.device[np.r_[True, leaves]]
    return Stays(device[within], *np.clip([first[within], last[within]], 0, request.slots - 1))


def waits_ahead(before: Ints, after: Ints, epoch: Ints, request: Request) -> Flags:
    """Tell whether a device waits at a break's later sample, from the slots of its two samples.

    It does in the epoch of its return, and if it has not been there yet, as before a track starts.
    """
    start = epoch * request.slots_per_epoch
    returns = (before < start) & (
        after < np.minimum(start + request.slots_per_epoch, request.slots)
    )
    return returns | (before < 0)


def long_gaps(tracks: Tracks, time_s: Floats, request: Request) -> list[LongGap]:
    """Return the gaps during the episode that are far longer than their track's usual step."""
    steps_s, bounds = _steps_s(tracks, time_s), tracks.bounds()
    during = (time_s < request.slots * request.slot_s) & (time_s + steps_s > 0)
    rows = np.flatnonzero(during & (steps_s > _HARMLESS_S))
    if not len(rows):
        return []
    rows = rows[np.argsort(steps_s[rows], kind="stable")]
    file_step_s, found = _usual_s(steps_s[steps_s > 0]), []
    for device, row in dict(zip(tracks.device[rows].tolist(), rows, strict=True)).items():
        own_s = steps_s[bounds[device] : bounds[device + 1] - 1]
        usual_s = _usual_s(own_s) if len(own_s) > 1 else file_step_s
        if steps_s[row] > _DOUBTFUL_STEPS * usual_s:
            found.append(LongGap(device, steps_s[row], usual_s, tracks.lines[row]))
    return found


def warning(tracks: Tracks, gaps: list[LongGap]) -> str:
    """Return the warning for devices that count as present in long gaps."""
    gap = max(gaps, key=lambda gap: gap.length_s)
    return (
        f"{tracks.origin.at(gap.line)}: device {shown(tracks.ids[gap.device])} has no sample for"
        f" the next {gap.length_s:,.0f} s, though the usual step is {gap.usual_s:g} s. It counts"
        f" as present meanwhile, and makes tasks; devices with such a gap: {len(gaps):,}. Set"
        ' devices.max_gap_s to the longest gap in which a device stays present, or to "unlimited"'
    )


def _steps_s(tracks: Tracks, time_s: Floats) -> Floats:
    """Return the time from each sample to its device's next, to the microsecond; 0 for the last."""
    return np.append(np.where(np.diff(tracks.device) == 0, np.round(np.diff(time_s), 6), 0), 0)


def _usual_s(steps_s: Floats) -> float:
    """Return the lower median, which of two steps is not the gap."""
    middle = (len(steps_s) - 1) // 2
    return float(np.partition(steps_s, middle)[middle])
