"""A run of `uavmec evolve`, from its first generation to its agent file."""

import copy
from pathlib import Path
from typing import Any

import numpy as np

from uavmec_gym._progress import progress_bar
from uavmec_gym._seeds import FIRST_TRAINING_SEED
from uavmec_gym._storage import digest, write_atomically
from uavmec_gym.policies._generalist.agent import as_arrays
from uavmec_gym.policies._learned.agent_file import FILE_NAME, AgentFile, Header
from uavmec_gym.train._evolution.scenarios import fixed_scenarios
from uavmec_gym.train._evolution.search import Search, returns

_VALIDATION_SEEDS = list(range(FIRST_TRAINING_SEED, FIRST_TRAINING_SEED + 8))
_GENERATIONS_BETWEEN_SAVES = 20


def agent_file(search: Search, generations: int) -> AgentFile:
    """Return the agent that a search of so many generations has reached."""
    header = Header(
        name=search.name,
        settings_digest=digest(f"evolution of {generations} generations".encode()),
        env="UAVMEC-v0",
        network=search.network,
        partner="tjcct",  # every header names one; this agent does it all
        activation="softsign",
        output="clip",
        observation_clip=0.0,
        seed=search.seed,
        steps=search.generation,
    )
    return AgentFile(header, as_arrays(search.weights))


def evolve(folder: Path, search: Search, generations: int) -> None:
    """Train, and write the agent and its scores now and then, and on an interruption."""
    curve = _Curve(folder)
    finished = None  # the search after its last whole generation
    with progress_bar() as bars:

        def save(reached: Search) -> None:
            write_atomically(folder / FILE_NAME, agent_file(reached, generations).to_bytes())
            bars.console.print(curve.add(reached), highlight=False)

        try:
            for done in bars.track(range(1, generations + 1), description="generations"):
                search.step(generations)
                finished = copy.deepcopy(search)
                if done % _GENERATIONS_BETWEEN_SAVES == 0 or done == generations:
                    save(finished)
        except KeyboardInterrupt as interrupt:
            if finished:
                save(finished)
                interrupt.add_note(f"The agent of generation {finished.generation} is in {folder}.")
            raise


class _Curve:
    """`curve.csv`: the scores on the validation seeds."""

    def __init__(self, folder: Path) -> None:
        self._path, self._scenarios = folder / "curve.csv", fixed_scenarios()
        self._rows: dict[int, list[Any]] = {}

    def add(self, search: Search) -> str:
        """Score a generation, write the file, and return a line to show."""
        scores = {
            name: np.mean(
                returns(scenario, search.weights[None], _VALIDATION_SEEDS, search.network)
            )
            for name, scenario in self._scenarios.items()
        }
        self._rows[search.generation] = [search.generation, search.slots, *scores.values()]
        rows = [["generation", "slots", *scores], *self._rows.values()]
        write_atomically(self._path, "".join(",".join(map(str, r)) + "\n" for r in rows).encode())
        shown = (f"{name} {score:.0f}" for name, score in scores.items())
        return f"{search.generation:>5}: {', '.join(shown)}"
