"""Which folder a request may use. A folder's experiment can grow, but never change or shrink."""

import contextlib
import itertools
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from uavmec_gym._errors import InputError, shown
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._storage import lock_folder
from uavmec_gym.benchmarks._run.experiment import Request
from uavmec_gym.benchmarks._store import stored
from uavmec_gym.benchmarks._store.stored import BOUND, MANIFEST, Episode, Header, Key, Manifest

DEFAULT_PARENT = Path("results")
_WRITTEN = (stored.LOG, stored.REPORT, "episodes.csv", "summary.*", "scores.csv", "figures")


def claimed(request: Request, folder: Path) -> contextlib.AbstractContextManager[Path]:
    """Hold the folder that the user named."""
    return claimed_if(folder, lambda: _check_top(request, folder))


@contextlib.contextmanager
def claimed_if(folder: Path, check: Callable[[], object]) -> Iterator[Path]:
    """Hold a folder that passes a check."""
    check()  # before the lock leaves a file in a folder that is not ours
    with contextlib.ExitStack() as stack:
        if not lock_folder(folder, stack):
            advice = "Wait, or use another folder."
            raise InputError(f"another command is writing to {folder}. {advice}")
        check()
        yield folder


@contextlib.contextmanager
def claimed_default(request: Request) -> Iterator[Path]:
    """Hold the folder in which this very request was interrupted, or else a new one."""
    numbered = {
        int(number): folder
        for folder in DEFAULT_PARENT.glob(f"{request.kind}-*")
        if (number := folder.name.removeprefix(f"{request.kind}-")).isdecimal()
    }
    interrupted = (folder for folder in numbered.values() if _was_interrupted(request, folder))
    new = _new_folders(request.kind, max(numbered, default=0) + 1)
    with contextlib.ExitStack() as stack:
        yield next(each for each in itertools.chain(interrupted, new) if lock_folder(each, stack))


def _was_interrupted(request: Request, folder: Path) -> bool:
    try:
        is_same = stored.read_manifest(folder, Header).request == request.manifest.request
    except InputError:
        return False
    return is_same and not (folder / stored.REPORT).exists()  # the report is written last


def _new_folders(kind: str, first_number: int) -> Iterator[Path]:
    for number in itertools.count(first_number):
        folder = DEFAULT_PARENT / f"{kind}-{number}"
        try:
            folder.mkdir(parents=True)
        except OSError as error:
            if folder.is_dir():  # another command was quicker
                continue
            raise InputError(f"cannot make {folder}: {error.strerror}. Give --out.") from None
        yield folder


def _check_top(request: Request, folder: Path) -> None:
    if not holds(request.kind, folder) or "" in request.parts:
        return
    for part in stored.read_manifest(folder, stored.Index).parts:
        if part not in request.parts and stored.read_log(folder / part):
            raise refusal(folder, f"it has results for {part}, which this run leaves out")


def holds(kind: str, folder: Path) -> bool:
    """Return whether a folder holds results of this kind. Refuse one that holds others."""
    if not os.path.exists(folder / MANIFEST):  # noqa: PTH110
        taken = [path for name in _WRITTEN for path in folder.glob(name)]
        if taken and not (folder / MANIFEST).exists():  # a rival may have just written both
            raise InputError(f"{taken[0]} would be overwritten. Use another folder.")
        return False
    if (found := stored.read_manifest(folder, Header).kind) != kind:
        raise refusal(folder, f"it is from `uavmec {found}`")
    return True


def saved_episodes(asked: Manifest, folder: Path) -> dict[Key, Episode]:
    """Return a folder's finished episodes, or refuse it unless all belong to this experiment."""
    if not holds(asked.kind, folder):
        return {}
    held = stored.read_manifest(folder, Manifest)
    saved = {key: episode for key, episode in stored.read_log(folder).items() if not episode.error}
    if saved and (conflict := next(_conflicts(held, asked, set(saved)), None)):
        raise refusal(folder, conflict)
    return saved


def refusal(folder: Path, reason: str) -> InputError:
    """Return the error for a folder that holds something else."""
    return InputError(f"{folder} holds a different experiment: {reason}. Use another folder.")


def _conflicts(held: Manifest, asked: Manifest, saved: set[Key]) -> Iterator[str]:
    yield from world_conflicts(held, asked)
    yield from _policy_conflicts(held, asked, {label for label, _ in saved} - {BOUND})
    if left_out := {seed for _, seed in saved} - set(asked.seeds):
        yield f"it has episodes of seed {min(left_out)}, which this run leaves out"


def world_conflicts(held: Manifest, asked: Manifest) -> Iterator[str]:
    """Yield why one policy could meet something else on one seed of two experiments."""
    if (version := held.versions.get("uavmec-gym")) != asked.versions["uavmec-gym"]:
        yield f"it is from uavmec-gym {version}"
    if change := stored.order_change(held.extensions, asked.extensions):
        yield f"its {change}"
    old, new = stored.dotted(held.scenario), stored.dotted(asked.scenario)
    if held.format_version < asked.format_version:  # a key that did not exist yet was off
        defaults = stored.dotted(Scenario().model_dump(mode="json", exclude_none=True))
        old = {key: value for key, value in defaults.items() if key in new} | old
    for key in old | new:
        # Data files may move: their contents are compared instead.
        if old.get(key) != new.get(key) and not stored.names_data_file(key):
            yield f"its {key} is {shown(old.get(key))}, not {shown(new.get(key))}"
    for name, code in asked.extensions.items():
        if held.extensions.get(name) != code:
            yield f"the code of extension {name} has changed"
    if held.data_digest != asked.data_digest:
        yield "its data files held other values"


def _policy_conflicts(held: Manifest, asked: Manifest, labels: set[str]) -> Iterator[str]:
    old, new = ({entry.label: entry.digest for entry in m.policies} for m in (held, asked))
    for label in sorted(labels):
        if label not in new:
            yield f"it has episodes of {label}, which this run leaves out"
        elif old.get(label) != new[label]:
            yield f"policy {label} has changed"
