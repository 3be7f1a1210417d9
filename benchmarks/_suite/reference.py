"""Makes the file of a new version of the suite: `python -m` this module."""

import sys
from collections.abc import Mapping

from uavmec_gym._progress import progress_bar
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._storage import versions, write_atomically
from uavmec_gym.benchmarks._run.episodes import Bounder, Job
from uavmec_gym.benchmarks._run.workers import open_workers
from uavmec_gym.benchmarks._store.stored import FLOOR
from uavmec_gym.benchmarks._suite.definition import VERSION, Definition, Preset, path_of
from uavmec_gym.policies._user_code.packing import packed

_PRESETS = ("paper", "congested", "hotspots", "city", "endurance", "uplink")
_SEED_COUNT = 50


def make_definition(scenarios: Mapping[str, Scenario], seed_count: int) -> Definition:
    """Return a suite of these scenarios, with `ls` and the upper bound on each seed."""
    bounders = {name: packed(Bounder(each, of_objective=True)) for name, each in scenarios.items()}
    jobs = [(Job(n, seed, False), bounders[n]) for n in scenarios for seed in range(seed_count)]
    ends = {}
    with open_workers(None, None) as workers, progress_bar() as bar:
        for _, episode in bar.track(workers.run(jobs), len(jobs), description="seeds"):
            if episode.error:
                raise RuntimeError(f"{episode.policy}, seed {episode.seed}: {episode.error}")
            ends[episode.key] = episode.metrics
    presets = {
        name: Preset(
            scenario=scenario.model_dump(mode="json", exclude_none=True),
            ls=[ends[name, seed][FLOOR] for seed in range(seed_count)],
            bound=[ends[name, seed]["objective"] for seed in range(seed_count)],
        )
        for name, scenario in scenarios.items()
    }
    return Definition(version=VERSION, made_with=versions(), seed_count=seed_count, presets=presets)


if __name__ == "__main__":
    if (path := path_of(VERSION)).exists():
        sys.exit(f"{path} exists, and published scores rest on it. Raise VERSION for a new suite.")
    made = make_definition({name: Scenario.load(name) for name in _PRESETS}, _SEED_COUNT)
    write_atomically(path, made.model_dump_json(indent=1).encode() + b"\n")
    print(f"Wrote {path}")
