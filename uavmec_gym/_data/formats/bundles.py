"""Small files that are laid out alike, read as one text.

Finding a file's layout, and NumPy's cost per call, take as long as some hundred rows. A bundle
pays them once. It reads as its files would alone: if it is refused, they are read one by one.
"""

import dataclasses
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from uavmec_gym._data.formats.geojson import is_geojson
from uavmec_gym._data.formats.ns2 import NS2_COMMAND
from uavmec_gym._data.inputs import Source
from uavmec_gym._data.meaning.contents import Contents, Origin
from uavmec_gym._data.rows.text import NoRowsError, lines_of
from uavmec_gym._data.rows.xml_walk import is_xml
from uavmec_gym._errors import InputError

_BUNDLE_CHARS = 2**20
_SMALL_CHARS = 2**17
_DIGIT = re.compile(r"\d")
_Contents = TypeVar("_Contents", bound=Contents)


class File(NamedTuple):
    """One file of a folder."""

    name: str
    path: Path
    text: str


class _Layout(NamedTuple):
    """What a file shares with those that can be bundled with it."""

    head: str  # all above the first row of values
    shape: tuple[object, ...]

    def fits(self, file: File) -> bool:
        """Tell whether a file is small, and starts as the one that was read."""
        is_whole = len(file.text) <= _SMALL_CHARS and file.text.count('"') % 2 == 0
        return (
            is_whole and file.text.startswith(self.head) and _shape(file, self.head) == self.shape
        )


def read_each(
    source: Source, files: Iterable[File], read: Callable[[Source, str], _Contents]
) -> Iterator[tuple[str, _Contents | NoRowsError]]:
    """Yield in order what each file or bundle holds, or why it holds nothing, with its name."""

    def alone(file: File) -> _Contents | NoRowsError:
        try:
            return read(dataclasses.replace(source, path=file.path, name=file.name), file.text)
        except NoRowsError as error:
            return error.with_traceback(None)  # whose frames hold the text

    def together(files: list[File]) -> list[tuple[str, _Contents | NoRowsError]]:
        whole = _read_bundle(source, layout.head, files, read) if layout and files[1:] else None
        return [(files[0].name, whole)] if whole else [(each.name, alone(each)) for each in files]

    layout: _Layout | None = None
    waiting: list[File] = []
    chars = 0
    for file in files:
        fits = layout is not None and layout.fits(file)
        if not fits or chars > _BUNDLE_CHARS:
            yield from together(waiting)
            waiting, chars = [], 0
        if fits:
            waiting.append(file)
            chars += len(file.text)
        else:
            yield file.name, (contents := alone(file))
            layout = layout if isinstance(contents, NoRowsError) else _layout_of(file, contents)
    yield from together(waiting)


def _layout_of(file: File, contents: Contents) -> _Layout | None:
    """Return the layout of a file that was read, if it is a table."""
    text = file.text
    if is_xml(text) or is_geojson(text) or NS2_COMMAND.search(text):
        return None
    head = "".join(itertools.islice(lines_of(text), int(contents.lines.min()) - 1))
    return _Layout(head, _shape(file, head))


def _read_bundle(
    source: Source, head: str, files: Sequence[File], read: Callable[[Source, str], _Contents]
) -> _Contents | None:
    """Return what the files hold, or None if they must be read one by one."""
    bodies = [file.text[len(head) :].removesuffix("\n") + "\n" for file in files]
    head_lines = head.count("\n")
    above = list(
        itertools.accumulate((each.count("\n") for each in bodies[:-1]), initial=head_lines)
    )
    bundle = tuple(zip((file.name for file in files), above, strict=True))
    joint = dataclasses.replace(source, path=files[0].path, name=files[0].name, bundle=bundle)
    try:
        contents = read(joint, head + "".join(bodies))
    except InputError:
        return None
    if contents.lines.min() != head_lines + 1:  # something further down passed for the header
        return None
    # Each file's head is counted again, so that a message gives the file's own line.
    lines = contents.lines + head_lines * (np.searchsorted(above, contents.lines) - 1)
    before = tuple(count + head_lines * (index - 1) for index, count in enumerate(above))
    origin = Origin(joint.path, tuple(file.path for file in files), before)
    return dataclasses.replace(contents, origin=origin, lines=lines)


def _shape(file: File, head: str) -> tuple[object, ...]:
    """Return the signs by which a file's format, its separator and its width are told."""
    row = file.text[len(head) :].partition("\n")[0]
    signs = bool(_DIGIT.search(row)), " " in row, row.startswith("#")
    return file.path.name[len(file.name.rpartition("/")[2]) :], *signs, *map(row.count, ";\t|,")
