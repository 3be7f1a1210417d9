"""Which device each row belongs to."""

import itertools
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uavmec_gym._data.inputs import Ints, Source
from uavmec_gym._data.meaning.cells import Column
from uavmec_gym._data.rows.text import bare_name, natural_order

# What data frames, databases and spreadsheets write for an empty cell. Nan and Na are names.
_NO_VALUE = re.compile(
    r"NA|na|NAN|-?(?:nan|NaN)|(?i:#?n/a|n\.a\.|<na>|null|none|undefined|#ref!|#value!)|\\N|[-?]"
)


class Labels(NamedTuple):
    """A column of ids as numbers."""

    names: tuple[str, ...]  # in natural order, so that row order does not matter
    of_row: Ints  # (rows,) into `names`


def device_name(source: Source) -> str:
    """Return the id of the one device that a file holds."""
    return source.name or bare_name(source.path.name)


def by_file(source: Source, lines: Ints, name: str) -> Labels:
    """Return each row's file as its device, which is `name` for a file that is read alone."""
    names = tuple(name for name, _ in source.bundle) or (name,)
    rows = np.diff((*source.starts(lines), len(lines)))
    return Labels(names, np.arange(len(names)).repeat(rows))


def label(cells: Sequence[str]) -> Labels:
    """Number the distinct ids in natural order, in which "car2" comes before "car10"."""
    spellings = list(dict.fromkeys(cells))
    cleaned = [unicodedata.normalize("NFC", cell.strip()) for cell in spellings]
    names = natural_order(dict.fromkeys(cleaned))
    numbers = dict(zip(names, itertools.count()))
    if cleaned != spellings:
        numbers = {cell: numbers[name] for cell, name in zip(spellings, cleaned, strict=True)}
    return Labels(tuple(names), np.fromiter(map(numbers.__getitem__, cells), np.int64, len(cells)))


def read_ids(column: Column) -> Labels:
    """Return the ids of a column in which every row must have one."""
    labels = label(column.cells)
    if not labels.names[0]:
        column.refuse(labels.of_row == 0, "is missing")
    return labels


def read_track_ids(column: Column) -> Labels:
    """Return the ids of samples. Those that have a word for "missing" are not one device."""
    labels = read_ids(column)
    if missing := [number for number, name in enumerate(labels.names) if means_missing(name)]:
        cause = "stands for a missing value. Give the row its device's id, or remove it"
        column.refuse(np.isin(labels.of_row, missing), cause)
    return labels


def means_missing(name: str) -> bool:
    """Tell an id such as NaN or n/a."""
    return bool(_NO_VALUE.fullmatch(name))
