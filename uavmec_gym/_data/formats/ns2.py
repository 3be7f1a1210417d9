"""ns-2 movement files, as setdest, BonnMotion and SUMO's traceExporter write them."""

import itertools
import math
import re
from array import array
from pathlib import Path
from typing import NamedTuple

import numpy as np

from uavmec_gym._data.inputs import Floats, Ints
from uavmec_gym._data.meaning.cells import Column
from uavmec_gym._data.meaning.clock import LATEST_S, Clock
from uavmec_gym._data.meaning.contents import Origin, Tracks
from uavmec_gym._data.meaning.coordinates import FARTHEST_M
from uavmec_gym._data.meaning.ids import label
from uavmec_gym._data.rows.csv_rows import check_rows
from uavmec_gym._data.rows.text import line_error, lines_of
from uavmec_gym._errors import InputError, shown

NS2_COMMAND = re.compile(r"\$node_?\(\w+\)\s+set")
_COMMAND = re.compile(
    r'\s*(?:\$ns_?\s+at\s+(?P<time>\S+)\s+"\s*)?\\?\$node_?\((?P<node>\w+)\)\s+set(?:'
    r'dest\s+(?P<x>\S+)\s+(?P<y>\S+)\s+(?P<speed>[^\s";]+)'
    r'|\s+(?:X_\s+(?P<X_>[^\s";]+)|Y_\s+(?P<Y_>[^\s";]+)))'
    r'(?(time)\s*")[\s;]*(?:#.*)?\n?',
)
# Comments, heights, and the hop counts that setdest writes for ns-2's routing oracle.
_IGNORED = re.compile(
    r'$|#|```|set\s+god_|(?:\$ns_?\s+at\s+\S+\s+"\s*)?\\?\$(?:god_|node_?\(\w+\)\s+set\s+Z_)'
)
_FORMS = '$node_(0) set X_ 1.5, or $ns_ at 2.0 "$node_(0) setdest X Y SPEED"'
_RANGES = {"time": (0, LATEST_S / 2), "speed": (0, FARTHEST_M)}


class _Commands(NamedTuple):
    """Orders to head for a point, by node, then time. Each field has one value per order."""

    device: Ints
    time_s: Floats
    x_m: Floats  # NaN in a jump along y
    y_m: Floats
    speed_mps: Floats  # infinite in a jump, which is what `set X_` and `set Y_` are
    lines: Ints


def read_ns2(path: Path, text: str) -> Tracks:
    """Read each node as a device that is always present."""
    check_rows(path, text.count("\n"))
    ids, commands = _read_commands(path, text)
    waypoints = array("d")
    bounds = np.searchsorted(commands.device, np.arange(len(ids) + 1))
    for node, (first, end) in zip(ids, itertools.pairwise(bounds), strict=True):
        own = _Commands._make(field[first:end] for field in commands)
        waypoints += _waypoints(own, *_start_xy_m(path, node, own))
    samples = np.frombuffer(waypoints).reshape(-1, 3)
    count, last_s = len(commands.lines), commands.time_s.max()
    return Tracks(
        origin=Origin(path),
        ids=ids,
        device=commands.device.repeat(2),
        time_s=samples[:, 0],
        coordinates=samples[:, 1:],
        lines=commands.lines.repeat(2),
        in_degrees=False,
        clock=Clock("seconds"),
        notes=(f"ns-2 movement in metres, {count:,} commands from 0 s to {last_s:g} s",),
        always_present=True,
    )


def _read_commands(path: Path, text: str) -> tuple[tuple[str, ...], _Commands]:
    """Return the nodes and their orders. Those for one time keep the order of the file."""
    columns = _read_columns(path, text)
    nodes = columns.pop("node")
    ids, device = label(nodes.cells)
    values = {name: _numbers(column) for name, column in columns.items()}
    is_jump = np.isnan(values["speed"])
    x_m, y_m = (np.where(is_jump, values[f"{axis.upper()}_"], values[axis]) for axis in "xy")
    time_s = np.nan_to_num(values["time"], nan=-1)  # what has no time comes before time 0
    speed_mps = np.where(is_jump, np.inf, values["speed"])
    fields = _Commands(device, np.maximum(time_s, 0), x_m, y_m, speed_mps, nodes.lines)
    order = np.lexsort((time_s, device))
    return ids, _Commands._make(field[order] for field in fields)


def _read_columns(path: Path, text: str) -> dict[str, Column]:
    """Return a column for each group of `_COMMAND`, empty where a line does not have it."""
    cells: list[str] = []
    lines = array("q")
    for line, content in enumerate(lines_of(text), start=1):
        if match := _COMMAND.fullmatch(content):
            cells += match.groups("")
            lines.append(line)
        elif not _IGNORED.match(content.strip()):
            cause = f"{shown(content.strip())} is not a movement like {_FORMS}"
            raise line_error(path, line, cause)
    if not lines:
        raise InputError(f"{path} has no movement like {_FORMS}")
    return {
        name: Column(path, name, cells[group - 1 :: _COMMAND.groups], np.array(lines, np.int64))
        for name, group in _COMMAND.groupindex.items()
    }


def _numbers(column: Column) -> Floats:
    values = column.numbers(optional=True)
    low, high = _RANGES.get(column.heading, (-FARTHEST_M, FARTHEST_M))
    column.refuse((values < low) | (values > high), f"is not from {low:g} to {high:g}")
    return values


def _start_xy_m(path: Path, node: str, commands: _Commands) -> tuple[float, float]:
    at_start = (commands.time_s == 0) & np.isinf(commands.speed_mps)
    x_m, y_m = (axis[at_start & ~np.isnan(axis)] for axis in (commands.x_m, commands.y_m))
    if not (len(x_m) and len(y_m)):
        cause = f"node {shown(node)} has no starting position. It needs set X_ and set Y_"
        raise line_error(path, commands.lines.min(), cause)
    return float(x_m[-1]), float(y_m[-1])


def _waypoints(commands: _Commands, x_m: float, y_m: float) -> "array[float]":
    """Return time, x and y at the start and the end of each order, one after another.

    An order ends on arrival, or when the next one comes.
    """
    flat: list[float] = []
    ends_s = np.append(commands.time_s[1:], LATEST_S)
    fields = (commands.time_s, ends_s, commands.x_m, commands.y_m, commands.speed_mps)
    for time_s, end_s, to_x_m, to_y_m, speed_mps in zip(*(f.tolist() for f in fields), strict=True):
        flat += time_s, x_m, y_m
        if speed_mps == math.inf:
            end_s, x_m, y_m = time_s, _or(to_x_m, x_m), _or(to_y_m, y_m)
        elif reach_m := speed_mps * (end_s - time_s):
            distance_m = math.hypot(to_x_m - x_m, to_y_m - y_m)
            if distance_m <= reach_m:
                end_s, x_m, y_m = min(time_s + distance_m / speed_mps, end_s), to_x_m, to_y_m
            else:
                x_m += reach_m / distance_m * (to_x_m - x_m)
                y_m += reach_m / distance_m * (to_y_m - y_m)
        flat += end_s, x_m, y_m
    return array("d", flat)


def _or(value: float, fallback: float) -> float:
    return fallback if math.isnan(value) else value
