"""The kinds of value that scenario keys take. Each refusal says what is allowed."""

import math
import numbers
import os
from collections.abc import Callable, Mapping
from datetime import date
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BeforeValidator

from uavmec_gym._data.inputs import Columns
from uavmec_gym._errors import shown

Auto = Literal["auto"]
Pair = tuple[float, float]
Points = tuple[Pair, ...]

LONGEST_M = 1e7


def _rule(allowed: str, convert: Callable[[Any], Any], *words: str) -> BeforeValidator:
    """Return a validator that takes one of `words`, or whatever `convert` accepts."""

    def validate(value: Any) -> Any:
        if isinstance(value, str) and value.strip().lower() in words:
            return value.strip().lower()
        try:
            return convert(value.tolist() if isinstance(value, np.ndarray) else value)
        except (TypeError, ValueError, OverflowError):
            options = " or ".join(filter(None, [allowed, *(f'"{word}"' for word in words)]))
            raise ValueError(f"must be {options}, not {shown(value)}") from None

    return BeforeValidator(validate)


def _real(value: Any, low: float, high: float, whole: bool = False) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError
    real = float(value)
    if not low <= real <= high or (whole and not real.is_integer()):
        raise ValueError
    return int(real) if whole else real


def _items(value: Any) -> list[Any]:
    if not isinstance(value, list | tuple | np.ndarray):
        raise TypeError
    return list(value)


def _pair(value: Any, low: float, high: float, whole: bool = False) -> Pair:
    first, second = (_real(item, low, high, whole) for item in _items(value))
    return first, second


def _limits(low: float, high: float) -> str:
    return f"from {_plain(low)} to {_plain(high)}"


def _plain(limit: float) -> str:
    return f"{limit:,.0f}" if limit % 1 == 0 else f"{limit:g}"


def number(low: float, high: float, *words: str) -> BeforeValidator:
    """Take a number within limits."""
    return _rule(f"a number {_limits(low, high)}", lambda value: _real(value, low, high), *words)


def whole(low: int, high: int, *words: str) -> BeforeValidator:
    """Take a whole number within limits."""
    allowed = f"a whole number {_limits(low, high)}"
    return _rule(allowed, lambda value: _real(value, low, high, whole=True), *words)


def span(low: float, high: float, *words: str, whole: bool = False) -> BeforeValidator:
    """Take `[low, high]`, or one number for both."""
    return _rule(_spans(low, high, whole), lambda value: _span(value, low, high, whole), *words)


def _span(value: Any, low: float, high: float, whole: bool = False) -> Pair:
    ends = _pair([value] * 2 if isinstance(value, numbers.Real) else value, low, high, whole)
    if ends[0] > ends[1]:
        raise ValueError
    return ends


def _spans(low: float, high: float, whole: bool = False) -> str:
    kind = "a whole number" if whole else "a number"
    return f"{kind} {_limits(low, high)}, or two as [low, high] with low <= high"


def _chance(value: Any) -> float | Pair:
    return _real(value, 0, 1) if isinstance(value, numbers.Real) else _span(value, 0, 1)


def _device_cpu(value: Any) -> Pair:
    ends = _span(value, 0, 1e4)
    return _span(value, 1e-3, 1e4) if any(ends) else ends


def _deadline(value: Any) -> Pair | str:
    is_infinite = isinstance(value, float) and value == math.inf
    return "unlimited" if is_infinite else _span(value, 1e-3, 1e4)


def _reach(value: Any) -> float | str:
    return "unlimited" if value == math.inf else _real(value, 0, 10 * LONGEST_M)


def _points(value: Any) -> Points:
    return tuple(_pair(point, -100 * LONGEST_M, 100 * LONGEST_M) for point in _items(value))


def _lat_lon(value: Any) -> Pair | None:
    if value is None:
        return None
    latitude, longitude = _pair(value, -180, 180)
    return _real(latitude, -90, 90), longitude


def _path(value: Any) -> str | None:
    if value is None:
        return None
    if not os.fspath(value).strip() or "\0" in os.fspath(value):
        raise ValueError
    return os.path.abspath(os.path.expanduser(Path(value)))  # noqa: PTH100, PTH111 (never raise)


def _moment(value: Any) -> float | str:
    if isinstance(value, date):
        return value.isoformat()
    return value if isinstance(value, str) else _real(value, -1e12, 1e12)


def _flag(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError
    return bool(value)


def _gap(value: Any) -> float | str | None:
    if value is None:
        return None
    return "unlimited" if value == math.inf else _real(value, math.ulp(0), 1e12)


def _columns(value: Any) -> Columns | None:
    """Return a list as a tuple of names, and a table as sorted pairs, so that both hash."""
    if value is None:
        return None
    items = list(value.items()) if isinstance(value, Mapping) else value
    if isinstance(items, list | tuple) and items:
        if all(map(_is_name, items)):
            return tuple(items)
        if all(isinstance(p, tuple) and len(p) == 2 and all(map(_is_name, p)) for p in items):
            return tuple(sorted(items))
    raise ValueError(
        'must be a list of names, like ["device", "time", "x_m", "y_m"], or a table from our names'
        f' to the file\'s, like {{time_s = "Created"}}, not {shown(value)}'
    )


def _is_name(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip())


def columns_as_typed(columns: Any) -> list[str] | dict[str, str] | None:
    """Return checked columns as the list or table that a file holds."""
    if columns is None:
        return None
    return list(columns) if isinstance(columns[0], str) else dict(columns)


def one_of(*words: str) -> BeforeValidator:
    """Take one of a few words."""
    return _rule("", _refuse, *words)


def _refuse(value: Any) -> None:
    raise ValueError


AREA = _rule(
    f"[width, height], each {_limits(1, LONGEST_M)}", lambda v: _pair(v, 1, LONGEST_M), "auto"
)
RANGE = _rule(f"a number {_limits(0, 10 * LONGEST_M)}", _reach, "unlimited")
POINTS = _rule("a list of [x, y] points", _points, "auto")
STARTS = _rule("a list of [x, y] points", _points, "auto", "random")
ENDS = _rule("a list of [x, y] points", _points, "auto", "anywhere")
CHANCE = _rule(_spans(0, 1), _chance)
DEVICE_CPU = _rule(f"0 for no CPU, or {_spans(1e-3, 1e4)}", _device_cpu)
DEADLINE = _rule(_spans(1e-3, 1e4), _deadline, "unlimited")
WEIGHT = _rule(
    f"a finite number {_limits(-1e9, 1e9)}", lambda v: v if v is None else _real(v, -1e9, 1e9)
)
LAT_LON = _rule("[latitude, longitude] in degrees", _lat_lon)
FLAG = _rule("true or false", _flag)
FILE = _rule("the path of a file", _path)
COLUMNS = BeforeValidator(_columns)
GAP = _rule("a number of seconds above 0", _gap, "unlimited")
MOMENT = _rule("seconds, a date and time", _moment, "auto")
