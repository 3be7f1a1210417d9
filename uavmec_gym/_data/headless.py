"""A file whose columns the user lists: its separator, and where its values start."""

import itertools
import re
from pathlib import Path

from uavmec_gym._data import naming
from uavmec_gym._data.formats import refuse_other_text
from uavmec_gym._data.inputs import Source
from uavmec_gym._data.naming import Schema
from uavmec_gym._data.rows import Header, head_rows
from uavmec_gym._data.text import line_error, listed
from uavmec_gym._errors import InputError

_LIST_DELIMITERS = (";", "\t", "|", ",", " ")
_SAMPLE_ROWS = 20
_COMMENT_SEARCH_CHARS = 2**14
_VALUE = re.compile(r"[^\w#]*\d|(?:SRID=|POINT\b).*\d|\w{3,9}[ ,.]+\w.* \d\d?:\d\d", re.IGNORECASE)


def listed_header(source: Source, text: str, schema: Schema) -> tuple[str, Header]:
    """Return a header of the listed names, above the first row of values, and the text to read."""
    names = [name.strip() for name in naming.as_list(source.columns)]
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
    return texts.get(delimiter, text), Header(line, delimiter, names)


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
        f' {listed(row.cells, 5)}. List every column, with "{naming.SKIP}" for each to skip',
    )
