"""The files that a folder or a pattern such as `cabs/new_*.txt` stands for."""

import glob
import os
import re
from pathlib import Path
from typing import NamedTuple

from uavmec_gym._data.samples import natural_order
from uavmec_gym._data.text import bare_name, without_gz
from uavmec_gym._errors import InputError

_WILDCARD = re.compile(r"[*?\[]")
# What comes with a data set, or is left in its folder, and holds none of its rows.
_COMPANION = re.compile(
    r"_.*|(?:read_?me|licen[cs]e)\b.*|thumbs\.db|desktop\.ini|.*\.(?:toml|md|pdf)", re.IGNORECASE
)


class Listing(NamedTuple):
    """Files by name, which is the path in the folder without its ending."""

    files: tuple[tuple[str, Path], ...]  # in natural order
    passed_over: tuple[str, ...] = ()


def list_files(path: Path, *, geolife_first: bool) -> Listing | None:
    """Return the files of a folder, at any depth, or of a pattern; None if it is neither."""
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for some bad paths)
        return _of_folder(path, geolife_first)
    if os.path.lexists(path) or not _WILDCARD.search(str(path)):
        return None
    # What exists is meant as it stands, even with brackets in its name.
    folder = next(parent for parent in path.parents if os.path.isdir(parent))  # noqa: PTH112
    matches = glob.glob(str(path.relative_to(folder)), root_dir=folder, recursive=True)  # noqa: PTH207
    found = [folder / match for match in matches if not (folder / match).is_dir()]
    if not found:
        raise InputError(f"{path} does not exist, and as a pattern it matches no file")
    return Listing(_by_name(folder, found))


def is_plt(path: Path) -> bool:
    """Tell a GeoLife file by its name."""
    return without_gz(path).suffix.lower() == ".plt"


def _of_folder(folder: Path, geolife_first: bool) -> Listing:
    try:
        found = [path for path in folder.rglob("[!.]*") if not path.is_dir()]
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}") from None
    if geolife_first and (tracks := list(filter(is_plt, found))):
        return Listing(_by_name(folder, tracks))
    inside = [path.relative_to(folder) for path in found]
    visible = [path for path in inside if not any(part[0] == "." for part in path.parts)]
    others = {path for path in visible if _COMPANION.fullmatch(path.name)}
    if not (data := [folder / path for path in visible if path not in others]):
        raise InputError(f"{folder} is a folder with no data file in it")
    return Listing(_by_name(folder, data), tuple(sorted(path.as_posix() for path in others)))


def _by_name(folder: Path, found: list[Path]) -> tuple[tuple[str, Path], ...]:
    files: dict[str, Path] = {}
    for path in sorted(found):
        name = bare_name(path.relative_to(folder))
        if files.setdefault(name, path) != path:
            raise InputError(
                f"{files[name]} and {path} may hold the same data. Choose one kind with a"
                f" pattern, such as {folder / '*'}{path.suffix}"
            )
    return tuple((name, files[name]) for name in natural_order(files))
