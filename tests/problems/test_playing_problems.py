"""Each of `examples/problems/` is sound, can be played, and is listed."""

import math

import pytest

from support import ROOT, make, play
from uavmec_gym import check_extension
from uavmec_gym.policies import make_policy

PROBLEMS = ROOT / "examples" / "problems"
NAMES = sorted(path.stem for path in PROBLEMS.glob("*.toml"))


@pytest.mark.parametrize("name", NAMES)
def test_its_extensions_are_sound(problem, name):
    check_extension([], problem(name, time={"epochs": 3}))


@pytest.mark.parametrize("policy", ["greedy", "random"])
@pytest.mark.parametrize("name", NAMES)
def test_something_is_served(problem, name, policy):
    env = make(problem(name, time={"epochs": 5}))
    play(env, make_policy(policy, env))
    metrics = env.metrics()
    assert math.isfinite(metrics["objective"])
    if name == "fair_coverage":
        assert metrics["services"] > 0
    else:
        assert metrics["completion_ratio"] >= 0.25  # `one_job` runs one task in four


def test_the_table_lists_all_seven():
    table = (PROBLEMS / "README.md").read_text(encoding="utf-8")
    assert [f"({name}.toml)" in table for name in NAMES] == [True] * 7
