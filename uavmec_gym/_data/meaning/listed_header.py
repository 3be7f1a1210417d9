"""A file whose columns the user lists: its separator, its first values, and any header above."""

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from uavmec_gym._data.inputs import Source
from uavmec_gym._data.meaning import columns_key
from uavmec_gym._data.meaning.columns_key import Schema
from uavmec_gym._data.meaning.headings import squashed
from uavmec_gym._data.rows.csv_rows import Header, head_rows
from uavmec_gym._data.rows.refusals import refuse_other_text
from uavmec_gym._data.rows.text import line_error, lines_of, listed
from uavmec_gym._errors import InputError, shown

_LIST_DELIMITERS = (";", "\t", "|", ",", " ")
_SAMPLE_ROWS = 20
_EITHER = ("longitude", "latitude")
_DEGREES = {"easting": ("longitude",), "northing": ("latitude",)}
_COMMENT_SEARCH_CHARS = 2**14
_VALUE = re.compile(r"[^\w#]*\d|(?:SRID=|POINT\b).*\d|\w{3,9}[ ,.]+\w.* \d\d?:\d\d", re.IGNORECASE)


def listed_header(source: Source, text: str, schema: Schema) -> tuple[str, Header]:
    """Return a header of the listed names, above the first row of values, and the text to read."""
    names = [name.strip() for name in columns_key.as_list(source.columns)]
    texts = {" ": text.replace("\t", " ")}  # aligned columns mix the two
    rows = {each: _value_rows(texts.get(each, text), each) for each in _LIST_DELIMITERS}

    def fitting(delimiter: str) -> int:
        return sum(_width(row) <= len(names) <= len(row.cells) for row in rows[delimiter])

    delimiter = max(rows, key=fitting)
    if not fitting(delimiter) or ".movements" in source.path.suffixes:
        refuse_other_text(source.path, text)
    if not fitting(delimiter):
        raise _misfit(source.path, [each[0] for each in rows.values() if each], names, schema)
    line = rows[delimiter][0].line - 1
    text = texts.get(delimiter, text)
    above = "".join(itertools.islice(lines_of(text), line))
    for row in _heading_rows(above, delimiter, len(names), schema):
        try:
            names = _agreed(names, row.cells, schema)
        except InputError as error:
            raise line_error(source.path, row.line, str(error)) from None
    return text, Header(line, delimiter, names)


def _heading_rows(above: str, delimiter: str, width: int, schema: Schema) -> list[Header]:
    """Return the file's own header among the lines above its values, and any row of units."""

    def known(row: Header) -> int:
        return sum(squashed(cell) in schema.meanings for cell in row.cells)

    def is_header(row: Header) -> bool:
        # Any title has spaces, and a comment above the values may part its words otherwise.
        is_parted_alike = row.delimiter == delimiter != " "
        return 2 * (sum(map(bool, row.cells)) if is_parted_alike else known(row)) > width

    rows = [row for each in _LIST_DELIMITERS for row in head_rows(above, each)]
    header = max(filter(is_header, rows), key=lambda row: (known(row), row.line), default=None)
    if header is None:
        return []
    below = (row for row in rows if row.delimiter == header.delimiter and row.line > header.line)
    units = (row for row in below if not any(" " in cell for cell in row.cells))
    return [header, *(row for row in units if len(row.cells) == len(header.cells))][:2]


def _agreed(names: list[str], headings: Sequence[str], schema: Schema) -> list[str]:
    """Return the names with their headings' units. Refuse one that its heading contradicts."""
    blanks = [""] * (len(names) - len(headings))
    if blanks and not any(_contradictions(names, [*blanks, *headings], schema)):
        headings = [*blanks, *headings]  # R writes no heading above its row names
    for name, heading in _contradictions(names, headings, schema):
        raise InputError(
            f"{schema.group}.columns reads the column {shown(heading)} as {shown(name)}. Correct or"
            f" remove the list. If the header is wrong, give columns as a table, like"
            f" {{{name} = {shown(heading)}}}"
        )
    return [
        name if name == columns_key.SKIP else columns_key.with_unit(name, heading, schema)
        for name, heading in zip(names, [*headings, *blanks], strict=False)
    ]


def _contradictions(
    names: Sequence[str], headings: Sequence[str], schema: Schema
) -> Iterator[tuple[str, str]]:
    """Yield each name whose heading is known as something else, and that heading."""
    read_as = set()
    for name, heading in zip(names, headings, strict=False):
        ours, theirs = (schema.meanings.get(squashed(each)) for each in (name, heading))
        if not ours or not theirs or ours.quantity == theirs.quantity:
            continue
        read_as.add(pair := (theirs.quantity, ours.quantity))
        # Dates and times go by either name, unless the two are swapped.
        is_moment = set(pair) == {"date", "time"} and pair[::-1] not in read_as
        # A bare x or y may be either of the degrees.
        is_bare_axis = theirs.quantity in ("x", "y") and not theirs.unit
        is_degree = is_bare_axis and ours.quantity in _DEGREES.get(squashed(heading), _EITHER)
        if not (is_moment or is_degree):
            yield name, heading


def _value_rows(text: str, delimiter: str) -> list[Header]:
    """Return the first rows from where values start, past any title, comment or header."""

    def is_text(row: Header) -> bool:
        return row.line in comments or not any(map(_VALUE.match, row.cells))

    head = enumerate(text[:_COMMENT_SEARCH_CHARS].split("\n"), start=1)
    comments = {line for line, content in head if content.startswith(("# ", "#\t"))}
    rows = itertools.dropwhile(is_text, head_rows(text, delimiter))
    return list(itertools.islice(rows, _SAMPLE_ROWS))


def _width(row: Header) -> int:
    """Return the number of cells up to the last that is filled."""
    return max((index + 1 for index, cell in enumerate(row.cells) if cell), default=0)


def _misfit(path: Path, first_rows: list[Header], names: list[str], schema: Schema) -> InputError:
    if not first_rows:
        return InputError(f"{path} has no row of numbers or times near its top")
    row = max(first_rows, key=_width)
    return line_error(
        path,
        row.line,
        f"{schema.group}.columns lists {len(names)} columns, but this row has {_width(row)}:"
        f' {listed(row.cells, 5)}. List every column, with "{columns_key.SKIP}" for each to skip',
    )
