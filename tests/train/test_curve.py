"""The learning curve: where its points are, what they say, and that they cost no learning."""

import random

import numpy as np
import pytest
import torch
from quick_runs import OWN_PROBLEM, SMALL, curve_steps, quick

from support import IDS, make, play
from uavmec_gym import Scenario
from uavmec_gym._seeds import VALIDATION_SEEDS
from uavmec_gym.policies import Nearest, make_policy
from uavmec_gym.policies._learned.trained import agent_from, read_agent
from uavmec_gym.train import _run, train
from uavmec_gym.train._scoring.curve import Examiner

TINY = Scenario.load("slotted", time={"epochs": 3}, devices={"count": 3})
BRIEF = {"scenario": TINY, "network": "mlp", "hyperparameters": {"n_steps": 1}}  # rollouts of 2


class Jumpy(Nearest):
    """Draws from every global generator."""

    def act(self, view):
        random.random(), np.random.random(), torch.rand(1)  # noqa: NPY002
        return super().act(view)


@pytest.mark.parametrize(
    ("steps", "expected"), [(9, [0, 2, 4, 6, 8, 10]), (160, list(range(0, 161, 4)))]
)
def test_there_are_forty_points_as_far_as_rollouts_allow(steps, expected, tmp_path):
    assert curve_steps(quick(tmp_path, "a2c", steps=steps, **BRIEF)) == expected


def test_neither_the_clock_nor_a_stop_adds_or_loses_a_point(tmp_path, monkeypatch):
    def stop(steps):
        if steps == 22:
            raise KeyboardInterrupt

    def now_and_then(steps):
        monkeypatch.setattr(_run, "_LONGEST_INTERVAL_S", -1 if steps == 50 else 999)

    with pytest.raises(KeyboardInterrupt):
        quick(tmp_path, "a2c", steps=160, _on_steps=stop, **BRIEF)
    before = (tmp_path / "curve.csv").read_text()
    assert (curve_steps(tmp_path)[-1], read_agent(tmp_path)[1].header.steps) == (20, 22)
    train(tmp_path, resume=True, progress=False, _on_steps=now_and_then)
    assert curve_steps(tmp_path) == list(range(0, 161, 4))
    assert (tmp_path / "curve.csv").read_text().startswith(before)


def test_scoring_changes_nothing_that_is_learned(tmp_path, monkeypatch):
    (partner := tmp_path / "partner.py").write_text(f"from {__name__} import Jumpy")
    options = {"scenario": TINY, "env": IDS[1], "partner": f"{partner}:Jumpy"}
    monkeypatch.setattr(_run, "_SHORTEST_INTERVAL_STEPS", 1)
    scored = read_agent(quick(tmp_path / "often", **options))[0]
    monkeypatch.setattr(Examiner, "points", lambda *_: [_run.Point(0, 1, 0, 0)])
    assert read_agent(quick(tmp_path / "never", **options))[0] == scored


def slow(**options):
    return pytest.param(options, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "options",
    [
        {"network": "mlp"},
        {"scenario": OWN_PROBLEM},
        slow(env=IDS[1]),
        slow(algo="maskableppo"),
        slow(algo="mappo", agents="all"),
        slow(algo="matd3", agents="devices", partner="greedy"),
    ],
)
def test_each_point_is_the_score_of_the_agent_of_its_step(options, tmp_path, runs, monkeypatch):
    agents, points = {}, Examiner.points
    monkeypatch.setattr(Examiner, "points", lambda *a: agents.update(a[1]) or points(*a))
    quick(tmp_path, steps=192, hyperparameters={"learning_rate": 0.02}, **options)
    env, last = make(options.get("scenario", SMALL)), runs[0]._curve[-3:]
    assert len({point.agent for point in last}) > 1
    for point in last:
        policy = agent_from(agents[point.steps], env, lambda name: make_policy(name, env))
        returns = [sum(play(env, policy, seed).rewards) for seed in VALIDATION_SEEDS]
        assert point.agent == pytest.approx(np.mean(returns), 1e-4)
