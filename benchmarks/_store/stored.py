"""The stored format of results: `experiment.json`, and `episodes.jsonl` beside it."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, Field, ValidationError

from uavmec_gym._errors import InputError, shown
from uavmec_gym._storage import check_version, write_atomically

FORMAT_VERSION = 3
MANIFEST, LOG, REPORT = "experiment.json", "episodes.jsonl", "report.html"
BOUND = ""  # stands in the log where a policy's label would, and is no policy's label
FLOOR = "ls_objective"  # beside a bound on the objective: what `ls` scores on that seed

# JSON has no NaN, so a mean over nothing is stored as null.
Number = Annotated[int | float, BeforeValidator(lambda value: math.nan if value is None else value)]
Tracks = list[list[tuple[Number, Number]]]  # (times, count, 2)
Key = tuple[str, int]  # a policy's label and a seed


class Episode(BaseModel):
    """One line of the log: an episode's results, or the error that ended it."""

    policy: str
    seed: int
    error: str = ""
    is_refused: bool = False  # the error is no mishap, so the comparison stops
    metrics: dict[str, Number] = {}
    decision_time_us: Number = math.nan
    curves: dict[str, list[Number]] = {}  # metrics so far, at the manifest's `curve_times_s`
    tracks: dict[str, Tracks] = {}  # `uav_xy_m` and `device_xy_m`, on the first seed only
    uav_height_m: dict[int, list[Number]] = {}  # with the tracks, by slot, if a hook sets them
    ended_at_slot: int | None = None  # if an extension ended it early; its curves then stay level

    @property
    def key(self) -> Key:
        """What tells this episode from the others of its experiment."""
        return self.policy, self.seed


class PolicyEntry(BaseModel):
    """A policy's identity."""

    label: str
    digest: str
    agent: str  # shared by training runs with the same settings; else empty
    training_seed: int | None = None  # these two are unknown in format 1
    training_steps: int | None = None
    doubts: list[str] = []  # whether it was played as it was meant to be
    is_built_in: bool = False  # unknown before format 3, as are the next two
    agent_name: str = ""  # `agent` with the settings that differ in place of its hash
    row: str = ""  # the row that the user put it in, if any


class Header(BaseModel):
    """What every `experiment.json` begins with."""

    format_version: int = FORMAT_VERSION
    kind: str  # the command: benchmark, sweep, paper, suite or study
    request: str = ""  # a hash of all that was asked for


class Manifest(Header):
    """One comparison: policies on the seeds of one scenario."""

    kind: str = "benchmark"
    scenario: dict[str, Any]
    data_digest: str
    policies: list[PolicyEntry] = Field(min_length=1)
    seeds: list[int] = Field(min_length=1)
    bound: bool
    curve_times_s: list[float]
    versions: dict[str, str]
    extensions: dict[str, str] = {}  # the hash of each one's code, in their order
    terms: list[str] = []  # the metrics that they add


class Index(Header):
    """Several comparisons, each in a folder of its own."""

    parts: list[str]
    suite_version: int | None = None
    notes: list[str] = []  # why a part lacks a policy


AnyModel = TypeVar("AnyModel", bound=BaseModel)


def as_folder(folder: object) -> Path:
    """Return a user's folder as a path."""
    if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
        raise InputError(f"a results folder must be a path, not {shown(folder)}")
    return Path(folder)


def dotted(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return a scenario's keys as `--set` names them. An extension without parameters has none."""
    flat: dict[str, Any] = {}
    for name, value in keys.items():
        if name == "extensions":
            flat |= dotted({f"{name}.{each}": table for each, table in value.items()})
            continue
        is_group = isinstance(value, Mapping)
        flat |= {f"{name}.{key}": v for key, v in value.items()} if is_group else {name: value}
    return flat


def names_data_file(key: str) -> bool:
    """Return whether a dotted key holds the path of one of a scenario's data files."""
    return key.endswith(".file") and not key.startswith("extensions.")


def order_change(found: Iterable[str], asked: Iterable[str]) -> str:
    """Return how two lists of extensions differ, if they do."""
    own, wanted = (", ".join(names) or "none" for names in (found, asked))
    return "" if own == wanted else f"extensions are ({own}), not ({wanted})"


def read_manifest(folder: Path, model: type[AnyModel]) -> AnyModel:
    """Return a folder's `experiment.json`."""
    return read_model(folder / MANIFEST, model, FORMAT_VERSION)


def read_model(path: Path, model: type[AnyModel], newest_version: int) -> AnyModel:
    """Return a JSON file that has a format version."""
    try:
        keys = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path.parent} holds no results: {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    version = keys.get("format_version") if isinstance(keys, dict) else None
    check_version(path, version, newest_version)
    try:
        return model.model_validate(keys)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise InputError(f"{path} is damaged: {where}: {first['msg']}") from None


def write_manifest(folder: Path, manifest: Header) -> None:
    """Replace a folder's `experiment.json`."""
    write_atomically(folder / MANIFEST, manifest.model_dump_json(indent=1).encode() + b"\n")


def read_log(folder: Path) -> dict[Key, Episode]:
    """Return the last word on each episode. A damaged line counts as an episode not yet run."""
    episodes = {}
    for line in _log_bytes(folder).split(b"\n")[:-1]:
        try:
            episode = Episode.model_validate_json(line)
        except ValidationError:
            continue
        episodes[episode.key] = episode
    return episodes


def rewrite_log(folder: Path, episodes: list[Episode]) -> None:
    """Replace the log, so that no new line is joined to one that a kill cut off."""
    write_atomically(folder / LOG, b"".join(map(_line, episodes)))


def append_to_log(folder: Path, episode: Episode) -> None:
    """Save one episode."""
    try:
        with (folder / LOG).open("ab") as file:
            file.write(_line(episode))
    except OSError as error:
        raise InputError(f"cannot write {folder / LOG}: {error.strerror}") from None


def _line(episode: Episode) -> bytes:
    return episode.model_dump_json(exclude_unset=True).encode() + b"\n"


def _log_bytes(folder: Path) -> bytes:
    try:
        return (folder / LOG).read_bytes()
    except FileNotFoundError:
        return b""
    except OSError as error:
        raise InputError(f"cannot read {folder / LOG}: {error.strerror}") from None
