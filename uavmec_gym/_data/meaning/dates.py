"""Dates and times of day as seconds."""

import functools
import re
from array import array
from datetime import UTC, date, datetime
from typing import NamedTuple

import dateutil.parser
import numpy as np

from uavmec_gym._data.inputs import Floats
from uavmec_gym._data.meaning.cells import Column

DAY_S = 86_400
UNIX_EPOCH = datetime(1970, 1, 1)

_TIME = (
    r"(?P<hour>\d{1,2}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[AaPp][Mm])?"
)
_ZONE = r"\s*(?P<utc>Z|UTC|GMT)?\s*(?:(?P<sign>[+-])(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?)?"
_ZONED_TIME = re.compile(rf"{_TIME}{_ZONE}(?P<year>\s\d{{4}})?")
MONTH_NAME = re.compile("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
TIME_OF_DAY = re.compile(rf"(?:(?P<days>\d{{1,4}}):(?=\d\d:\d\d:))?{_TIME}")
NUMERIC_DATE = re.compile(r"(\d{4}|\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{1,2})\.?")
_LONGEST_CHARS = 60
_NOT_A_DATE = "is not a date like 2024-03-01 10:00:00 or 2024-03-01T10:00:00+01:00"


class Dates(NamedTuple):
    """Seconds since 1970, and each row's offset from UTC. Where that is NaN, UTC stands in."""

    time_s: Floats
    utc_offset_s: Floats


def read_dates(column: Column, date_order: str, group: str) -> Dates:
    """Read a column of dates, each with or without a time and an offset from UTC."""
    try:
        return _iso_dates(column)
    except ValueError:
        pass
    # Few days recur over many rows, so the slow, general parser sees each day only once.
    days, time_s, offset_s = _split_days(column)
    first_rows: dict[str, int] = {}
    for row, day in enumerate(days):
        first_rows.setdefault(day, row)
    if date_order == "auto":
        date_order = _infer_order(column, first_rows, f"{group}.date_order")
        for own_days in {tuple(dict.fromkeys(days[rows])) for rows in column.files()}:
            _infer_order(column, {day: first_rows[day] for day in own_days}, f"{group}.date_order")
    day_s = {day: _midnight_s(column, row, day, date_order) for day, row in first_rows.items()}
    return Dates(
        np.array([day_s[day] for day in days]) + time_s - np.nan_to_num(offset_s), offset_s
    )


def read_times_of_day(column: Column) -> Floats:
    """Read a column of hours:minutes:seconds. SUMO's days:hours:minutes:seconds is accepted."""
    seconds = {}
    for cell in dict.fromkeys(column.cells):
        match = TIME_OF_DAY.fullmatch(cell.strip())
        if not match or not match["second"]:
            raise column.error(column.cells.index(cell), "is not hours:minutes:seconds")
        seconds[cell] = int(match["days"] or 0) * DAY_S + _seconds_of_day(match)
    values = np.array([seconds[cell] for cell in column.cells])
    column.refuse(np.isnan(values), "is not a time of day")
    return values


def _iso_dates(column: Column) -> Dates:
    moments = list(map(datetime.fromisoformat, map(str.strip, column.cells)))
    offsets = list(map(datetime.utcoffset, moments))
    seconds = {offset: offset.total_seconds() for offset in set(offsets) if offset is not None}
    offset_s = np.array([np.nan if offset is None else seconds[offset] for offset in offsets])
    epochs = {False: UNIX_EPOCH, True: UNIX_EPOCH.replace(tzinfo=UTC)}
    time_s = [(moment - epochs[moment.tzinfo is not None]).total_seconds() for moment in moments]
    return Dates(np.array(time_s), offset_s)


def _split_days(column: Column) -> tuple[list[str], Floats, Floats]:
    """Return each cell's day as text, its time of day and its offset from UTC."""
    days, times_s, offsets_s = [], array("d"), array("d")
    read_time = functools.lru_cache(maxsize=DAY_S)(_read_time)
    for cell in column.cells:
        colon = cell.find(":")
        cut = len(cell) if colon < 3 else colon - 2 if cell[colon - 2].isdigit() else colon - 1
        time_s, offset_s, year = read_time(cell[cut:])
        days.append(cell[:cut] + year)
        times_s.append(time_s)
        offsets_s.append(offset_s)
    column.refuse(~(np.array(times_s) <= DAY_S), _NOT_A_DATE)
    return days, np.array(times_s), np.array(offsets_s)


def _read_time(text: str) -> tuple[float, float, str]:
    """Return the time of day (NaN if it is none), its offset from UTC, and a year after it."""
    match = _ZONED_TIME.fullmatch(text.rstrip()) if len(text) < _LONGEST_CHARS else None
    if not match:
        return np.nan if text else 0.0, np.nan, ""
    offset_s = _utc_offset_s(match) if match["utc"] or match["sign"] else np.nan
    return _seconds_of_day(match), offset_s, match["year"] or ""


def _seconds_of_day(match: re.Match[str]) -> float:
    """Return the seconds since midnight, or NaN for an hour such as 13 PM."""
    hour, minute, second, half = match.group("hour", "minute", "second", "half")
    hours = int(hour)
    if half:
        if hours > 12:
            return np.nan
        hours = hours % 12 + (12 if half[0] in "Pp" else 0)
    return hours * 3600 + int(minute) * 60 + (float(second.replace(",", ".")) if second else 0.0)


def _utc_offset_s(match: re.Match[str]) -> float:
    offset_s = int(match["hours"] or 0) * 3600 + int(match["minutes"] or 0) * 60
    return -offset_s if match["sign"] == "-" else offset_s


def _bare(day: str) -> str:
    """Return a day without what joined it to the time."""
    day = day.strip().rstrip(",_")
    return day[:-1] if day[-2:-1].isdigit() and day[-1] == "T" else day


def _day_or_month_first(day: str) -> re.Match[str] | None:
    match = NUMERIC_DATE.fullmatch(_bare(day))
    return match if match and len(match[1]) < 4 else None


def _infer_order(column: Column, first_rows: dict[str, int], key: str) -> str:
    """Return the order of day and month that the dates prove, or ask for `key` to be set."""
    matches = {row: match for day, row in first_rows.items() if (match := _day_or_month_first(day))}
    advice = f'Set {key} to "dmy" or "mdy", or write dates like 2024-03-01'
    for row, match in matches.items():
        if int(match[3]) > 12:
            return "mdy"
        if int(match[1]) > 12:
            if len(match[4]) < 4:
                raise column.error(row, f"may start with the day or the year. {advice}")
            return "dmy"
    for row, match in matches.items():
        if int(match[1]) != int(match[3]):
            raise column.error(row, f"may start with the day or the month. {advice}")
    return "dmy"


def _midnight_s(column: Column, row: int, day: str, date_order: str) -> float:
    try:
        parsed = _parse_day(_bare(day), date_order)
    except (ValueError, ArithmeticError):
        in_order = f"is not a date in the order {date_order}"
        raise column.error(row, in_order if _day_or_month_first(day) else _NOT_A_DATE) from None
    return (parsed - UNIX_EPOCH.date()).total_seconds()


def _parse_day(day: str, date_order: str) -> date:
    if match := NUMERIC_DATE.fullmatch(day):
        order = "ymd" if len(match[1]) == 4 else date_order
        parts = dict(zip(order, map(int, match.group(1, 3, 4)), strict=True))
        century = 0 if parts["y"] > 99 else 1900 if parts["y"] > 68 else 2000  # as POSIX has it
        return date(century + parts["y"], parts["m"], parts["d"])
    if len(day) > _LONGEST_CHARS or not MONTH_NAME.search(day):
        raise ValueError(day)
    # dateutil takes what is missing from a default, so two defaults show whether the text has
    # a whole date and nothing more.
    first, second = (
        dateutil.parser.parse(day, default=default, dayfirst=True, ignoretz=True)
        for default in (datetime(2000, 1, 1), datetime(2004, 3, 3, 1))
    )
    if first.date() != second.date() or first == second:
        raise ValueError(day)
    return first.date()
