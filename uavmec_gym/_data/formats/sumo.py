"""SUMO's floating-car data: <fcd-export>, of <timestep>, of <vehicle> and <person>."""

import re
from array import array
from pathlib import Path

import numpy as np

from uavmec_gym._data.inputs import Floats
from uavmec_gym._data.meaning.cells import Column
from uavmec_gym._data.meaning.clock import read_times
from uavmec_gym._data.meaning.contents import Origin, Tracks
from uavmec_gym._data.meaning.coordinates import looks_like_degrees, read_degrees, read_metres
from uavmec_gym._data.meaning.ids import read_track_ids
from uavmec_gym._data.rows.csv_rows import check_rows
from uavmec_gym._data.rows.text import NoRowsError
from uavmec_gym._data.rows.xml_walk import Walker, wrong_root

# SUMO copies its options into a comment at the top. With this one, x and y are degrees.
_GEO_OPTION = re.compile(r"<fcd-output\.geo\s+value=.(\w+)")
_TRUE = ("true", "1", "yes", "on", "x", "t")
_EXPECTED = "SUMO's floating-car data (--fcd-output) starts with <fcd-export>, and GPX with <gpx>"


class _Samples(Walker):
    """Collects attributes as text while expat walks the file."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.cells: list[str] = []  # id, x and y of each sample in turn
        self.lines = array("q")
        self.steps = array("q")  # the timestep of each sample
        self.person_rows = array("q")
        self.times: list[str] = []
        self.time_lines = array("q")
        self.parser.StartElementHandler = self._start_root

    def _start_root(self, name: str, _: dict[str, str]) -> None:
        if name != "fcd-export":
            raise self.error(wrong_root(name, _EXPECTED))
        self.parser.StartElementHandler = self._start

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if name in ("vehicle", "person"):
            if not self.times:
                raise self.error(f"<{name}> is outside a <timestep>")
            if name == "person":
                self.person_rows.append(len(self.lines))
            get = attributes.get
            self.cells += get("id", ""), get("x", ""), get("y", "")
            self.lines.append(self.parser.CurrentLineNumber)
            self.steps.append(len(self.times) - 1)
        elif name == "timestep":
            self.times.append(attributes.get("time", ""))
            self.time_lines.append(self.parser.CurrentLineNumber)


def read_sumo(path: Path, text: str) -> Tracks:
    """Read every vehicle and person as a device."""
    check_rows(path, text.count("<"))
    samples = _Samples(path)
    samples.walk(text)
    if not samples.lines:
        raise NoRowsError(f"{path} has no <vehicle> or <person> in any <timestep>")
    lines = np.array(samples.lines, np.int64)
    xs, ys = (Column(path, "xy"[axis], samples.cells[axis + 1 :: 3], lines) for axis in range(2))
    coordinates, in_degrees = _coordinates(xs, ys, text)
    times = Column(path, "time", samples.times, np.array(samples.time_lines, np.int64), "s")
    step_s, clock = read_times(times)
    ids, device = read_track_ids(Column(path, "id", _distinct_ids(samples), lines))
    unit = "longitude and latitude" if in_degrees else "metres"
    notes = (f"SUMO floating-car data, {len(lines):,} samples, x and y in {unit}",)
    time_s = step_s[np.array(samples.steps)]
    return Tracks(Origin(path), lines, notes, ids, device, time_s, coordinates, in_degrees, clock)


def _distinct_ids(samples: _Samples) -> list[str]:
    """Return each sample's id. SUMO lets a person have a vehicle's id; it becomes person:ID."""
    ids = samples.cells[::3]
    if samples.person_rows:
        vehicles = set(np.delete(np.array(ids, object), np.array(samples.person_rows)))
        for row in samples.person_rows:
            if ids[row] in vehicles:
                ids[row] = f"person:{ids[row]}"
    return ids


def _coordinates(xs: Column, ys: Column, text: str) -> tuple[Floats, bool]:
    """Return the positions, and whether they are degrees."""
    option = _GEO_OPTION.search(text, 0, text.find("<timestep"))
    if option and option[1].lower() in _TRUE:
        return read_degrees(xs, ys), True
    xy_m = read_metres(xs, ys)
    if not option and looks_like_degrees(xy_m):
        comment = '<!-- <fcd-output.geo value="true"/> -->'
        advice = f'Put {comment} above <fcd-export>, with "false" if they are metres'
        raise xs.error(0, f"and the other positions look like degrees. {advice}")
    return xy_m, False
