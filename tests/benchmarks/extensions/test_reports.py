"""Extensions' terms, heights and early ends in tables and figures."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from stormy import OPTIONS, here, quietly

from support import make
from uavmec_gym import Extension, InputError, Scenario, Term
from uavmec_gym.benchmarks import Results
from uavmec_gym.benchmarks._report import drawing, summary
from uavmec_gym.benchmarks._run import playing
from uavmec_gym.policies import Greedy


@here
def test_curves_tracks_and_times_end_where_the_episode_does(storm, monkeypatch):
    clock = itertools.count()
    monkeypatch.setattr(playing, "time", type("Time", (), {"perf_counter": lambda: next(clock)}))
    results = quietly("greedy", storm, out="out")
    scores, env, policy = Results.load("out")._scores, make(storm, record=True), Greedy(storm)
    observation, worn, terminated = env.reset(seed=0)[0], [], False
    while not terminated:
        observation, _, terminated, _, _ = env.step(policy(observation))
        worn.append(env.metrics()["worn"])
    assert scores.early_ends("greedy")[0] == len(worn) < 30
    assert scores.curves("greedy", "worn")[:, 0, 0].tolist() == worn + worn[-1:] * (30 - len(worn))
    assert results.mean("greedy", "decision_time_us").mean == 1e6
    tracks, record = scores.tracks("greedy"), env.record()
    for name in ("uav_xy_m", "device_xy_m", "uav_height_m"):
        np.testing.assert_array_equal(tracks[name], record[name].round(1))
    assert "greedy: 2 of 2 episodes ended early" in str(results)


@here
def test_terms_are_in_every_table_as_text(small):
    names = ["=cmd", "<b>$x_1$&", "c", "d", "e", "f"]

    def after_slot(self, world):
        for name in names:
            world[name][:] = 1e-7

    kind = type("Odd", (Extension,), {"after_slot": after_slot, **dict.fromkeys(names, Term())})
    scenario = Scenario.load(small, extensions=[kind, {"blockage": {"chance": 0.3}}])
    printed = str(quietly(["ls", Greedy], scenario, out="out"))
    assert all(printed.count(f" {name}  ") + printed.count(f" {name}\n") == 2 for name in names)
    assert "0.000003000 ± " in printed
    page, tex, table = (
        Path("out", name).read_text("utf-8")
        for name in ("report.html", "summary.tex", "episodes.csv")
    )
    for text in (printed, page, tex):
        assert text.count(summary.NO_PLAN) == 1
        assert "Extensions: odd, blockage (chance = 0.3, " in text
    assert page.count("&lt;b&gt;$x_1$&amp;") == tex.count(r"\textgreater{}\$x\_1\$\&") == 2
    assert ",'=cmd," in table


@here
def test_only_a_built_in_policy_brings_the_note(storm):
    assert summary.NO_PLAN not in str(quietly(["storm.py:Mine"], storm, seeds=1))
    for policies in ({"renamed": "ls"}, [Greedy], [Greedy(storm)]):
        assert summary.NO_PLAN in str(quietly(policies, storm, seeds=1))


def test_a_term_may_not_take_the_name_of_a_curve(small):
    kind = type("Charged", (Extension,), {"uav_charge_kj": Term()})
    with pytest.raises(InputError, match="uav_charge_kj"):
        quietly("ls", Scenario.load(small, extensions=[kind]))


@pytest.mark.usefixtures("ran")
@pytest.mark.slow
def test_the_figures_show_terms_and_heights(uavmec, monkeypatch):
    labels, finish = {}, drawing.picture

    def picture(figure, name, caption):
        labels[name] = [axes.get_ylabel() for axes in figure.axes]
        return finish(figure, name, caption)

    monkeypatch.setattr(drawing, "picture", picture)
    options = ("--extension=backlog", "--extension=fair_service", "--policies=ls")
    assert uavmec("benchmark", *OPTIONS, *options)[0] == 0
    assert labels.pop("terms") == (terms := ["worn", "backlog_mbit", "service_fairness"])
    assert labels["trajectories"] == ["y (m)", "height (m)"]
    assert uavmec("sweep", "extensions.storm.loss", 0, *OPTIONS, *options)[0] == 0
    assert labels["terms"] == terms


@here
def test_a_sweep_may_switch_an_extension_with_a_term_on(uavmec, small_options):
    options = (*small_options, "--policies=ls,greedy", "--seeds=1")
    status, printed, _ = uavmec("sweep", "extensions.fair_service", "null", "{}", *options)
    assert (status, printed.count(summary.NO_PLAN)) == (0, 1)
    assert "service_fairness" in printed
    assert "n/a" in printed
