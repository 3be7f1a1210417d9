"""The suite's machinery, on a tiny suite of its own."""

import csv
import math
import shutil
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest

from support import ROOT, make, play
from uavmec_gym import InputError, Scenario
from uavmec_gym.benchmarks import Agent, SuiteResults, suite, upper_bound
from uavmec_gym.benchmarks._store.statistics import estimate, share_of_gap
from uavmec_gym.benchmarks._suite import definition
from uavmec_gym.benchmarks._suite.reference import make_definition
from uavmec_gym.policies import TJCCT, make_policy

STORED = ROOT / "tests" / "stored"
SCENARIOS = {
    "paper": Scenario.load(STORED / "scenario-v1.toml"),
    "uplink": Scenario.load("uplink", time={"epochs": 1}, tasks={"arrival_prob": 0.1}),
}
SEEDS = range(3)
quietly = partial(suite, progress=False)


@cache
def tiny_suite():
    return make_definition(SCENARIOS, len(SEEDS))


@pytest.fixture(autouse=True)
def _tiny_suite(ran, monkeypatch):
    made = tiny_suite()
    monkeypatch.setattr(definition, "load", lambda *_: made)
    ran.clear()


def mean_objective(name, scenario):
    episodes = (play(make(scenario), make_policy(name, scenario), seed) for seed in SEEDS)
    return np.mean([episode.metrics["objective"] for episode in episodes])


def test_a_score_is_the_share_of_the_gap_from_ls_to_the_bound():
    results, expected = quietly(["ls", "greedy"]), []
    for name, scenario in SCENARIOS.items():
        floor, own = (mean_objective(policy, scenario) for policy in ("ls", "greedy"))
        bound = np.mean([upper_bound(scenario, seed) for seed in SEEDS])
        expected.append(100 * (own - floor) / (bound - floor))
        score = results.score("greedy", name)
        assert score.low < score.mean == pytest.approx(expected[-1])
        assert 0 < score.mean <= 100
    assert results.score("greedy").mean == pytest.approx(np.mean(expected))
    assert results.score("ls") == (0, 0, 0)


def test_the_interval_of_a_ratio_of_means_holds_the_truth_95_times_in_100():
    rng, held = np.random.default_rng(0), 0
    for _ in range(600):
        floors, gaps = rng.normal(-500, 80, 50), rng.gamma(9, 30, 50)
        values = floors + 0.4 * gaps + 54 + rng.normal(0, 20, 50)  # 0.4 + 54 / 270
        found = estimate(share_of_gap(values[None], floors, floors + gaps))
        held += found.low < 0.6 < found.high
    assert 0.92 < held / 600 < 0.975


@pytest.mark.parametrize(
    ("thing", "reason"),
    [
        (STORED / "run-v1", "trained for other numbers"),
        (TJCCT(SCENARIOS["paper"]), "not made for this scenario"),
        (
            Agent(lambda _: np.zeros(2), lambda **_: make(SCENARIOS["paper"], "UAVMEC-Flight-v0")),
            "changed the scenario",
        ),
        ({"paper": "greedy"}, "no agent was given"),
    ],
)
def test_an_agent_that_fits_some_presets_gets_those_scores_and_no_mean(thing, reason):
    results = quietly({"mine": thing})
    scores = [results.score("mine", preset).mean for preset in ("paper", "uplink", None)]
    assert list(map(math.isnan, scores)) == [False, True, True]
    assert reason in " ".join(str(results).split())


def test_one_failed_episode_costs_the_score():
    class Fragile(TJCCT):
        def reset(self, seed=None):
            assert seed != 1 or self.scenario.market

    with pytest.warns(RuntimeWarning, match="seed 1 of uplink"):
        results = quietly([Fragile])
    assert [math.isnan(row["score"]) for row in results.scores] == [False, True, True]
    assert "Fragile has no score on uplink: 1 episode(s) failed" in str(results)


@pytest.mark.usefixtures("empty_figures")
def test_the_command_takes_an_agent_for_each_preset_reports_and_resumes(uavmec, ran):
    for preset, name in (("paper", "TJCCT"), ("uplink", "Greedy")):
        Path(f"{preset}.py").write_text(f"from uavmec_gym.policies import {name} as Mine")
    policies = "--policies=a@paper=tjcct,tjcct,a@uplink=greedy,{preset}.py:Mine,greedy"
    status, output, _ = uavmec("suite", policies, "--out=out")
    results = SuiteResults.load("out")
    assert (status, output) == (0, f"{results}\n")
    assert results.policies == ("a", "tjcct", "{preset}.py:Mine", "greedy")
    parts = [results.score("tjcct", "paper").mean, results.score("greedy", "uplink").mean]
    assert results.score("a") == results.score("{preset}.py:Mine")
    assert results.score("a").mean == pytest.approx(np.mean(parts))
    with Path("out/scores.csv").open(newline="") as file:
        assert [float(r["score"]) for r in csv.DictReader(file)] == [
            r["score"] for r in results.scores
        ]
    assert Path("out/figures/scores.pdf").exists()
    ran.clear()
    assert uavmec("suite", f"{policies},ls", "--out=out")[0] == 0
    assert {label for label, _ in ran} == {"ls"}


def test_training_runs_share_a_row(tmp_path, monkeypatch):
    for seed in "01":
        shutil.copy(STORED / "agent-v1-shared.npz", tmp_path / f"{seed}.npz")
    monkeypatch.setattr(
        "uavmec_gym.policies._by_name.seed_and_steps", lambda path, *_: (int(path.stem), 9)
    )
    pooled = quietly({seed: {"paper": tmp_path / f"{seed}.npz"} for seed in "01"})
    alone = quietly({"0": {"paper": tmp_path / "0.npz"}})
    assert pooled.score("0 + 1", "paper") == pytest.approx(alone.score("0", "paper"))


@pytest.mark.parametrize(
    ("policies", "message"),
    [
        ([], "at least one policy"),
        (["tjct"], "Did you mean 'tjcct'"),
        ({"a": "tjct"}, "a fits no preset.*Did you mean 'tjcct'"),
        (["a@papr=ls"], "Did you mean 'paper'"),
        (["a@paper=ls", "a@paper=greedy"], "two agents for paper"),
        (["ls", "ls@paper=greedy"], "2 policies are called ls"),
        ({"a": {"uplink": STORED / "run-v1"}}, "a on uplink"),
        ({"paper": "ls", "uplink": "greedy"}, "give agents by preset a label"),
        ([{"paper": "ls"}], "need a label"),
    ],
)
def test_a_mistake_is_refused_before_any_work(policies, message, ran):
    with pytest.raises(InputError, match=message):
        quietly(policies)
    assert not ran
