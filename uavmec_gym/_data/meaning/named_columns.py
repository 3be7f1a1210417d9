"""A CSV file as columns: finds the separator and the header, and collects the rows below it."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from uavmec_gym._data.inputs import Ints, Source
from uavmec_gym._data.meaning import columns_key
from uavmec_gym._data.meaning.cells import Column, decimal_mark
from uavmec_gym._data.meaning.columns_key import Schema
from uavmec_gym._data.meaning.headings import Meaning, squashed
from uavmec_gym._data.meaning.listed_header import listed_header
from uavmec_gym._data.rows.csv_rows import Header, head_rows, read_rows, refuse_totals
from uavmec_gym._data.rows.refusals import refuse_json, refuse_other_text
from uavmec_gym._data.rows.text import NoRowsError, line_error, lines_of, listed
from uavmec_gym._errors import InputError, shown

# A lone column takes the first, which leaves its decimal commas whole.
_DELIMITERS = (";", ",", "\t", "|")
_SAMPLE_ROWS = 20


@dataclass(frozen=True, eq=False)
class Table:
    """The columns that were recognised, by quantity, and the headings of the others."""

    path: Path
    header: Header
    columns: dict[str, Column]
    spare: dict[str, str]  # the first value under each heading
    lines: Ints
    kind: str
    named: frozenset[str]  # the quantities that the `columns` key speaks of

    def error(self, cause: str) -> InputError:
        """Return the error for a mistake in the header."""
        return line_error(self.path, max(self.header.line, 1), cause)

    def lacking(self, schema: Schema) -> InputError:
        """Return the error for a table without the columns that it needs."""
        has = f"the header has {listed(self.header.cells)}"
        return self.error(f"{has}. It needs {schema.needs}. {columns_key.advice(schema)}")

    def set_aside(self, quantity: str) -> None:
        """Count a quantity's column, if there is one, among those not used."""
        if quantity in self.columns:
            column = self.columns.pop(quantity)
            self.spare[column.heading] = column.cells[0]

    def decimal_mark(self, numeric: Sequence[Column], decimal: str, group: str) -> str:
        """Return the decimal mark that the user chose, or else the one that the numbers show."""
        if decimal != "auto":
            return decimal
        return decimal_mark(numeric, self.header.delimiter, f"{group}.decimal")

    def notes(self, units: Mapping[str, str], mark: str) -> list[str]:
        """Say what was read. `units` has the unit of each quantity whose heading may omit it."""
        used = []
        for quantity, column in self.columns.items():
            unit = column.unit or units.get(quantity)
            used.append(f"{quantity} from {shown(column.heading)}" + (f" ({unit})" if unit else ""))
        style = ", with decimal commas" if mark == "," else ""
        below = f" below line {self.header.line}" if self.header.line else ""
        notes = [f"{self.kind}, {len(self.lines):,} rows{below}{style}"]
        notes.append(f"columns: {', '.join(used)}")
        return [*notes, f"columns not used: {listed([*self.spare])}"] if self.spare else notes


def read_table(source: Source, text: str, schema: Schema) -> Table:
    """Return the columns that the header, or else the `columns` key, names."""
    path, named = source.path, columns_key.named_quantities(source.columns, schema)
    if not text or text.isspace():
        raise NoRowsError(f"{path} is empty")
    refuse_json(path, text)
    if columns_key.as_list(source.columns):
        text, header = listed_header(source, text, schema)
        names = header
    else:
        header, names = _own_header(source, text, schema)
    chosen = choose_columns(path, names, schema.meanings)
    if not chosen:
        raise line_error(path, max(header.line, 1), f"no column is used. It needs {schema.needs}")
    if schema.group == "devices":
        times = (index for index, meaning in chosen.items() if meaning.quantity == "time")
        header = header._replace(step_column=next(times, None))
    cells, lines = read_rows(path, text, header, list(chosen))
    if not len(lines):
        raise NoRowsError(f"{path}, line {max(header.line, 1)}: there are no rows below the header")
    refuse_totals(path, text, [int(lines[row - 1]) for row in (*source.starts(lines)[1:], 0)])
    first = _first_values(text, header, int(lines[0]))
    return make_table(source, "CSV", header, chosen, cells, lines, first, named)


