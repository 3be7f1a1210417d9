"""Positions as every reader returns them: in the file's own coordinates and on its own clock."""

import bisect
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from uavmec_gym._data.inputs import Floats, Ints
from uavmec_gym._data.meaning.clock import Clock
from uavmec_gym._errors import InputError

VANISHING = "each device has one row, so it would vanish at once"
# Samples of one device at one time that are closer than this differ by no more than GPS noise.
LARGEST_JUMP_M = 100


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
    """Samples of moving devices. `fixes.in_order` sorts them by device, then time."""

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
