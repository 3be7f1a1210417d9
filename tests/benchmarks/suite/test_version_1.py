"""The stored values that published scores rest on. Never regenerate them."""

import pytest

from support import make, play
from uavmec_gym import Scenario
from uavmec_gym.benchmarks import upper_bound
from uavmec_gym.benchmarks._suite import definition
from uavmec_gym.policies import LS

PRESETS = ("paper", "congested", "hotspots", "city", "endurance", "uplink")


@pytest.mark.parametrize(("seed", "name"), list(enumerate(PRESETS, start=44)))
def test_each_preset_and_its_value_for_ls_are_as_stored(seed, name):
    stored, scenario = definition.load(1).presets[name], Scenario.load(name)
    assert Scenario(**stored.scenario) == scenario
    found = play(make(scenario), LS(scenario), seed).metrics["objective"]
    assert found == pytest.approx(stored.ls[seed], rel=1e-9)
    assert len(stored.ls) == definition.load(1).seed_count == 50
    assert all(ls < bound for ls, bound in zip(stored.ls, stored.bound, strict=True))


@pytest.mark.parametrize(
    ("name", "seed"), [("paper", 7), pytest.param("uplink", 49, marks=pytest.mark.slow)]
)
def test_a_sample_of_the_bounds_is_as_stored(name, seed):
    # Once the bound is tightened, this is to check only that it lies below the stored one.
    stored = definition.load(1).presets[name].bound[seed]
    assert upper_bound(name, seed) == pytest.approx(stored, rel=1e-3)