def make_table(
    source: Source,
    kind: str,
    header: Header,
    chosen: Mapping[int, Meaning],
    cells: Sequence[Sequence[str]],
    lines: Ints,
    first_values: Sequence[str],
    named: frozenset[str],
) -> Table:
    """Return a table from the cells of its chosen columns, and a first value of every column."""
    columns, starts = {}, source.starts(lines)
    for (index, meaning), values in zip(chosen.items(), cells, strict=True):
        heading = " ".join(header.cells[index].split())
        unit, scale = meaning.unit, meaning.scale
        columns[meaning.quantity] = Column(source.path, heading, values, lines, unit, scale, starts)
    skipped = ("", columns_key.SKIP) if columns_key.as_list(source.columns) else ("",)
    pairs = enumerate(zip(header.cells, first_values, strict=True))
    spare = {cell: value for index, (cell, value) in pairs if index not in chosen}
    spare = {cell: value for cell, value in spare.items() if cell not in skipped}
    return Table(source.path, header, columns, spare, lines, kind, named)


def _first_values(text: str, header: Header, first_line: int) -> list[str]:
    """Return the first value that each column has, near the top of the file."""
    below = (row.cells for row in head_rows(text, header.delimiter) if row.line >= first_line)
    rows = list(itertools.islice(below, _SAMPLE_ROWS))
    columns = itertools.zip_longest(header.cells, *rows, fillvalue="")
    return [next(filter(None, column[1:]), "") for column in columns][: len(header.cells)]


def _own_header(source: Source, text: str, schema: Schema) -> tuple[Header, Header]:
    """Return the file's header, and the same under the names by which it is read."""
    header = _find_header(text, columns_key.with_headings(source.columns, schema))
    if header is None:
        refuse_other_text(source.path, text)
        raise _no_header(source.path, text, schema)
    names = header._replace(cells=columns_key.renamed(source, header, schema))
    names = _with_unit_row(text, names, schema.meanings)
    return header._replace(line=names.line) if source.columns else names, names


def _find_header(text: str, meanings: Mapping[str, Meaning]) -> Header | None:
    """Return the first of the rows that name the most quantities."""

    def fit(header: Header) -> tuple[int, bool, int, int]:
        named = {meanings[key].quantity for key in map(squashed, header.cells) if key in meanings}
        has_values = any(cell[:1].isdigit() for cell in header.cells)
        return len(named), not has_values, len(header.cells), -header.line

    # Spaces come last, or the words of a title could pass for headings.
    for delimiters in (_DELIMITERS, (" ",)):
        # All that the text lacks give the same rows, so the first stands for them.
        distinct = {each if each in text else "": each for each in reversed(delimiters)}.values()
        rows = [row for each in delimiters if each in distinct for row in head_rows(text, each)]
        best = max(rows, key=fit, default=None)
        if best and fit(best)[0]:
            return best
    return None


def _no_header(path: Path, text: str, schema: Schema) -> InputError:
    line, content = next(pair for pair in enumerate(lines_of(text), start=1) if pair[1].strip())
    return line_error(
        path,
        line,
        f"no header names the columns; the file starts with {shown(content.strip())}. It needs"
        f" {schema.needs}. {columns_key.advice(schema)}",
    )


def _with_unit_row(text: str, header: Header, meanings: Mapping[str, Meaning]) -> Header:
    """Join a row of units below the header to the headings above them."""
    below = next((row for row in head_rows(text, header.delimiter) if row.line > header.line), None)
    if below is None or any(sign.isdigit() for sign in "".join(below.cells)):
        return header
    cells, has_units = list(header.cells), False
    for index, (heading, unit) in enumerate(zip(header.cells, below.cells, strict=False)):
        meaning = meanings.get(squashed(heading))
        if meaning is None or not squashed(unit):
            continue
        if squashed(heading + unit) in meanings:
            cells[index] = f"{heading} {unit}"
        elif not squashed(heading).endswith(squashed(unit)):
            return header
        has_units = True
    return below._replace(cells=cells) if has_units else header


def choose_columns(
    path: Path, header: Header, meanings: Mapping[str, Meaning]
) -> dict[int, Meaning]:
    """Return the best column for each quantity, by its index."""
    keys = enumerate(map(squashed, header.cells))
    known = {index: meanings[key] for index, key in keys if key in meanings}
    best: dict[str, int] = {}
    for index in sorted(known, key=lambda index: known[index].rank):
        quantity = known[index].quantity
        first = best.setdefault(quantity, index)
        if first != index and known[first].rank == known[index].rank:
            both = f"{shown(header.cells[first])} and {shown(header.cells[index])}"
            cause = f"both {both} could be the {quantity}. Rename or remove one, or set columns"
            raise line_error(path, max(header.line, 1), cause)
    return {index: known[index] for index in sorted(best.values())}
