"""The comparisons of a study, which take over every stored episode that still holds."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from uavmec_gym._errors import InputError
from uavmec_gym._storage import digest
from uavmec_gym.benchmarks._run.folders import world_conflicts
from uavmec_gym.benchmarks._run.lineup import Entrant
from uavmec_gym.benchmarks._store import stored
from uavmec_gym.benchmarks._store.stored import MANIFEST, Episode, Key, Manifest, PolicyEntry
from uavmec_gym.benchmarks._study.runs import Run

EARLIER = "earlier"


def entrants_of(runs: Sequence[Run]) -> Iterator[Entrant]:
    """Yield one variant's finished runs, which share a row. Without any, it is an empty row."""
    row = runs[0].variant.label
    if not any(run.record for run in runs):
        yield Entrant(PolicyEntry(label=row, digest="untrained", agent=""), b"")
    for run in runs:
        if record := run.record:
            entry = PolicyEntry(
                label=run.variant.run_label(run.number, len(runs)),
                digest=digest(f"{run.identity} {record.digest}".encode()),
                agent="",
                row=row,
            )
            entrant = run.recipe.entrant(run.folder / record.policy, entry)
            entrant.entry.doubts = record.doubts
            yield entrant


def carry_over(out: Path, asked: Mapping[str, Manifest]) -> None:
    """Leave each part's folder with just the episodes that are asked for, wherever they were.

    A folder that has any others is first moved to `earlier`, whole.
    """
    held = dict(_comparisons(out))
    changed = {out / name: m for name, m in asked.items() if held.get(out / name) != m}
    kept = {
        folder: {k: e for pair in held.items() for k, e in _fitting(*pair, manifest).items()}
        for folder, manifest in changed.items()
    }
    for folder, manifest in changed.items():
        if folder in held:
            finished = sum(not episode.error for episode in stored.read_log(folder).values())
            if len(_fitting(folder, held[folder], manifest)) < finished:
                set_aside(out, folder)
        stored.rewrite_log(folder, [])  # so that no kill leaves episodes under other labels
        stored.write_manifest(folder, manifest)
        stored.rewrite_log(folder, list(kept[folder].values()))


def _comparisons(out: Path) -> Iterator[tuple[Path, Manifest]]:
    for path in (*out.glob(f"{EARLIER}/*/{MANIFEST}"), *out.glob(f"*/{MANIFEST}")):
        if stored.read_manifest(path.parent, stored.Header).kind == "benchmark":
            yield path.parent, stored.read_manifest(path.parent, Manifest)


def _fitting(folder: Path, held: Manifest, asked: Manifest) -> dict[Key, Episode]:
    """Return a folder's episodes that an experiment asks for, under its labels."""
    if any(world_conflicts(held, asked)):
        return {}
    labels = {entry.digest or entry.label: entry.label for entry in held.policies}
    log, found = stored.read_log(folder), {}
    for entry, seed in itertools.product(asked.policies, asked.seeds):
        episode = log.get((labels.get(entry.digest or entry.label, ""), seed))
        has_any_tracks = seed != asked.seeds[0] or seed == held.seeds[0]
        if episode and episode.policy and not episode.error and has_any_tracks:
            found[entry.label, seed] = episode.model_copy(update={"policy": entry.label})
    return found


def set_aside(out: Path, path: Path) -> None:
    """Move a file or folder to `earlier`, under a name that is free."""
    names = (out / EARLIER / f"{number}-{path.name}" for number in itertools.count(1))
    try:
        (out / EARLIER).mkdir(exist_ok=True)
        path.rename(next(name for name in names if not name.exists()))
    except OSError as error:
        raise InputError(f"cannot move {path} to {out / EARLIER}: {error.strerror}") from None
