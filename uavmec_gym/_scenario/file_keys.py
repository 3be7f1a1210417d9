"""The scenario keys that name data files."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer

from uavmec_gym._data.inputs import Columns
from uavmec_gym._errors import shown
from uavmec_gym._scenario.values import FILE, FLAG, MOMENT, one_of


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


def _as_typed(columns: Any) -> list[str] | dict[str, str] | None:
    if columns is None:
        return None
    return list(columns) if isinstance(columns[0], str) else dict(columns)


def _gap(value: Any) -> Any:
    if value is None:
        return None
    if isinstance(value, str) and value.strip().lower() == "unlimited":
        return "unlimited"
    if isinstance(value, float | int | np.integer | np.floating) and value is not True:
        if 0 < value <= 1e12:
            return float(value)
        if value == math.inf:
            return "unlimited"
    raise ValueError(f'must be a number of seconds above 0 or "unlimited", not {shown(value)}')


class FileKeys(BaseModel):
    """The keys of a group that can take its data from a file."""

    model_config = ConfigDict(defer_build=True)

    file: Annotated[str | None, FILE] = None
    columns: Annotated[Columns | None, BeforeValidator(_columns), PlainSerializer(_as_typed)] = None
    decimal: Annotated[str, one_of("auto", ".", ",")] = "auto"


class TimedFileKeys(FileKeys):
    """The keys of a group whose file can hold times."""

    start_time: Annotated[float | str, MOMENT] = "auto"
    date_order: Annotated[str, one_of("auto", "dmy", "mdy")] = "auto"


class TrackFileKeys(TimedFileKeys):
    """The keys of a group whose file can hold tracks."""

    max_gap_s: Annotated[float | Literal["unlimited"] | None, BeforeValidator(_gap)] = None


class SiteFileKeys(FileKeys):
    """The keys of a group whose file holds sites."""

    distinct: Annotated[bool, FLAG] = False


FILE_KEYS = frozenset({*TrackFileKeys.model_fields, *SiteFileKeys.model_fields})
