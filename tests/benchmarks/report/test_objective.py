"""Where a scenario has an objective, everything that compares goes by it."""

import functools

import numpy as np
import pytest

from support import ROOT, make, play
from uavmec_gym import Scenario
from uavmec_gym.benchmarks import Results, compare, upper_bound
from uavmec_gym.policies import make_policy

pytestmark = pytest.mark.usefixtures("ran")
quietly = functools.partial(compare, progress=False)
STORED = ROOT / "tests" / "stored"
COSTS = Scenario.load("uplink", time={"epochs": 1}, tasks={"arrival_prob": 0.1})


def test_means_differences_and_the_bound_follow_an_objective_that_is_negative():
    results = quietly(["greedy", "ls"], COSTS, seeds=3, bound=True)
    own, floor = np.reshape([row["objective"] for row in results.episodes], (2, 3)).mean(axis=1)
    bound = np.mean([upper_bound(COSTS, seed) for seed in range(3)])
    assert floor < own < bound < 0
    assert results.mean("greedy").mean == pytest.approx(own)
    assert results.difference("greedy", "ls").mean == pytest.approx(own - floor)
    share = results.mean("greedy", "objective_share_of_gap").mean
    assert share == pytest.approx((own - floor) / (bound - floor))
    assert results.mean("ls", "objective_share_of_gap") == (0, 0, 0)
    assert str(results).splitlines()[1].split()[:3] == ["policy", "objective", "served"]
    assert "− 5 × missed − 0.5 × delay_s" in str(results)


@pytest.mark.usefixtures("empty_figures")
def test_the_report_plots_the_charge_that_the_record_holds(tmp_path):
    scenario = Scenario.load("endurance", time={"epochs": 3}, uavs={"battery_kj": [2, 3]})
    scores = quietly("greedy", scenario, seeds=1, out=tmp_path)._scores
    play(env := make(scenario, record=True), make_policy("greedy", scenario))
    curve = scores.curves("greedy", "uav_charge_kj")[9::10].ravel()
    assert curve == pytest.approx(env.record()["charge_kj"][1:].mean(axis=1))
    assert scores.curves("greedy", "objective")[-1].item() == env.metrics()["mbit"] > 0
    assert (tmp_path / "figures" / "charge.pdf").exists()


@pytest.mark.usefixtures("no_figures")
def test_a_sweep_of_a_weight_shows_the_objective(uavmec, small_options):
    options = ["--policies=ls", "--seeds=1", *small_options]
    status, output, _ = uavmec("sweep", "objective.mbit", 1, 2, *options)
    assert (status, output.splitlines()[1].split()[2]) == (0, "objective")
    assert "At 2: The objective is 2 × mbit." in output


def test_results_of_format_1_have_system_utility_as_their_objective():
    results = Results.load(STORED / "results-v1")
    assert results.mean("tjcct", "objective") == results.mean("tjcct", "system_utility")
    assert "mbit" not in results.metrics


def test_the_second_stored_format_still_opens():
    results = Results.load(STORED / "results-v2")
    assert (results.policies, results.seeds) == (("lyapunov", "ls"), (0, 1))
    assert results.mean("lyapunov").mean == pytest.approx(6.740061)
    assert 31 < results._scores.curves("ls", "uav_charge_kj").min() < 32
    assert Scenario(**results.scenario).objective.mbit == 1
