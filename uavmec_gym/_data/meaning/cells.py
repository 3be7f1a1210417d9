"""A column of cells that remembers the line of each, and its reading as numbers."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from uavmec_gym._data.inputs import Floats, Ints
from uavmec_gym._data.meaning.headings import Scale
from uavmec_gym._data.rows.text import line_error
from uavmec_gym._errors import InputError, shown

# Above any real value (Unix time in nanoseconds is 2e18), and far from overflow.
_LARGEST = 1e30
_OTHER_MARK = {".": ",", ",": "."}
# Typographic minus signs, no-break spaces, and the full-width forms of ASCII.
_TO_ASCII = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '") | {
    0xFEE0 + code: code for code in range(0x21, 0x7F)
}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in _OTHER_MARK.items()
}
# A cell whose mark cannot be a separator of thousands.
_SURELY_DECIMAL = re.compile(r"^(?![^\S\n]*[+-]?[1-9]\d{0,2}[.,]\d{3}[^\S\n]*$).*[.,]", re.M)
_BOTH_MARKS = re.compile(r"\.\d{3}(,)|,\d{3}(\.)")


@dataclass(frozen=True, eq=False)
class Column:
    """The cells of one quantity, as they stand in the file."""

    path: Path
    heading: str
    cells: Sequence[str]
    lines: Ints
    unit: str = ""
    scale: Scale = 1
    starts: tuple[int, ...] = (0,)  # each file's first row: values are judged file by file

    def files(self) -> list[slice]:
        """Return the rows of each file."""
        return list(map(slice, self.starts, (*self.starts[1:], len(self.cells))))

    def error(self, row: int, cause: str) -> InputError:
        """Return the error for a cell. `cause` continues a sentence that starts with its value."""
        cell = self.cells[row].strip()
        problem = f"{shown(cell)} {cause}" if cell else "is missing"
        return line_error(self.path, int(self.lines[row]), f"{self.heading} {problem}")

    def refuse(self, wrong: NDArray[np.bool_], cause: str) -> None:
        """Raise the error for the first row that is wrong, if any is."""
        if wrong.any():
            raise self.error(int(wrong.argmax()), cause)

    def numbers(self, mark: str = ".", *, optional: bool = False) -> Floats:
        """Return the values in the quantity's own unit. Empty cells are NaN, if `optional`."""
        filled = np.fromiter(map(bool, self.cells), np.bool_, len(self.cells))
        values: Floats = np.full(len(filled), np.nan)
        values[filled] = _floats(list(filter(None, self.cells)), mark)
        wrong = ~(np.abs(values) < _LARGEST)
        self.refuse(wrong & np.isfinite(values), "is too large")
        if optional:
            rows = np.flatnonzero(wrong & filled).tolist()
            wrong[:] = False
            wrong[rows] = [bool(self.cells[row].strip()) for row in rows]
        self.refuse(wrong, "is not a number" + (" with a decimal comma" if mark == "," else ""))
        # Dividing last makes 300 ms the same float as 0.3 s.
        return values * self.scale.numerator / self.scale.denominator


def decimal_mark(columns: Sequence[Column], delimiter: str, key: str) -> str:
    """Return the decimal mark of a table's numeric columns, or ask for `key` to be set."""
    text = "\n".join("\n".join(column.cells) for column in columns)
    marks = [mark for mark in ".," if mark in text]
    usual = "," if delimiter == ";" else "."
    advice = f'Correct it, or set {key} to "." or ","'
    if len(marks) == 2:
        if len(columns[0].starts) == 1 and (both := _BOTH_MARKS.search(text)):
            return both[1] or both[2]
        rarer = min(marks, key=text.count)
        raise _error_at(columns, rarer, f"has {rarer!r}, unlike other numbers here. {advice}")
    in_degrees = any(column.unit == "deg" for column in columns)  # which never reach a thousand
    for rows in columns[0].files() if marks and marks != [usual] and not in_degrees else ():
        own = "\n".join("\n".join(column.cells[rows]) for column in columns)
        if marks[0] in own and not _SURELY_DECIMAL.search(own):
            raise _error_at(columns, marks[0], f"may have decimals or thousands. {advice}")
    return marks[0] if marks else "."


def _error_at(columns: Sequence[Column], mark: str, cause: str) -> InputError:
    """Return the error for the first cell that holds `mark`."""
    return next(
        column.error(row, cause)
        for column in columns
        for row, cell in enumerate(column.cells)
        if mark in cell
    )


def _floats(cells: Sequence[str], mark: str) -> Floats:
    """Return each cell's value, or NaN where it has none."""
    text = "".join(cells)
    if "_" not in text and _OTHER_MARK[mark] not in text:
        plain = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
        try:
            return np.fromiter(map(float, plain), np.float64, len(cells))
        except ValueError:
            pass
    return np.fromiter((_float(cell, mark) for cell in cells), np.float64, len(cells))


def _float(cell: str, mark: str) -> float:
    """Return the value of a number that may have grouped digits or a typographic minus."""
    if not cell.isascii():
        cell = cell.translate(_TO_ASCII)
    cell = cell.strip()
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^\d{mark}-]", "", cell)
    if not cell or "_" in cell or _OTHER_MARK[mark] in cell:
        return math.nan
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan
