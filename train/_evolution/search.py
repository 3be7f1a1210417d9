"""Evolution strategies with mirrored pairs and Adam (Salimans et al. 2017).

The two sides of a pair play the same seed, so their difference is nearly free of its luck. A pair
changes either the tasks' networks or the flight's: other paths would drown what the tasks gain.
"""

from typing import Literal

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._env.vector import UAVMECVectorEnv
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._seeds import FIRST_TRAINING_SEED
from uavmec_gym.policies._generalist.agent import FACTORS_BY_NETWORK, GeneralistBatch, weights_in
from uavmec_gym.policies._generalist.network import FLIGHT, SHAPES, WEIGHT_COUNT
from uavmec_gym.policies._learned.trained import SHIPPED, read_agent
from uavmec_gym.train._evolution.problems import random_problem
from uavmec_gym.train._evolution.scenarios import drawn_scenario, fixed_scenarios

_TASK_PAIRS, _FLIGHT_PAIRS = 10, 6  # for each scenario of a generation
_TWICE = "endurance"  # no other preset teaches anything about batteries
_PROBLEMS = 16  # random ones, in each generation of `generalist2`
# Presets with costs for an objective resemble the random problems, which would drown them.
_MORE_PRESETS = ("uplink", "uplink", "slotted", "slotted")
_SPREAD = 0.1
_FIRST_RATE, _LAST_RATE = 0.02, 0.002
_MOMENTUM, _SQUARE_MOMENTUM = 0.8, 0.98
_DECAY = 0.02
_RESERVED_SEEDS = 2**20  # the first training seeds are for validation


def returns(scenario: Scenario, weights: Array, seeds: list[int], network: str) -> Array:
    """Return the return on each seed, with one row of weights for all or a row for each."""
    envs, worlds = UAVMECVectorEnv(len(seeds), scenario), np.arange(len(seeds))
    batch = GeneralistBatch(scenario, len(seeds), weights, FACTORS_BY_NETWORK[network])
    totals = np.zeros(len(seeds))
    observations, _ = envs.reset(seed=seeds)
    for _ in range(scenario.time.slots):
        observations, rewards, *_ = envs.step(batch.act(observations, worlds))
        totals += rewards
    return totals


class Search:
    """The weights and the optimiser. A generation's draws follow from the seed and its number."""

    name = "generalist"
    network: Literal["planner", "planner2"] = "planner"

    def __init__(self, seed: int) -> None:
        self.seed, self.generation, self.slots = seed, 0, 0
        self.weights = np.zeros(WEIGHT_COUNT)
        self.moments = np.zeros((2, WEIGHT_COUNT))
        rng = np.random.default_rng(seed)
        for shape in SHAPES.values():
            spread = 1.5 / np.sqrt(shape.inputs)
            self.weights[shape.start : shape.middle] = rng.normal(
                0, spread, shape.middle - shape.start
            )

    def step(self, generations: int) -> None:
        """Play one of so many generations, and move the weights."""
        self.generation += 1
        rng = np.random.default_rng([self.seed, self.generation])
        slope = np.mean([self._slope(each, rng) for each in self._scenarios(rng)], axis=0)
        mean, square = self.moments
        mean += (1 - _MOMENTUM) * (slope - mean)
        square += (1 - _SQUARE_MOMENTUM) * (slope**2 - square)
        size = np.sqrt(square / (1 - _SQUARE_MOMENTUM**self.generation)) + 1e-9
        rate = _FIRST_RATE + (_LAST_RATE - _FIRST_RATE) * self.generation / generations
        self.weights += rate * (mean / size - _DECAY * self.weights)

    def _scenarios(self, rng: np.random.Generator) -> list[Scenario]:
        return [*fixed_scenarios().values(), fixed_scenarios()[_TWICE], drawn_scenario(rng)]

    def _slope(self, scenario: Scenario, rng: np.random.Generator) -> Array:
        """Return where one scenario's return rises, in units of its own spread."""
        pairs = _TASK_PAIRS + _FLIGHT_PAIRS
        noise = rng.normal(size=(pairs, WEIGHT_COUNT))
        noise[:_TASK_PAIRS, FLIGHT.start :] = noise[_TASK_PAIRS:, : FLIGHT.start] = 0
        seeds = (FIRST_TRAINING_SEED + rng.integers(_RESERVED_SEEDS, 2**61, pairs)).tolist()
        tried = self.weights + _SPREAD * np.concatenate([noise, -noise])
        ahead, behind = returns(scenario, tried, seeds * 2, self.network).reshape(2, pairs)
        self.slots += 2 * pairs * scenario.time.slots
        leads = ahead - behind
        for part in np.split(leads, [_TASK_PAIRS]):
            part /= np.sqrt(np.mean(part**2)) + 1e-12
        slope: Array = leads @ noise / pairs
        return slope


class SecondSearch(Search):
    """Goes on from the shipped `generalist`, with the second planner and on random problems too."""

    name = "generalist2"
    network = "planner2"

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        _, file = read_agent(SHIPPED / "generalist.npz")
        assert file is not None
        self.weights = weights_in(file)

    def _scenarios(self, rng: np.random.Generator) -> list[Scenario]:
        scenarios = [*fixed_scenarios().values(), *map(Scenario.load, _MORE_PRESETS)]
        return scenarios + [random_problem(rng) for _ in range(_PROBLEMS)]


SEARCHES = {kind.name: kind for kind in (Search, SecondSearch)}
