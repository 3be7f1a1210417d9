"""The rows of a CSV file below its header, without those that hold no data."""

import csv
import itertools
import re
from array import array
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from uavmec_gym._data.inputs import Ints
from uavmec_gym._data.rows.text import line_error, lines_of
from uavmec_gym._errors import check_memory

_HEADER_SEARCH_ROWS = 200
_HEADER_SEARCH_CHARS = 2**18
_PEAK_BYTES_PER_ROW = 750
_BATCH_ROWS = 256
_PADDING = " \t\n\u00a0\ufeff"
_TOTALS = re.compile(r'\W*(?:(?:grand )?totals?|sum|average|mean)[:" ]*(?:[,;|\t]| [\d-])', re.I)

_Batch = tuple[list[int], list[list[str]]]


class Header(NamedTuple):
    """The row that names the columns."""

    line: int  # the last line above the data
    delimiter: str
    cells: Sequence[str]
    step_column: int | None = None  # a row with only this time is a step without devices


def read_rows(
    path: Path, text: str, header: Header, indices: Sequence[int]
) -> tuple[list[list[str]], Ints]:
    """Return the cells of the columns at `indices`, and the line of each row that holds data."""
    check_rows(path, text.count("\n"))
    columns: list[list[str]] = [[] for _ in indices]
    all_lines = array("q")
    probe = next((index for index in indices if index != header.step_column), indices[0])
    for lines, rows in _batches(path, text, header):
        if not _are_plain(rows, header, probe):
            lines, rows = _tidied(path, header, lines, rows)
        all_lines.extend(lines)
        for column, index in zip(columns, indices, strict=True):
            column += [row[index] for row in rows]
    return columns, np.array(all_lines, np.int64)


def check_rows(path: Path, rows: int) -> None:
    """Refuse a file with more rows than fit in memory while it is read."""
    check_memory(f"reading {path}", rows * _PEAK_BYTES_PER_ROW, "Use a part of it.")


def _batches(path: Path, text: str, header: Header) -> Iterator[_Batch]:
    """Yield the rows below the header, a few at a time, with the line on which each starts."""
    below = itertools.islice(lines_of(text), header.line, None)
    reader = csv.reader(below, delimiter=header.delimiter, skipinitialspace=True, strict=True)
    first_line = header.line + 1
    lines = [first_line]
    try:
        while True:
            lines, rows = lines[-1:], []
            for row in itertools.islice(reader, _BATCH_ROWS):
                rows.append(row)
                lines.append(first_line + reader.line_num)
            if not rows:
                return
            yield lines[:-1], rows
    except csv.Error as error:
        cause = f"a quote is misplaced or never closed, or a cell is too long ({error})"
        raise line_error(path, lines[-1], cause) from None


def _are_plain(rows: list[list[str]], header: Header, probe: int) -> bool:
    """Tell quickly, from one column, that no row needs to be dropped or padded."""
    width = len(header.cells)
    if any(len(row) < width or any(row[width:]) for row in rows):
        return False
    if header.delimiter == " " and not all(row[width - 1] for row in rows):
        return False
    return {"", header.cells[probe]}.isdisjoint([row[probe].strip(_PADDING) for row in rows])


def _tidied(path: Path, header: Header, lines: list[int], rows: list[list[str]]) -> _Batch:
    kept = [pair for pair in zip(lines, rows, strict=True) if not _holds_no_data(pair[1], header)]
    return [line for line, _ in kept], [_fitted(path, line, row, header) for line, row in kept]


def refuse_totals(path: Path, text: str, last_lines: Sequence[int]) -> None:
    """Refuse a spreadsheet's row of sums, which could pass for one more position."""
    contents = lines_of(text)
    for passed, line in itertools.pairwise((0, *last_lines)):
        if _TOTALS.match(next(itertools.islice(contents, line - passed - 1, None))):
            raise line_error(path, line, "this looks like a row of totals, not data. Remove it")


def _holds_no_data(row: list[str], header: Header) -> bool:
    """Tell an empty row or step, a comment, or the header again where two files were joined."""
    content = "".join(row).strip(_PADDING)
    step = header.step_column
    has_step = step is not None and len(row) > max(step, 1) and content[:1].isdigit()
    if has_step and content == row[step or 0].strip(_PADDING):
        return True
    if content.startswith(("#", "```")) and not "".join(row[1:]).strip():
        return True
    return not content or content.replace(" ", "") == "".join(header.cells).replace(" ", "")


def _fitted(path: Path, line: int, row: list[str], header: Header) -> list[str]:
    """Pad a short row, and refuse one whose values may be in the wrong columns."""
    width = len(header.cells)
    if header.delimiter == " ":  # spaces cannot show which cell is empty
        row = [cell for cell in row if cell]
    if "".join(row[width:]).strip() or (header.delimiter == " " and len(row) < width):
        advice = "Put quotes around a value or a heading that holds the separator"
        raise line_error(path, line, f"{len(row)} values for {width} columns. {advice}")
    return row + [""] * (width - len(row))


def head_rows(text: str, delimiter: str) -> Iterator[Header]:
    """Yield the first rows that are not empty, as they would read with `delimiter`."""
    lines = lines_of(text[:_HEADER_SEARCH_CHARS])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in itertools.islice(filter(any, reader), _HEADER_SEARCH_ROWS):
            cells = [cell.strip() for cell in row]
            if delimiter == " ":  # numpy.savetxt puts "# " before a header
                cells = [cell for cell in cells if cell not in ("", "#")]
            yield Header(reader.line_num, delimiter, cells)
    except csv.Error:
        return
