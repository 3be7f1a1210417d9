"""Tables as text, Markdown and CSV. In each, a name that a user chose stays text."""

import csv
import io
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from rich.cells import cell_len

_NOTE_WIDTH = 96
UNCLEAR_MARK = " ns"  # ends the cell of a difference that is not told apart from zero
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Table(NamedTuple):
    """Cells of plain text. The first `text_columns` are set left, and the rest right."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    text_columns: int = 1


def as_text(tables: Iterable[Table]) -> str:
    """Return tables for a terminal."""
    return "\n\n".join(map(_text, tables))


def _text(table: Table) -> str:
    widths = [max(map(cell_len, cells)) for cells in zip(table.header, *table.rows, strict=True)]
    lines = [table.title]
    for row in (table.header, ["-" * width for width in widths], *table.rows):
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [
            cell + gap if column < table.text_columns else gap + cell
            for column, (cell, gap) in enumerate(zip(row, gaps, strict=True))
        ]
        lines.append("  ".join(cells).rstrip())
    return "\n".join([*lines, *(textwrap.fill(note, _NOTE_WIDTH) for note in table.notes)])


def as_markdown(tables: Iterable[Table]) -> str:
    """Return tables as GitHub's Markdown."""
    blocks = []
    for table in tables:
        rule = ["---" if n < table.text_columns else "--:" for n in range(len(table.header))]
        header, *rows = ([_markdown(cell) for cell in row] for row in (table.header, *table.rows))
        grid = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
        blocks += [f"**{_markdown(table.title)}**", grid, *map(_markdown, table.notes)]
    return "\n\n".join(blocks) + "\n"


def _markdown(text: str) -> str:
    # An underscore inside a word marks nothing up.
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text.strip())


def as_csv(rows: Sequence[dict[str, Any]], first_columns: Sequence[str]) -> str:
    """Return rows as CSV, with numbers in full and NaN as an empty cell."""
    columns = dict.fromkeys([*first_columns, *(name for row in rows for name in row)])
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_csv_cell, columns))
    writer.writerows([_csv_cell(row.get(name, "")) for name in columns] for row in rows)
    return text.getvalue()


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{value}"  # a spreadsheet would run it
    return "" if isinstance(value, float) and math.isnan(value) else value
