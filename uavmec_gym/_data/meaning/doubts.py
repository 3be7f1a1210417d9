"""Signs that a file which reads without error was not read as its owner meant."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path

from uavmec_gym._data.meaning.dates import MONTH_NAME, NUMERIC_DATE, TIME_OF_DAY
from uavmec_gym._data.rows.text import listed
from uavmec_gym._errors import shown

_DATE = re.compile(
    rf"(?:{NUMERIC_DATE.pattern})(?![.\d])|\d{{8}}T\d"
    rf"|(?=.*\b(?:{MONTH_NAME.pattern})).*\b\d\d?\b.*\b(?:19|20)?\d\d\b",
    re.IGNORECASE,
)
# From 2001 to 2033, in seconds, milliseconds, microseconds or nanoseconds.
_UNIX_TIME = re.compile(r"1\d{9}(?:\d{3}){0,3}(?:[.,]\d*)?")
_NUMBER = re.compile(r"[\d.,]+(?:[eE][+-]?\d+)?")
_TIME_WORD = re.compile(
    r"(?i:time|stamp|elapsed|epoch|clock|second|(?<![a-z])(?:tick|step|frame|slot|secs?)s?(?![a-z]))"
    r"|^[^\W_]+[ _(]+(?:at|m?s)\)?$"
)


def time_heading(unused: Mapping[str, str]) -> str | None:
    """Return the first of the unused columns, given with a value of each, that holds times."""
    for heading, cell in unused.items():
        value = cell.strip()[:60]
        is_time = _DATE.match(value) or TIME_OF_DAY.fullmatch(value) or _UNIX_TIME.fullmatch(value)
        if is_time or (_NUMBER.fullmatch(value) and _TIME_WORD.search(heading)):
            return heading
    return None


def unused_times(path: Path, heading: str) -> str:
    """Return the warning for a track that may have been read as fixed devices."""
    return (
        f"{path}: each row is read as a fixed device, but the unused column {shown(heading)} holds"
        f" times. For tracks, set devices.columns = {{time = {shown(heading)}}}; for fixed"
        ' devices, {time = "-"}'
    )


def similar_ids(path: Path, ids: Iterable[str]) -> list[str]:
    """Return a warning if ids differ only in case, width or punctuation at their ends."""
    spellings: dict[str, list[str]] = {}
    for name in ids:
        spellings.setdefault(_plain(name), []).append(name)
    groups = [names for plain, names in spellings.items() if plain and len(names) > 1]
    if not groups:
        return []
    more = f" (and so do {len(groups) - 1:,} more sets)" if len(groups) > 1 else ""
    return [
        f"{path}: the ids {listed(groups[0], 4)} differ only in case, width or end punctuation"
        f"{more}, and are read as different devices. If they are one, spell them alike"
    ]


def _plain(name: str) -> str:
    folded = unicodedata.normalize("NFKC", name).casefold()
    marks = "".join(sign for sign in folded if unicodedata.category(sign)[0] in "PZC")
    return folded.rstrip(marks).lstrip(marks.replace("-", ""))  # -1 is not 1
