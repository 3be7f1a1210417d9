"""A plan in a folder of its own, with a trainer that takes no time."""

import pytest
import tomli_w

from uavmec_gym.benchmarks._study import figures

MINE = """
import os
import numpy as np
from uavmec_gym.policies import Greedy

class Lazy(Greedy):
    '''Leaves so many of the first slots idle.'''

    def act(self, view):
        import lazy_helper
        action = super().act(view)
        return action if view.slot >= self.idle + lazy_helper.MORE else 0 * action

def lazy(scenario, idle):
    policy = Lazy(scenario)
    policy.idle = idle
    return policy

def fit(run, idle=0, fails=False, dies=False):
    if run.seed == 2_000_000 and fails:
        raise KeyError("lost")
    if run.seed == 2_000_000 and dies:
        os._exit(3)
    (run.folder / "seed.txt").write_text(str(run.seed))
    run.score(0, "ls")
    run.score(10, policy := lazy(run.scenario, idle + np.random.randint(3)))
    return policy
"""


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """Return a function that writes `own/plan.toml`, with keys in place of a small plan's."""
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "own").mkdir()
    (folder / "mine.py").write_text(MINE)
    (folder / "lazy_helper.py").write_text("MORE = 0")

    def write(**keys):
        small = {"scenario": "slotted", "set": {"time.epochs": 8}, "runs": 2, "seeds": 2}
        small |= {"baselines": ["ls"], "agents": {"A": {"trainer": "mine.py:fit"}}}
        (folder / "plan.toml").write_text(tomli_w.dumps(small | keys), encoding="utf-8")
        return "own/plan.toml"

    return write


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(figures, "study_figures", lambda _: [])
