"""The files that a folder or a pattern such as `cabs/new_*.txt` stands for."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from uavmec_gym._data.rows.text import bare_name, natural_order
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
    found = [each.replace(os.sep, "/") for each in matches if not (folder / each).is_dir()]
    if not found:
        raise InputError(f"{path} does not exist, and as a pattern it matches no file")
    return Listing(_by_name(folder, found))


def is_plt(path: str | Path) -> bool:
    """Tell a GeoLife file by its name."""
    return str(path).lower().endswith((".plt", ".plt.gz"))


# Paths stay text here, relative and with slashes: pathlib takes longer than reading a small file.
def _of_folder(folder: Path, geolife_first: bool) -> Listing:
    found, others = [], set()
    for parent, _, names in os.walk(folder):
        above = "".join(f"{part}/" for part in Path(parent).relative_to(folder).parts)
        found += [above + name for name in names if name[0] != "."]
        others |= {above + name for name in names if _COMPANION.fullmatch(name)}
    if geolife_first and (tracks := list(filter(is_plt, found))):
        return Listing(_by_name(folder, tracks))
    visible = {path for path in found if "/." not in f"/{path}"}
    if not visible - others:
        why = (
            "is a folder with no data file in it"
            if os.access(folder, os.R_OK)
            else "cannot be read"
        )
        raise InputError(f"{folder} {why}")
    return Listing(_by_name(folder, visible - others), tuple(sorted(visible & others)))


def _by_name(folder: Path, found: Iterable[str]) -> tuple[tuple[str, Path], ...]:
    files: dict[str, str] = {}
    for path in sorted(found):
        name = bare_name(path)
        if files.setdefault(name, path) != path:
            raise InputError(
                f"{folder / files[name]} and {folder / path} may hold the same data. Choose one"
                f" kind with a pattern, such as {folder / '*'}{Path(path).suffix}"
            )
    return tuple((name, folder / files[name]) for name in natural_order(files))
