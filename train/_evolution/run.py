"""A run of `uavmec evolve`, from its first generation to its agent file."""

from pathlib import Path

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
        name="generalist",
        settings_digest=digest(f"evolution of {generations} generations".encode()),
        env="UAVMEC-v0",
        network="planner",
        partner="tjcct",  # every header names one; this agent does it all
        activation="softsign",
        output="clip",
        observation_clip=0.0,
        seed=search.seed,
        steps=search.generation,
    )
    return AgentFile(header, as_arrays(search.weights))


def evolve(folder: Path, seed: int, generations: int) -> None:
    """Train, and now and then write the agent and its scores on the validation seeds."""
    search, scenarios = Search(seed), fixed_scenarios()
    lines = [",".join(["generation", "slots", *scenarios])]
    with progress_bar() as bars:
        for _ in bars.track(range(generations), description="generations"):
            search.step(generations)
            if search.generation % _GENERATIONS_BETWEEN_SAVES and search.generation < generations:
                continue
            write_atomically(folder / FILE_NAME, agent_file(search, generations).to_bytes())
            scores = [
                np.mean(returns(scenario, search.weights[None], _VALIDATION_SEEDS))
                for scenario in scenarios.values()
            ]
            lines.append(",".join(map(str, [search.generation, search.slots, *scores])))
            write_atomically(folder / "curve.csv", "\n".join([*lines, ""]).encode())
            shown = (f"{name} {score:.0f}" for name, score in zip(scenarios, scores, strict=True))
            bars.console.print(f"{search.generation:>5}: {', '.join(shown)}", highlight=False)
