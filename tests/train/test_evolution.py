"""`uavmec evolve`, and the agent that it made."""

import signal
import sys

import numpy as np
import pytest

from support import ROOT, make, play
from uavmec_gym import InputError, Scenario
from uavmec_gym.__main__ import main
from uavmec_gym._cli.evolve import evolve
from uavmec_gym._seeds import FIRST_TRAINING_SEED
from uavmec_gym.policies import make_policy
from uavmec_gym.policies._learned.trained import read_agent
from uavmec_gym.train._evolution import run, scenarios, search

SHORT = Scenario.load("uplink", time={"epochs": 5}, tasks={"arrival_prob": 0.05})


@pytest.fixture
def _short(monkeypatch):
    for module in (run, search):
        monkeypatch.setattr(module, "fixed_scenarios", lambda: {"endurance": SHORT})
    monkeypatch.setattr(search, "drawn_scenario", lambda _: SHORT)


@pytest.mark.usefixtures("_short")
def test_a_run_repeats_on_training_seeds_and_its_agent_scores_as_its_curve_says(
    tmp_path, monkeypatch
):
    played, returns = [], search.returns
    monkeypatch.setattr(search, "returns", lambda *a: played.extend(a[2]) or returns(*a))
    for name in ("one", "other"):
        evolve(seed=3, generations=2, out=tmp_path / name)
    assert min(played) >= FIRST_TRAINING_SEED + 8
    curves = [(tmp_path / name / "curve.csv").read_text() for name in ("one", "other")]
    assert curves[0] == curves[1]
    env, seeds = make(SHORT), range(FIRST_TRAINING_SEED, FIRST_TRAINING_SEED + 8)
    agent = make_policy(tmp_path / "one", env)
    mean = np.mean([sum(play(env, agent, seed).rewards) for seed in seeds])
    assert mean == pytest.approx(float(curves[0].split(",")[-1]), rel=1e-4)
    with pytest.raises(InputError, match="not an empty folder"):
        evolve(out=tmp_path / "one")


@pytest.mark.usefixtures("_short")
def test_sigterm_keeps_the_last_whole_generation(tmp_path, monkeypatch, capsys):
    expected, step = search.Search(0), search.Search.step
    expected.step(120)

    def step_until_terminated(found, generations):
        step(found, generations)
        if found.generation == 2:
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(search.Search, "step", step_until_terminated)
    monkeypatch.setattr(sys, "argv", ["uavmec", "evolve", f"--out={tmp_path}"])
    with pytest.raises(SystemExit, match="143"):
        main()
    assert "Interrupted. The agent of generation 1 is in" in capsys.readouterr().err
    np.testing.assert_equal(read_agent(tmp_path)[1].arrays, run.agent_file(expected, 120).arrays)
    assert (tmp_path / "curve.csv").read_text().split()[1].startswith(f"1,{expected.slots},")


@pytest.mark.usefixtures("_short")
def test_the_search_climbs(monkeypatch):
    best = np.random.default_rng(0).normal(0, 0.1, len(search.Search(0).weights))
    monkeypatch.setattr(
        search, "returns", lambda _, weights, *__: -((weights - best) ** 2).sum(axis=1)
    )
    found = search.Search(0)
    before = np.linalg.norm(found.weights - best)
    for _ in range(150):
        found.step(150)
    assert np.linalg.norm(found.weights - best) < 0.6 * before


def test_every_drawn_problem_can_be_posed():
    rng = np.random.default_rng(0)
    drawn = [scenarios.drawn_scenario(rng) for _ in range(100)]
    assert len({tuple(each.objective.model_dump(exclude_none=True)) for each in drawn}) == 8


@pytest.mark.slow
@pytest.mark.usefixtures("_short")
def test_the_second_agent_goes_on_from_the_first_with_the_second_planner(tmp_path):
    evolve(generations=1, out=tmp_path, agent="generalist2")
    env, seeds = make(SHORT), range(FIRST_TRAINING_SEED, FIRST_TRAINING_SEED + 8)
    agent, first = make_policy(tmp_path, env), make_policy("generalist", env)
    assert 0 < np.abs(agent.weights - first.weights).max() < 0.01
    assert agent.factors == make_policy("generalist2", env).factors != first.factors
    mean = np.mean([sum(play(env, agent, seed).rewards) for seed in seeds])
    assert mean == pytest.approx(float((tmp_path / "curve.csv").read_text().split(",")[-1]), 1e-4)


@pytest.mark.parametrize("name", ["generalist", "generalist2"])
def test_the_shipped_agent_is_small(name):
    assert (ROOT / f"policies/_learned/{name}.npz").stat().st_size < 500_000


@pytest.mark.parametrize(
    ("preset", "rival"), [("hotspots", "ppo"), ("endurance", "lyapunov"), ("uplink", "lyapunov")]
)
def test_the_shipped_agent_leads(preset, rival):
    env = make(preset)
    ours, theirs = (
        sum(play(env, make_policy(name, env), seed).metrics["objective"] for seed in range(4))
        for name in ("generalist", rival)
    )
    assert ours > theirs
