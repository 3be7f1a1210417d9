"""One training run: its task for a worker, and its folder."""

import math
import re
import tempfile
import time
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel

import uavmec_gym
from uavmec_gym._data.rows.text import read_bytes
from uavmec_gym._errors import InputError
from uavmec_gym._storage import LOCK_FILE, digest, write_atomically
from uavmec_gym.benchmarks._run.episodes import fresh
from uavmec_gym.benchmarks._run.tasks import Host, check_release, one_at_a_time, printable
from uavmec_gym.benchmarks._store.stored import Number, read_model
from uavmec_gym.benchmarks._study.plan import Variant
from uavmec_gym.benchmarks._study.recipes import Learned, Recipe

RUNS, RECORD = "runs", "trained.json"
FORMAT_VERSION = 1
_TELLING_INTERVAL_S = 1
_LONGEST_WORDS = 40


class Record(BaseModel):
    """What marks a run as finished. It is written last."""

    format_version: int = FORMAT_VERSION
    policy: str  # the file to play
    digest: str  # of that file
    curve: list[tuple[int, Number]]
    metric: str
    doubts: list[str]


class Trained(NamedTuple):
    """What a worker sends back. It shares no disk with the command."""

    error: str
    learned: Learned | None = None
    files: tuple[tuple[str, bytes], ...] = ()


class Training(NamedTuple):
    """A run for a worker, whose pickle is the recipe."""

    label: str
    run: int
    seed: int
    scratch: Path | None  # by default, the worker's folder for temporary files
    version: str = uavmec_gym.__version__

    @property
    def is_long(self) -> bool:
        """Each run is worth a worker."""
        return True

    def work(self, pickled: bytes, host: Host) -> Trained:
        """Train from the start. Errors are returned."""
        told_s = -math.inf

        def tell(share: float) -> None:
            nonlocal told_s
            if time.monotonic() - told_s > _TELLING_INTERVAL_S:
                told_s = time.monotonic()
                host.tell(min(share, 1.0))

        try:
            check_release(self.version)
            own = tempfile.TemporaryDirectory(dir=self.scratch, ignore_cleanup_errors=True)
            with own as name, one_at_a_time, host.setting(), fresh(pickled, self.seed) as recipe:
                tell(0)
                learned = recipe.learn(self.run, Path(name), tell)
                return Trained("", learned, _contents(Path(name)))
        except host.stops:
            raise
        except (Exception, SystemExit, KeyboardInterrupt):
            return self.failed(traceback.format_exc())

    def failed(self, error: str) -> Trained:
        """Return the outcome of a run that gave no agent."""
        return Trained(printable(error))


def _contents(folder: Path) -> tuple[tuple[str, bytes], ...]:
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name != LOCK_FILE)
    return tuple((path.relative_to(folder).as_posix(), path.read_bytes()) for path in paths)


@dataclass
class Run:
    """One seed of a variant at one swept value. It has a record once it has finished."""

    value: Any
    variant: Variant
    number: int
    recipe: Recipe
    pickled: bytes  # the recipe, as it was checked
    identity: str  # the recipe's hash
    folder: Path
    record: Record | None = None
    error: str = ""

    def job(self, scratch: Path | None) -> tuple[Training, bytes]:
        """Return what a worker takes."""
        seed = self.recipe.seed(self.number)
        return Training(self.variant.label, self.number, seed, scratch), self.pickled

    def look(self) -> None:
        """Take the record from the folder, if there is one."""
        self.record = None
        if (path := self.folder / RECORD).exists():
            try:
                self.record = read_model(path, Record, FORMAT_VERSION)
                file = self.folder / self.record.policy
                if digest(read_bytes(file)) != self.record.digest:
                    raise InputError(f"{file} has changed since the study trained it")
            except InputError as error:
                advice = f"Move or delete {self.folder}, and that run is trained anew."
                raise InputError(f"{error}. {advice}") from None

    def keep(self, trained: Trained) -> None:
        """Save what a worker sent."""
        self.error = trained.error
        if learned := trained.learned:
            for name, content in trained.files:
                write_atomically(self.folder / name, content)
            played = digest(dict(trained.files)[learned.policy])
            self.record = Record(digest=played, **learned._asdict())
            write_atomically(self.folder / RECORD, self.record.model_dump_json().encode())


def as_name(text: str) -> str:
    """Return a text's words, as part of a name that every file system takes."""
    return "_".join(re.findall(r"[A-Za-z0-9]+(?:[.=-][A-Za-z0-9]+)*", text))[:_LONGEST_WORDS]


def folder_for(out: Path, name: str, identity: str) -> Path:
    """Return the folder of a recipe's runs. Only its hash counts, so a label may change."""
    found = sorted((out / RUNS).glob(f"*-{identity}"))
    return found[0] if found else out / RUNS / f"{name}-{identity}"
