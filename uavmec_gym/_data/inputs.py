"""What a scenario asks of its data files, and what it gets back."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from uavmec_gym._errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
# Our name for each column in turn, or pairs of our name and the file's heading.
Columns = tuple[str, ...] | tuple[tuple[str, str], ...]

CROP_ADVICE = "To keep one area only, set crop = true, with area_m and, for degrees, origin_lat_lon"

TASK_ROW = np.dtype(
    [
        ("slot", "i8"),
        ("device", "i8"),
        ("size_mbit", "f8"),
        ("cycles_per_bit", "f8"),
        ("deadline_s", "f8"),
    ]
)


@dataclass(frozen=True)
class Source:
    """One of `stations.file`, `devices.file` and `tasks.file`, with its options."""

    path: Path
    start_time: float | str = "auto"  # seconds, a date and time, "auto", or "each" for tracks
    date_order: str = "auto"  # or "dmy", "mdy"
    decimal: str = "auto"  # or ".", ","
    columns: Columns | None = None
    max_gap_s: float | str | None = None  # or "unlimited", which None is too, but with a warning
    distinct: bool = False  # whether sites at one position are one
    crop: bool = False  # whether a row without a valid position is left out, not refused
    name: str | None = None  # of one file among those of a folder or a pattern
    # If the text is a bundle of files: each one's name, and the number of lines above its rows.
    bundle: tuple[tuple[str, int], ...] = ()

    def starts(self, lines: Ints) -> tuple[int, ...]:
        """Return the first row of each file, given the line of every row."""
        if not self.bundle:
            return (0,)
        starts = np.searchsorted(lines, [above for _, above in self.bundle], "right")
        if not np.diff(starts, append=len(lines)).all():
            raise InputError(f"a file after {self.path} has no rows")
        return tuple(starts.tolist())


@dataclass(frozen=True)
class Request:
    """The part of a scenario that decides how its files are read."""

    stations: Source | None
    devices: Source | None
    tasks: Source | None
    area_m: tuple[float, float] | None
    origin_lat_lon: tuple[float, float] | None  # where x = y = 0 lies
    given_xy_m: tuple[tuple[float, float], ...]  # typed in the scenario, in the files' x/y frame
    device_count: int | None  # None for all of the file
    slot_s: float
    slots_per_epoch: int
    epochs: int
    crop: bool = False
    is_count_chosen: bool = True  # whether the user gave `device_count`

    @property
    def slots(self) -> int:
        """The number of slots in an episode."""
        return self.slots_per_epoch * self.epochs

    def slot_of(self, time_s: Floats) -> Ints:
        """Return the slot of each time: -1 before the episode and `slots` after it."""
        return np.clip(np.floor(time_s / self.slot_s + 1e-9), -1, self.slots).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Inputs:
    """The files' contents on the episode's clock, with every position inside [0, `area_m`].

    Devices that are never present during the episode are left out of every array.
    """

    area_m: tuple[float, float] | None  # None when no file holds positions
    shift_m: tuple[float, float]  # from the files' x/y frame to the area's
    station_xy_m: Floats | None  # (stations, 2)
    track_xy_m: Floats | None  # (devices, epochs + 1, 2), or (devices, 1, 2) when fixed
    # (devices, 2 × stays): each stay's first and last slot, in order. A device's last one repeats.
    present_slots: Ints | None
    tasks: NDArray[np.void] | None  # TASK_ROW by slot, then device; -1 and NaN are to be drawn
    notes: tuple[str, ...]  # what was read and what was left out, for the user
    digest: str  # of the values, so a file saved another way has the same one
    skipped_tasks: int = 0  # arrivals during the episode whose device was left out
    warnings: tuple[str, ...] = ()  # what may have been read otherwise than the user meant
