"""The `columns` key: the user's word on what a file's columns hold."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from uavmec_gym._data.inputs import Columns, Source
from uavmec_gym._data.meaning.headings import Meaning, squashed
from uavmec_gym._data.rows.csv_rows import Header
from uavmec_gym._data.rows.text import line_error, listed
from uavmec_gym._errors import InputError, shown, unknown

SKIP = "-"
POINTS = ("point_lat_lon", "point_lon_lat")
POSITION = frozenset({"x", "y", "latitude", "longitude", *POINTS})
_FAMILIES = ({"x", "y"}, {"latitude", "longitude"}, {POINTS[0]}, {POINTS[1]})


class Schema(NamedTuple):
    """The columns that one key's file can have."""

    group: str
    meanings: Mapping[str, Meaning]
    usual_names: tuple[str, ...]  # one for each quantity, for messages
    needs: str  # describes a good header


def advice(schema: Schema) -> str:
    """Return how to name a file's columns, to end a message."""
    return (
        f"Or set {schema.group}.columns: a list of these names in the file's order, or a table from"
        " them to its headings"
    )


def as_list(columns: Columns | None) -> list[str]:
    """Return the names of a list, and nothing for a table."""
    return [name for name in columns or () if isinstance(name, str)]


def as_table(columns: Columns | None) -> dict[str, str]:
    """Return the headings of a table by our names, and nothing for a list."""
    return dict(pair for pair in columns or () if not isinstance(pair, str))


def named_quantities(columns: Columns | None, schema: Schema) -> frozenset[str]:
    """Return the quantities that the user placed, or marked as absent. Refuse unknown names."""
    key, seen = f"{schema.group}.columns", dict[str, str]()
    for name in [name for name in as_list(columns) if name.strip() != SKIP] or as_table(columns):
        if squashed(name) not in schema.meanings:
            how = f'"{SKIP}" skips a column' if as_list(columns) else "Our name comes first"
            raise InputError(f"{key}: {unknown('column', name, schema.usual_names)} {how}.")
        quantity = schema.meanings[squashed(name)].quantity
        if quantity in seen:
            raise InputError(f"{key} has both {shown(seen[quantity])} and {shown(name)}. Keep one")
        seen[quantity] = name
    return frozenset(seen)


def with_headings(columns: Columns | None, schema: Schema) -> Mapping[str, Meaning]:
    """Return the known headings and the user's, by which to find the header."""
    table = {name: heading for name, heading in as_table(columns).items() if squashed(heading)}
    own = {squashed(heading): schema.meanings[squashed(name)] for name, heading in table.items()}
    return {**schema.meanings, **own} if own else schema.meanings


def renamed(source: Source, header: Header, schema: Schema) -> list[str]:
    """Return the headings with our names put in, and those blanked that they displace."""
    table = as_table(source.columns)
    displaced = _displaced(table, schema)
    meanings = [schema.meanings.get(squashed(cell)) for cell in header.cells]
    names = [
        "" if meaning and meaning.quantity in displaced else cell
        for cell, meaning in zip(header.cells, meanings, strict=True)
    ]
    taken: dict[int, str] = {}
    for name, heading in table.items():
        if heading.strip() != SKIP:
            index = _index_of(source, header, heading, schema)
            if taken.setdefault(index, name) != name:
                both = f"{shown(taken[index])} and {shown(name)}"
                raise InputError(f"{schema.group}.columns gives {shown(heading)} to both {both}")
            names[index] = with_unit(name, header.cells[index], schema)
    return names


def _displaced(table: Mapping[str, str], schema: Schema) -> set[str]:
    """Return the quantities that are no longer looked for by their usual headings."""
    headings = {schema.meanings[squashed(name)].quantity: table[name].strip() for name in table}
    placed = {quantity for quantity, heading in headings.items() if heading != SKIP}
    displaced = set(headings)
    if placed & POSITION:
        displaced.update(*(family for family in _FAMILIES if not family & placed))
    if headings.get("time") == SKIP:
        displaced.add("date")
    return displaced


def _index_of(source: Source, header: Header, heading: str, schema: Schema) -> int:
    found = _matches(header.cells, heading)
    if len(found) != 1:
        count = "more than one" if found else "none"
        cause = f"{schema.group}.columns names {shown(heading)}, and the file has {count}"
        raise line_error(
            source.path, max(header.line, 1), f"{cause} among {listed(header.cells, 20)}"
        )
    return found[0]


def _matches(cells: Sequence[str], heading: str) -> list[int]:
    exact = [index for index, cell in enumerate(cells) if cell == heading.strip()]
    key = squashed(heading)
    return exact or [index for index, cell in enumerate(cells) if key and squashed(cell) == key]


def with_unit(name: str, heading: str, schema: Schema) -> str:
    """Return our name, with the unit that ends the file's heading if ours has none."""
    ours, theirs = schema.meanings[squashed(name)], schema.meanings.get(squashed(heading))
    if not (theirs and theirs.quantity == ours.quantity and theirs.unit):
        last_word = squashed(re.split(r"[\W_]+", heading.strip(" )]"))[-1])
        theirs = schema.meanings.get(squashed(ours.quantity + last_word))
        if ours.quantity == "size" and ours.unit and last_word in ("kb", "mb", "gb"):
            either = [schema.meanings[f"size{last_word}{end}"] for end in ("it", "yte")]
            if all(ours.scale != each.scale for each in either):
                raise _other_unit(name, heading, either, schema)
    if not (theirs and theirs.unit):
        return name
    if ours.unit and ours.scale != theirs.scale:
        raise _other_unit(name, heading, [theirs], schema)
    return name if ours.unit else f"{ours.quantity}_{theirs.unit}"


def _other_unit(name: str, heading: str, theirs: Sequence[Meaning], schema: Schema) -> InputError:
    units = " or ".join(each.unit for each in theirs)
    names = " or ".join(f"{each.quantity}_{each.unit}" for each in theirs)
    return InputError(
        f"{schema.group}.columns reads {shown(heading)} as {shown(name)}, but that heading is in"
        f" {units}. Write {names}"
    )
