"""Tables as LaTeX floats that fit the page of a plain article, in one column or two.

What is too wide is set as blocks of columns, one under the other. What is too long goes on in
another float.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from uavmec_gym.benchmarks._report.latex_text import OTHER_CHARACTER, as_latex_text, width_em
from uavmec_gym.benchmarks._report.tables import UNCLEAR_MARK, Table

# The type is 8 points whatever the class, and `article` has the narrowest line: 345 points.
_STYLE = r"\centering\fontsize{8}{10}\selectfont\setlength{\tabcolsep}{3pt}"
_LINE_EM, _GAP_EM, _MARK_EM = 345 / 8, 6 / 8, 1.0
_WIDEST_LABELS_EM = 18
_LINES_PER_FLOAT, _LINES_AROUND_ROWS = 46, 5
_FLOATS_IN_WAITING = 16  # LaTeX holds only so many before it must place them


class _Piece(NamedTuple):
    """Something in a float, and the lines that it takes."""

    source: str
    lines: int


def as_latex(tables: Iterable[Table]) -> str:
    """Return tables as LaTeX floats."""
    floats = [each for table in tables for each in _floats(table)]
    for index in range(_FLOATS_IN_WAITING, len(floats), _FLOATS_IN_WAITING):
        floats[index] = "\\clearpage\n" + floats[index]
    macros = [OTHER_CHARACTER] if any("unicodechar" in each for each in floats) else []
    return "\n".join([r"% Needs \usepackage{booktabs}", *macros, *floats])


def _floats(table: Table) -> Iterator[str]:
    widths_em = _widths_em(table)
    tabulars = (
        tabular
        for columns in _blocks(widths_em, table.text_columns)
        for tabular in _tabulars(table, columns, widths_em)
    )
    everything = [*tabulars, *map(_note, table.notes)]
    for index, pieces in enumerate(_filled(everything, _LINES_PER_FLOAT)):
        caption = as_latex_text(table.title + (", continued." if index else "."))
        start = [r"\begin{table*}", rf"\caption{{{caption}}}\smallskip", _STYLE]
        yield "\n".join([*start, *(piece.source for piece in pieces), r"\end{table*}", ""])


def _filled(pieces: Iterable[_Piece], most_lines: int) -> Iterator[list[_Piece]]:
    """Yield the pieces in order, as many at a time as fit."""
    held: list[_Piece] = []
    for piece in pieces:
        if held and sum(each.lines for each in held) + piece.lines > most_lines:
            yield held
            held = []
        held.append(piece)
    yield held


def _widths_em(table: Table) -> list[float]:
    """Return each column's width. Headings wrap, and so does text where it must."""
    columns = list(zip(table.header, *table.rows, strict=True))
    texts, numbers = columns[: table.text_columns], columns[table.text_columns :]
    room_em = (_WIDEST_LABELS_EM if numbers else _LINE_EM) - _GAP_EM * len(texts)
    wanted_em = [max(map(width_em, column)) for column in texts]
    widest_em = _fair_limit(wanted_em, room_em)
    return [min(each, widest_em) for each in wanted_em] + [
        max([*map(width_em, heading.split()), *map(_number_em, cells)])
        for heading, *cells in numbers
    ]


def _fair_limit(wanted: Sequence[float], room: float) -> float:
    """Return the greatest limit under which all of `wanted` together fit in `room`."""
    for done, each in enumerate(sorted(wanted)):
        if each > (share := room / (len(wanted) - done)):
            return share
        room -= each
    return math.inf


def _number_em(cell: str) -> float:
    plain = cell.strip().removesuffix(UNCLEAR_MARK).replace("-", "+")
    return width_em(plain.replace(" ", "")) + 0.34 + _MARK_EM * cell.endswith(UNCLEAR_MARK)


def _blocks(widths_em: Sequence[float], text_columns: int) -> list[list[int]]:
    """Return the fewest even groups of columns that fit a line, each with the text columns."""
    texts, numbers = list(range(text_columns)), list(range(text_columns, len(widths_em)))
    blocks = [texts]
    for size in (math.ceil(len(numbers) / count) for count in range(1, len(numbers) + 1)):
        blocks = [texts + numbers[i : i + size] for i in range(0, len(numbers), size)]
        if all(sum(widths_em[c] + _GAP_EM for c in each) <= _LINE_EM + _GAP_EM for each in blocks):
            break
    return blocks


def _tabulars(table: Table, columns: list[int], widths_em: Sequence[float]) -> Iterator[_Piece]:
    def line(cells: Sequence[_Piece]) -> _Piece:
        return _Piece(" & ".join(c.source for c in cells) + r" \\", max(c.lines for c in cells))

    def cell(text: str, column: int, is_heading: bool = False) -> _Piece:
        if column < table.text_columns:
            return _text(text, widths_em[column])
        return _heading(text, widths_em[column]) if is_heading else _Piece(_number(text), 1)

    header = line([cell(table.header[column], column, True) for column in columns])
    rows = (line([cell(row[column], column) for column in columns]) for row in table.rows)
    layout = "".join("l" if column < table.text_columns else "r" for column in columns)
    opening = rf"\begin{{tabular*}}{{\linewidth}}{{@{{\extracolsep{{\fill}}}}{layout}@{{}}}}"
    start = [opening, r"\toprule", header.source, r"\midrule"]
    for some in _filled(rows, _LINES_PER_FLOAT - _LINES_AROUND_ROWS):
        end = [r"\bottomrule", r"\end{tabular*}\par\smallskip"]
        source = "\n".join([*start, *(row.source for row in some), *end])
        yield _Piece(source, sum(row.lines for row in some) + _LINES_AROUND_ROWS)


def _text(text: str, room_em: float) -> _Piece:
    if width_em(text) <= room_em:
        return _Piece(as_latex_text(text), 1)
    share = math.floor(1000 * room_em / _LINE_EM) / 1000
    box = rf"\parbox[t]{{{share}\linewidth}}{{\raggedright {as_latex_text(text)}\strut}}"
    return _Piece(box, math.ceil(width_em(text) / room_em))


def _heading(text: str, room_em: float) -> _Piece:
    if width_em(text) <= room_em:
        return _Piece(as_latex_text(text), 1)
    words = r"\\".join(map(as_latex_text, text.split()))
    return _Piece(rf"\begin{{tabular}}[b]{{@{{}}r@{{}}}}{words}\end{{tabular}}", len(text.split()))


def _number(cell: str) -> str:
    mark = rf"\textsuperscript{{{UNCLEAR_MARK.strip()}}}" if cell.endswith(UNCLEAR_MARK) else ""
    return as_latex_text(cell.removesuffix(UNCLEAR_MARK)).replace(" ", r"\,") + mark


def _note(text: str) -> _Piece:
    source = rf"{{\raggedright {as_latex_text(text)}\par}}"
    return _Piece(source, math.ceil(width_em(text) / _LINE_EM))
