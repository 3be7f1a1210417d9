"""Running a request: skip what is saved, run the rest, and save each episode as it ends."""

import math
from dataclasses import dataclass
from pathlib import Path

from uavmec_gym._errors import InputError
from uavmec_gym._progress import progress_bar
from uavmec_gym.benchmarks._run import folders
from uavmec_gym.benchmarks._run.episodes import Job
from uavmec_gym.benchmarks._run.experiment import Experiment, Request
from uavmec_gym.benchmarks._run.labels import OBJECT
from uavmec_gym.benchmarks._run.workers import Workers
from uavmec_gym.benchmarks._store import stored
from uavmec_gym.benchmarks._store.scores import Scores
from uavmec_gym.benchmarks._store.stored import Episode, Key


@dataclass
class _Part:
    """An experiment under way. Without a folder, nothing is stored."""

    experiment: Experiment
    folder: Path | None
    episodes: dict[Key, Episode]

    def add(self, episode: Episode) -> None:
        if episode.is_refused:
            raise InputError(f"policy {episode.policy} is refused: {episode.error}")
        self.episodes[episode.key] = episode
        if self.folder:
            stored.append_to_log(self.folder, episode)


def run_request(
    request: Request, folder: Path | None, workers: Workers, progress: bool
) -> dict[str, Scores]:
    """Return the results of each part of a request. The caller holds the folder."""
    if folder is None:
        parts = [_Part(experiment, None, {}) for experiment in request.parts.values()]
    else:
        parts = _resume(request, folder, workers)
    _run_missing(parts, workers, progress)
    return {
        name: Scores(part.experiment.manifest, part.episodes)
        for name, part in zip(request.parts, parts, strict=True)
    }


def _resume(request: Request, folder: Path, workers: Workers) -> list[_Part]:
    """Check every part's folder, and only then write to any."""
    parts = {}
    for name, experiment in request.parts.items():
        saved = folders.saved_episodes(experiment.manifest, folder / name)
        if changed := _changed_object(experiment, saved, workers):
            raise folders.refusal(folder / name, f"policy {changed} now gives other results")
        parts[folder / name] = _Part(experiment, folder / name, saved)
    stored.write_manifest(folder, request.manifest)
    for part_folder, part in parts.items():
        stored.write_manifest(part_folder, part.experiment.manifest)
        stored.rewrite_log(part_folder, list(part.episodes.values()))
    return list(parts.values())


def _changed_object(experiment: Experiment, saved: dict[Key, Episode], workers: Workers) -> str:
    """Return the label of a policy object that does not repeat a saved episode, if there is one.

    An object has no file to hash, and its pickle differs from one process to the next.
    """
    seed_by_label = {episode.policy: episode.seed for episode in saved.values()}
    replays = [
        (Job(entry.label, seed_by_label[entry.label], False), pickled)
        for entry, pickled in experiment.entrants
        if entry.digest == OBJECT and entry.label in seed_by_label
    ]
    for _, episode in workers.run(replays):
        before = saved[episode.key].metrics
        if not all(_agree(v, episode.metrics.get(name, math.inf)) for name, v in before.items()):
            return episode.policy
    return ""


def _agree(value: float, other: float) -> bool:
    return math.isclose(value, other) or (math.isnan(value) and math.isnan(other))


def _run_missing(parts: list[_Part], workers: Workers, progress: bool) -> None:
    asked = [(part, job, pickled) for part in parts for job, pickled in part.experiment.jobs()]
    missing = [(p, job, data) for p, job, data in asked if (job.label, job.seed) not in p.episodes]
    saved = len(asked) - len(missing)
    with progress_bar(visible=progress) as bar:
        title = f"episodes ({saved:,} were saved)" if saved else "episodes"
        task = bar.add_task(title, total=len(asked), completed=saved)
        for index, episode in workers.run([(job, pickled) for _, job, pickled in missing]):
            missing[index][0].add(episode)
            bar.advance(task)
