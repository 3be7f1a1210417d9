"""What a user's own trainer gets: a scenario, a seed, and a way to add to its curve."""

from collections.abc import Callable
from pathlib import Path
from statistics import fmean
from typing import Any

from uavmec_gym._errors import InputError, whole_number
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._scenario.setting import main_metric
from uavmec_gym._seeds import VALIDATION_SEEDS
from uavmec_gym.benchmarks._run.episodes import Job, fresh
from uavmec_gym.benchmarks._run.lineup import Entrant, entrant_for
from uavmec_gym.benchmarks._run.local.this_process import like_a_worker
from uavmec_gym.benchmarks._store.stored import PolicyEntry

# Libraries count up from a seed, for each environment or episode, and most take only 32 bits.
SEEDS_APART = 1_000_000


class TrainingRun:
    """One run of a study's `trainer`, which gets it as its first argument.

    Attributes:
        scenario: The scenario to train on, at this run's swept value.
        seed: For the library and its environments. It and the 999,999 seeds after it are this
            run's alone: no other run, validation or evaluation uses them.
        folder: An empty folder for the trainer's own files, which are kept with the run.
    """

    def __init__(
        self, scenario: Scenario, seed: int, folder: Path, note: Callable[[int, float], object]
    ) -> None:
        self.scenario, self.seed, self.folder = scenario, seed, folder
        self._note, self._steps = note, 0

    def score(self, steps: int, policy: Any) -> float:
        """Add a point to the learning curve, and return its value.

        A copy of the policy plays the validation seeds, so the policy and the global random
        generators stay as they were.

        Args:
            steps: The environment steps that have been trained so far.
            policy: Anything that `compare` takes.
        """
        self._steps = whole_number("the steps of a score", steps, self._steps, 10**15)
        with like_a_worker():
            pickled = entrant_of(policy, self.scenario).pickled
            played = (validate(pickled, seed) for seed in VALIDATION_SEEDS)
            value = fmean(metrics[main_metric(self.scenario)] for metrics in played)
        self._note(self._steps, value)
        return value


def validate(pickled: bytes, seed: int = VALIDATION_SEEDS[0]) -> dict[str, float]:
    """Return the metrics of one episode of a packed policy."""
    with fresh(pickled, seed) as player:
        return dict(player.play(Job("", seed, False)).metrics)


def entrant_of(policy: Any, scenario: Scenario) -> Entrant:
    """Return a trainer's policy, packed for any worker."""
    if policy is None:
        raise InputError("a trainer must return its policy: anything that compare takes")
    entry = PolicyEntry(label="of the trainer", digest="own", agent="")
    return entrant_for(policy, entry, scenario)
