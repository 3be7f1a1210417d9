"""Scenario files, in TOML or JSON, and the presets."""

import json
import os
import re
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from uavmec_gym._data.rows.text import read_text
from uavmec_gym._errors import InputError, unknown
from uavmec_gym._storage import check_version, write_atomically

PRESETS = ("paper", "congested", "hotspots", "city", "endurance", "uplink", "slotted")
FORMAT_VERSION = 3  # each has only added keys and values, so older files read as they stand
_PRESET_FOLDER = Path(__file__).parent.parent / "presets"
_FILE_GROUPS = ("devices", "tasks", "stations")
# A no-break space outside quotes, as text copied from a page or a PDF has.
_PASTED_SPACE = re.compile("(\"[^\"\n]*\"|'[^'\n]*')|\N{NO-BREAK SPACE}")


def preset_summary(name: str) -> str:
    """Return the comment on a preset's first line."""
    return read_text(_PRESET_FOLDER / f"{name}.toml").splitlines()[0].removeprefix("# ")


def read(source: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the keys of a preset or file, with its data files located from its folder."""
    path = _PRESET_FOLDER / f"{source}.toml" if source in PRESETS else Path(source)
    if not path.suffix and len(path.parts) <= 1 and not os.path.isfile(path):  # noqa: PTH113
        raise InputError(f"{unknown('scenario', source, PRESETS)} Or give a .toml or .json file.")
    keys = _parse(read_text(path), path)
    check_version(path, keys.pop("format_version", FORMAT_VERSION), FORMAT_VERSION)
    for group in _groups_with_files(keys):
        group["file"] = str(path.parent / portable(group["file"]))
    return keys


def portable(path: str) -> str:
    """Return a path that may have been typed on another system."""
    return os.path.expanduser(path.replace("\\", "/"))  # noqa: PTH111


def _parse(text: str, path: Path) -> dict[str, Any]:
    if not text.strip():
        raise InputError(f"{path} is empty. `uavmec scenario` prints a scenario to start from.")
    text = _PASTED_SPACE.sub(lambda match: match[1] or " ", text)
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        keys = json.loads(text, object_pairs_hook=_unique) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid {'JSON' if is_json else 'TOML'}: {error}") from None
    if not isinstance(keys, dict):
        raise InputError(f"{path} must hold a JSON object of scenario keys")
    return keys


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for name, value in pairs:
        if name in keys:
            raise ValueError(f"the key {name!r} is given twice")
        keys[name] = value
    return keys


def _groups_with_files(keys: dict[str, Any]) -> list[dict[str, Any]]:
    groups = [keys.get(name) for name in _FILE_GROUPS]
    return [
        g for g in groups if isinstance(g, dict) and isinstance(g.get("file"), str) and g["file"]
    ]


def as_toml(keys: dict[str, Any]) -> str:
    """Return a scenario's keys as TOML, with each pair of numbers on one line."""
    text = tomli_w.dumps({"format_version": FORMAT_VERSION, **keys})
    return re.sub(r"\[\n +([-+.\de]+),\n +([-+.\de]+),\n *\]", r"[\1, \2]", text)


def write(keys: dict[str, Any], path: Path) -> None:
    """Write a scenario's keys. Data files under its folder stay relative, so both can move."""
    folder = path.absolute().parent
    for group in _groups_with_files(keys):
        if Path(group["file"]).is_relative_to(folder):
            group["file"] = Path(group["file"]).relative_to(folder).as_posix()
    if path.suffix.lower() == ".json":
        text = json.dumps({"format_version": FORMAT_VERSION, **keys}, indent=2) + "\n"
    elif path.suffix.lower() == ".toml":
        text = as_toml(keys)
    else:
        raise InputError(f"{path}: a scenario's file name must end in .toml or .json")
    write_atomically(path, text.encode())
