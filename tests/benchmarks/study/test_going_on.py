"""A folder under a plan that grows, shrinks, changes or fails."""

import functools
import shutil
from pathlib import Path

import gymnasium as gym
import pytest

from uavmec_gym import InputError
from uavmec_gym.benchmarks import Agent, study
from uavmec_gym.policies import Greedy

pytestmark = pytest.mark.usefixtures("ran", "no_figures")
quietly = functools.partial(study, out="out", progress=False)
slow = functools.partial(pytest.param, marks=pytest.mark.slow)
FIT = {"trainer": "mine.py:fit"}


@pytest.fixture
def work(plan, ran):
    """Run a plan, and return the labels of the runs that it trained and of what it evaluated."""

    def run(**keys):
        ran.clear()
        assert not quietly(plan(**keys)).failures
        trained = [label for label, seed in ran if 10**6 <= seed < 2**62]
        return trained, [key for key in ran if key[1] < 10**6]

    return run


def files(out="out"):
    return [Path(out, name).read_text("utf-8") for name in ("episodes.csv", "curves.csv")]


@pytest.mark.slow
def test_only_what_is_new_is_done(work, plan):
    assert work(runs=1) == (["A"], [("ls", 0), ("A", 0), ("ls", 1), ("A", 1)])
    assert work() == (["A"], [("A (run 1)", 0), ("A (run 1)", 1)])
    assert work() == ([], [])
    assert work(baselines=["ls", "edge"]) == ([], [("edge", 0), ("edge", 1)])
    assert work(seeds=3) == ([], [("ls", 2), ("A (run 1)", 2), ("A (run 0)", 2)])
    both = {"agents": {"B": FIT | {"idle": 1}, "renamed": FIT}}
    assert work(**both)[0] == ["B", "B"]
    trained, played = work(**both, sweep={"devices.count": [10, 3]})
    assert (sorted(trained), len(played)) == (["B", "B", "renamed", "renamed"], 10)
    quietly("own/plan.toml", out="fresh")
    assert files() == files("fresh")


@pytest.mark.slow
def test_what_a_plan_loses_leaves_the_report_and_can_come_back(work):
    large = {"agents": {"A": FIT, "B": FIT | {"idle": 2}}, "baselines": ["ls", "edge"]}
    work(**large)
    before = files()
    assert work(runs=1, seeds=1) == ([], [])
    assert [line.split(",")[0] for line in files()[0].split()] == ["policy", "ls", "A"]
    assert work(**large) == ([], [])
    assert files() == before


@pytest.mark.parametrize("change", ["helper", slow("settings"), slow("scenario")])
def test_a_change_trains_anew_says_so_and_loses_nothing(change, work, plan, uavmec):
    work(runs=1)
    before, helper = files(), Path("own/lazy_helper.py")
    keys = {
        "settings": {"agents": {"A": FIT | {"idle": 3}}},
        "scenario": {"set": {"time.epochs": 9}},
    }
    helper.write_text(f"MORE = {3 * (change == 'helper')}")
    status, _, said = uavmec("study", plan(runs=1, **keys.get(change, {})), "--out=out")
    assert (status, "A is trained anew" in said) == (0, True)
    quietly("own/plan.toml", out="fresh")
    assert before != files() == files("fresh")
    helper.write_text("MORE = 0")
    assert work(runs=1) == ([], [])
    assert files() == before


@pytest.mark.slow
def test_a_project_may_move(work, ran, monkeypatch):
    Path("own/places.csv").write_text("x_m,y_m\n10,20\n300,200\n")
    work(runs=1, scenario="paper", set={"devices.file": "places.csv", "time.epochs": 2})
    for name in ("own", "out"):
        shutil.move(name, f"moved/{name}")
    monkeypatch.chdir("moved")
    ran.clear()
    quietly("own/plan.toml")
    assert ran == []


def test_a_run_that_was_changed_by_hand_is_refused(work):
    work(runs=1)
    [file] = Path("out/runs").glob("*/*/policy.pickle")
    file.write_bytes(b"other")
    with pytest.raises(InputError, match="has changed since the study trained it"):
        work(runs=1)
    shutil.rmtree(file.parent)
    assert work(runs=1)[0] == ["A"]


def test_a_failed_run_is_reported_and_tried_again(plan, uavmec, ran):
    Path("own/none.py").write_text("def fit(run, rate): pass")
    agents = {"A": FIT | {"fails": True}, "N": {"trainer": "none.py:fit", "vary": {"rate": [1, 2]}}}
    path = plan(agents=agents, baselines=[], sweep={"devices.count": [3]})
    status, printed, said = uavmec("study", path, "--out=out")
    assert status == 1
    assert "failed: devices.count 3, agent A, run 1: KeyError: 'lost'" in said
    assert 'mine.py", line 21, in fit\n    raise KeyError("lost")' in said
    assert "must return its policy" in said
    assert "A at devices.count = 3: 1 of 2 training runs failed." in printed
    assert "5 training run(s) failed" in Path("out/report.html").read_text("utf-8")
    ran.clear()
    with pytest.warns(RuntimeWarning, match="lost"):
        found = quietly(path)
    assert len(ran) == len(found.failures) == 5
    assert found.best == {3: {"A": "A"}}
    assert {row["policy"] for row in found.results[3].episodes} == {"A (run 0)"}


def test_a_policy_that_is_refused_stops_no_other(plan):
    def fit(run):
        limited = functools.partial(gym.make, "UAVMEC-v0", max_episode_steps=2)
        return Agent(Greedy(run.scenario), limited)

    keys = {"runs": 1, "seeds": 1, "baselines": ["ls"], "agents": {"A": {"trainer": fit}}}
    with pytest.warns(RuntimeWarning, match="truncated after 2"):
        assert quietly(keys | {"scenario": "slotted"}).results[None].episodes


@pytest.mark.slow
def test_a_project_with_a_partner_may_move(plan, ran):
    Path("own/partner.py").write_text("import mine\nclass Partner(mine.Lazy):\n    idle = 1\n")
    keys = {"env": "UAVMEC-Flight-v0", "partner": "partner.py:Partner", "steps": 32}
    keys["hyperparameters"] = {"num_envs": 2, "n_steps": 16, "batch_size": 32}
    before = quietly(plan(runs=1, agents={"F": keys})).results[None].episodes
    shutil.move("own", "moved")
    ran.clear()
    assert (quietly("moved/plan.toml").results[None].episodes, ran) == (before, [])
