"""CSV files of task arrivals."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from uavmec_gym._data.inputs import Floats, Source
from uavmec_gym._data.meaning import headings
from uavmec_gym._data.meaning.cells import Column
from uavmec_gym._data.meaning.clock import Clock, holds_numbers, read_times, time_column
from uavmec_gym._data.meaning.columns_key import Schema
from uavmec_gym._data.meaning.contents import Contents, Origin
from uavmec_gym._data.meaning.ids import Labels, by_file, label
from uavmec_gym._data.meaning.named_columns import Table, read_table
from uavmec_gym._errors import shown


@dataclass(frozen=True)
class _Value:
    """An optional column of numbers."""

    quantity: headings.Quantity
    field: str
    low: float
    high: float
    stems: tuple[str, ...]  # a heading that starts so was meant for it
    headings: str  # good ones, for a message


_VALUES = (
    _Value(
        headings.SIZE,
        "size_mbit",
        1e-6,
        1e4,
        ("size", "tasksize", "datasize", "inputsize", "bytes", "bits"),
        "size_mbit, size_kbit, size_bit, size_mbyte, size_kbyte or size_byte",
    ),
    _Value(headings.CYCLES, "cycles_per_bit", 1e-3, 1e5, ("cycle", "cpucycle"), "cycles_per_bit"),
    _Value(headings.DEADLINE, "deadline_s", 1e-3, 1e4, ("deadline",), "deadline_s or deadline_ms"),
)
VALUE_FIELDS = tuple(value.field for value in _VALUES)
_TASKS = Schema(
    "tasks",
    headings.vocabulary(
        [headings.ARRIVAL, headings.DATE, headings.DEVICE, *(value.quantity for value in _VALUES)]
    ),
    ("time", "date", "device", *VALUE_FIELDS),
    "the column time_s, and may have device, size_mbit, cycles_per_bit and deadline_s",
)


@dataclass(frozen=True, eq=False)
class Arrivals(Contents):
    """Tasks on the file's own clock."""

    time_s: Floats
    clock: Clock
    devices: Labels  # an empty name is to be drawn
    values: Floats  # (tasks, 3) in the order of VALUE_FIELDS; NaN is to be drawn
    unused: tuple[str, ...]  # the file's headings
    absent: tuple[str, ...]  # our columns that neither the file nor the user speaks of


def read_arrivals(source: Source, text: str) -> Arrivals:
    """Read a table of tasks."""
    table = read_table(source, text, _TASKS)
    times = time_column(table)
    if times is None:
        raise table.lacking(_TASKS)
    columns = [_value_column(table, value) for value in _VALUES]
    numeric = [column for column in (*columns, times if holds_numbers(times) else None) if column]
    mark = table.decimal_mark(numeric, source.decimal, "tasks")
    time_s, clock = read_times(times, mark, source.date_order, "tasks")
    values = np.full((len(time_s), len(_VALUES)), np.nan)
    for index, column in enumerate(columns):
        if column:
            values[:, index] = _read_values(column, _VALUES[index], mark)
    units = {"time": "s" if holds_numbers(times) else clock.kind, "deadline": "s"}
    return Arrivals(
        origin=Origin(source.path),
        lines=table.lines,
        notes=tuple(table.notes(units, mark)),
        time_s=time_s,
        clock=clock,
        devices=_owners(source, table),
        values=values,
        unused=tuple(table.spare),
        absent=_absent(source, table),
    )


def by_time(arrivals: Arrivals) -> Arrivals:
    """Sort tasks by time, then by their values, so that the order of rows does not matter."""
    order = np.lexsort((*arrivals.values.T, arrivals.time_s))
    return dataclasses.replace(
        arrivals,
        lines=arrivals.lines[order],
        time_s=arrivals.time_s[order],
        devices=arrivals.devices._replace(of_row=arrivals.devices.of_row[order]),
        values=arrivals.values[order],
    )


def _owners(source: Source, table: Table) -> Labels:
    """Return each task's device. Without a column for it, a file among many is one device."""
    if column := table.columns.get("device"):
        return label(column.cells)
    if "device" in table.named:
        return Labels(("",), np.zeros(len(table.lines), np.int64))
    return by_file(source, table.lines, source.name or "")


def _absent(source: Source, table: Table) -> tuple[str, ...]:
    fields = {} if source.name else {"device": "device"}
    fields |= {value.quantity.name: value.field for value in _VALUES}
    return tuple(fields[name] for name in fields if name not in {*table.columns, *table.named})


def _value_column(table: Table, value: _Value) -> Column | None:
    """Return a value's column. One in a unit that is not clear is refused, not drawn instead."""
    column = table.columns.get(value.quantity.name)
    if column is None and value.quantity.name in table.named:
        return None
    if column is None:
        unclear = [name for name in table.spare if headings.squashed(name).startswith(value.stems)]
    else:
        unclear = [column.heading] if value.quantity is headings.SIZE and not column.unit else []
    if unclear:
        raise table.error(
            f"the unit of {shown(unclear[0])} is missing or not clear. Name the column"
            f" {value.headings} to match its values, in the file or in tasks.columns, or remove it"
        )
    return column


def _read_values(column: Column, value: _Value, mark: str) -> Floats:
    values = column.numbers(mark, optional=True)
    outside = (values < value.low) | (values > value.high)
    column.refuse(
        outside, f"is out of range: {value.field} runs from {value.low:g} to {value.high:g}"
    )
    return values
