"""A file's times, the kind of clock they are on, and the moment at which the episode starts."""

import dataclasses
import re
from datetime import datetime, timedelta, timezone
from typing import Literal, NamedTuple

import numpy as np

from uavmec_gym._data.inputs import Floats
from uavmec_gym._data.meaning.cells import Column
from uavmec_gym._data.meaning.dates import (
    DAY_S,
    MONTH_NAME,
    NUMERIC_DATE,
    TIME_OF_DAY,
    UNIX_EPOCH,
    read_dates,
    read_times_of_day,
)
from uavmec_gym._data.meaning.named_columns import Table
from uavmec_gym._errors import InputError, shown

LATEST_S = 1e11
# Seconds from here on are Unix time (1973); no simulation or log counts that far from zero.
_UNIX_FROM_S = 1e8
_SPREADSHEET_DAYS = (36_526, 54_789)  # the years 2000 to 2049
_DATE_OR_TIME = re.compile(rf"\d[:T]\d|{MONTH_NAME.pattern}", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?[\d.]+(?:[eE][+-]?\d+)?")


class Clock(NamedTuple):
    """What a file's times count from: its own zero, midnight, or 1970."""

    kind: Literal["seconds", "times of day", "dates"]
    utc_offset_s: float | None = None  # of the earliest date, if the file names its zone

    def show(self, time_s: float) -> str:
        """Return a time as the file would write it."""
        if self.kind == "seconds" or not -LATEST_S / 2 < time_s < 2 * LATEST_S:
            return f"{time_s:.12g} s"
        if self.kind == "times of day":
            return str(timedelta(seconds=time_s))
        moment = UNIX_EPOCH + timedelta(seconds=time_s + (self.utc_offset_s or 0))
        if self.utc_offset_s is not None:
            moment = moment.replace(tzinfo=timezone(timedelta(seconds=self.utc_offset_s)))
        return moment.isoformat(" ")

    def span(self, time_s: Floats) -> str:
        """Return the first and the last of some times, for a message."""
        return f"{self.show(time_s.min())} to {self.show(time_s.max())}"


class Moment(NamedTuple):
    """A time on a clock."""

    time_s: float
    clock: Clock

    def on(self, clock: Clock) -> float:
        """Return it on another clock of its kind. One without a zone shares the other's."""
        own, other = self.clock.utc_offset_s, clock.utc_offset_s
        if (own is None) == (other is None):
            return self.time_s
        return self.time_s + (own or 0) - (other or 0)


def time_column(table: Table) -> Column | None:
    """Return the table's times, joined to their dates where those have a column of their own."""
    times, dates = table.columns.get("time"), table.columns.get("date")
    if times is None or dates is None:
        return times or dates
    if not TIME_OF_DAY.match(times.cells[0].strip()):
        table.set_aside("date")
        return times
    return joined(dates, times)


def joined(dates: Column, times: Column) -> Column:
    """Return one column for a column of dates and a column of times of day."""
    for column in (dates, times):
        column.refuse(np.array([not cell.strip() for cell in column.cells]), "is missing")
    cells = [f"{day} {time}" for day, time in zip(dates.cells, times.cells, strict=True)]
    return dataclasses.replace(times, heading=f"{dates.heading} and {times.heading}", cells=cells)


def holds_numbers(times: Column) -> bool:
    """Tell a column of numbers from one of dates or times of day."""
    first = times.cells[0].strip()
    return not (NUMERIC_DATE.match(first) or _DATE_OR_TIME.search(first))


def read_times(
    column: Column, mark: str = ".", date_order: str = "auto", group: str = "devices"
) -> tuple[Floats, Clock]:
    """Return a column's times in seconds, and their clock."""
    if holds_numbers(column):
        time_s = _read_seconds(column, mark)
        is_unix = _extremes(time_s, column)[0] >= _UNIX_FROM_S
        column.refuse(is_unix != is_unix[0], "is on another clock than the first file's")
        return time_s, Clock("dates", 0.0) if is_unix[0] else Clock("seconds")
    if TIME_OF_DAY.fullmatch(column.cells[0].strip()):
        time_s = read_times_of_day(column)
        for own_s in (time_s[rows] for rows in column.files()):
            if own_s.max() < DAY_S and np.diff(np.sort(own_s)).max(initial=0) > DAY_S / 2:
                raise column.error(int(time_s.argmin()), "may be after midnight. Add the dates")
        return time_s, Clock("times of day")
    time_s, offset_s = read_dates(column, date_order, group)
    zoneless = np.isnan(offset_s)
    column.refuse(zoneless != zoneless[0], "differs from the first row: only one names a time zone")
    return time_s, Clock("dates", None if zoneless[0] else float(offset_s[time_s.argmin()]))


def chosen_start_s(start_time: float | str, first: Moment, key: str) -> float:
    """Return the user's start time on the clock of a file whose first time is `first`."""
    start = _parse_start(start_time, key)
    if start.clock.kind == "seconds":
        is_reading = first.clock.kind == "seconds" or start.time_s >= _UNIX_FROM_S
        return start.time_s if is_reading else first.time_s + start.time_s
    if start.clock.kind != first.clock.kind:
        example = first.clock.show(first.time_s)
        raise InputError(f"{key} is {shown(start_time)}, but the file has times like {example}")
    return start.on(first.clock)


def elapsed_s(time_s: Floats, start_s: float | Floats) -> Floats:
    """Return the times since the start.

    A float holds Unix time only to 0.2 microseconds, enough to put a task in the wrong slot, so
    differences between large times are rounded to the microsecond.
    """
    since_s = time_s - start_s
    return np.where(np.abs(start_s) > DAY_S, np.round(since_s, 6), since_s)


def _read_seconds(column: Column, mark: str) -> Floats:
    time_s = column.numbers(mark)
    advice = "Put the unit in the heading, as in time_s, time_ms or time_days"
    column.refuse(np.abs(time_s) > LATEST_S, f"is too large for seconds. {advice}")
    if not column.unit:
        (low, high), (first_s, last_s) = _SPREADSHEET_DAYS, _extremes(time_s, column)
        like_days = (low <= first_s) & (last_s < high) & (np.round(time_s, 3) != time_s)
        column.refuse(like_days, f"may be seconds or a spreadsheet's date. {advice}")
    if not column.unit and "date" in column.heading.lower():
        column.refuse(time_s < _UNIX_FROM_S, f"is a number, not a date. {advice}")
    return time_s


def _extremes(time_s: Floats, column: Column) -> list[Floats]:
    """Return for each row the first and the last time of its file."""
    rows = np.diff((*column.starts, len(time_s)))
    return [each.reduceat(time_s, column.starts).repeat(rows) for each in (np.minimum, np.maximum)]


def _parse_start(start_time: float | str, key: str) -> Moment:
    text = str(start_time).strip()
    try:
        if TIME_OF_DAY.fullmatch(text):
            midnight = datetime.fromisoformat("1970-01-01 " + text.zfill(8))
            return Moment((midnight - UNIX_EPOCH).total_seconds(), Clock("times of day"))
        if not _NUMBER.fullmatch(text):
            moment = datetime.fromisoformat(text)
            offset = moment.utcoffset()
            local = Moment(
                (moment.replace(tzinfo=None) - UNIX_EPOCH).total_seconds(), Clock("dates")
            )
            clock = Clock("dates", None if offset is None else offset.total_seconds())
            return Moment(local.on(clock), clock)
        if abs(float(text)) <= LATEST_S:
            return Moment(float(text), Clock("seconds"))
    except ValueError:
        pass
    forms = '"auto", seconds, or a date and time like "2024-03-01 10:00:00"'
    raise InputError(f"{key} must be {forms}, not {shown(start_time)}")
