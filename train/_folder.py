"""Which run a folder holds, or is to hold."""

import contextlib
import dataclasses
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from uavmec_gym._errors import InputError, shown, whole_number
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._storage import LOCK_FILE, lock_folder
from uavmec_gym.policies._learned.trained import read_agent
from uavmec_gym.train._checkpoint import steps_done
from uavmec_gym.train._settings import MOST_STEPS, RUN_FILE, Settings, anchored, load_run, plain


def check_unused(folder: Path) -> None:
    """Refuse to begin a run where anything else is."""
    if os.path.isfile(folder / RUN_FILE):  # noqa: PTH113 (never raises)
        raise InputError(f"{folder} holds a run already: add --resume, or choose another --out")
    if os.path.lexists(folder) and not (folder.is_dir() and {*os.listdir(folder)} <= {LOCK_FILE}):  # noqa: PTH208
        raise InputError(f"{folder} is not an empty folder: choose another --out")


def resumed(
    folder: Path, given: dict[str, Any], scenarios: Sequence[Scenario] | None
) -> tuple[Settings, list[Scenario], int]:
    """Return a stored run, and the step to train up to.

    What was given again must agree with the run, apart from the steps. Those replace its own,
    unless it is past them.
    """
    if not os.path.isfile(folder / RUN_FILE):  # noqa: PTH113 (never raises)
        raise InputError(f"{folder} holds no run to resume")
    settings, stored = load_run(folder)
    if scenarios is not None and list(scenarios) != stored:
        raise InputError(f"the run in {folder} has another scenario")
    known = dataclasses.asdict(settings) | settings.hyperparameters
    for key, value in (given | dict(given.get("hyperparameters", {}))).items():
        value = anchored(value) if key in ("partner", "imitate") else value
        value = str(value).lower() if key == "algo" else plain(value)
        if key not in ("steps", "hyperparameters") and known.get(key) != value:
            raise InputError(
                f"the run in {folder} has {key} = {known.get(key)}, not {shown(value)}"
            )
    steps = whole_number("steps", given.get("steps", settings.steps), 0, MOST_STEPS)
    if steps > steps_done(folder):
        settings = dataclasses.replace(settings, steps=steps)
    return settings, stored, steps


def identity(folder: Path, settings: Settings, scenarios: Sequence[Scenario]) -> str:
    """Return the hash that a run shares with those that differ from it only in their seed.

    Another release may hash the same settings otherwise, so a run keeps its first hash for as
    long as its settings stay.
    """
    with contextlib.suppress(InputError):
        if load_run(folder)[0] == settings and (agent := read_agent(folder)[1]):
            return agent.header.settings_digest
    return settings.digest(scenarios)


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder for one run."""
    with contextlib.ExitStack() as stack:
        if not lock_folder(folder, stack):
            raise InputError(f"another process is training in {folder}")
        yield
