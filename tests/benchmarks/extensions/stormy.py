"""An extension that uses most hooks, and its right values from loops of our own."""

import functools

import pytest

from support import make
from uavmec_gym.benchmarks import compare
from uavmec_gym.policies import make_policy

MINE = '''
import functools
import numpy as np
from uavmec_gym import Control, Extension, State, Term
from uavmec_gym.policies import Greedy

@functools.cache
def climb_m():
    return 2.0

class Storm(Extension):
    """It wears devices out, and ends an episode after 13 to 24 slots."""

    loss: float = 0.5
    file: str = "a"

    power = Control("device", low=0.1, high=1, default=1)
    lift = Control("uav", low=0, high=2, default=1)
    last_slot = State("world")
    wear = State("device", observed=True)
    worn = Term("device")

    @functools.cached_property
    def _kept(self):
        return 1 - self.loss

    def check(self, scenario):
        assert self._kept

    def begin(self, world):
        world["last_slot"][:] = 12 + np.floor(12 * world.uniform("end", "world"))

    def height_m(self, world, height):
        return height + climb_m() * world.slot[:, None] * world["lift"]

    def power_w(self, world, watts):
        import storm_helper
        return watts * world["power"] * self._kept * storm_helper.SHARE

    def after_slot(self, world):
        world["worn"][:] = 1e-5 * world.started["size_mbit"]
        world["wear"][:] += world["worn"]

    def is_over(self, world):
        return world.slot >= world["last_slot"]

class Mine(Greedy):
    pass
'''
KEYS = {"time": {"epochs": 3}, "devices": {"count": 8}, "tasks": {"arrival_prob": 0.2}}
KEYS |= {"objective": {"mbit": 1, "worn": -1000}}
SETTINGS = [f"{group}.{key}={v}" for group, keys in KEYS.items() for key, v in keys.items()]
OPTIONS = [*(f"--set={each}" for each in SETTINGS), "--extension=storm.py:Storm", "--seeds=2"]
here = pytest.mark.usefixtures("ran", "no_figures")
quietly = functools.partial(compare, seeds=2, progress=False)


def by_loop(env, act, seed):
    """Return the last metrics of any form, played without a benchmark."""
    observation, _ = env.reset(seed=seed)
    while True:
        observation, _, terminated, _, info = env.step(act(observation))
        if all(terminated.values()) if isinstance(terminated, dict) else terminated:
            return (next(iter(info.values())) if isinstance(terminated, dict) else info)["metrics"]


def rows(results, label):
    return [
        {k: row[k] for k in list(row)[2:]} for row in results.episodes if row["policy"] == label
    ]


def expected(scenario):
    return [by_loop(make(scenario), make_policy("greedy", scenario), seed) for seed in (0, 1)]
