"""What a study finds and writes. Loops of our own give the right values."""

import csv
import functools
import random
import runpy
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from support import ROOT, make, play, python
from uavmec_gym import Scenario
from uavmec_gym.benchmarks import Results, TrainingRun, compare, study
from uavmec_gym.benchmarks._report import drawing
from uavmec_gym.benchmarks._run.local.this_process import like_a_worker
from uavmec_gym.benchmarks._study.figures import over_runs
from uavmec_gym.benchmarks._study.runs import Record
from uavmec_gym.policies import Greedy, make_policy

pytestmark = pytest.mark.usefixtures("ran")
plain = pytest.mark.usefixtures("no_figures")
quietly = functools.partial(study, out="out", progress=False)
SMALL = Scenario.load("slotted", time={"epochs": 8})
VALIDATION = range(2**62, 2**62 + 4)
TINY = {"num_envs": 2, "n_steps": 32, "batch_size": 64}


def table(name):
    return list(csv.DictReader(Path("out", name).read_text("utf-8").splitlines()))


def validated(name, scenario=SMALL):
    env = make(scenario)
    return np.mean([sum(play(env, make_policy(name, env), s).rewards) for s in VALIDATION])


@plain
def test_the_command_writes_curves_and_tables_under_the_users_labels(plan, uavmec):
    agents = {"=A/<b>": {"trainer": "mine.py:fit", "vary": {"idle": [4, 0]}}}
    path = plan(agents=agents, sweep={"devices.count": [3, 5]}, baselines=["Local=ls"])
    status, printed, said = uavmec("study", path, "--out=out")
    assert (status, "8 training runs to make" in said) == (0, True)
    curves = table("curves.csv")
    assert list(curves[0]) == ["devices.count", "agent", "run", "steps", "value"]
    assert [tuple(row.values())[:4] for row in curves] == [
        (count, f"'=A/<b> idle={idle}", run, steps)
        for count in "35"
        for idle in "40"
        for run in "01"
        for steps in ("0", "10")
    ]
    right = validated("ls", Scenario.load(SMALL, devices={"count": 5}))
    assert float(curves[-2]["value"]) == pytest.approx(right)
    rows = ("Local", "=A/<b> idle=4", "=A/<b> idle=0")
    assert Results.load("out/devices.count=5").policies == rows
    assert all(row in printed for row in rows)
    assert "=A/&lt;b&gt; idle=0" in Path("out/report.html").read_text("utf-8")
    seeds = {path.read_text() for path in Path("out/runs").glob("*/*/seed.txt")}
    assert seeds == {"1000000", "2000000"}


@plain
def test_the_best_value_is_chosen_on_validation_seeds(plan):
    class Fickle(Greedy):
        def reset(self, seed=None):
            super().reset(seed)
            self.tries = (seed in VALIDATION) == (self.where == "validation")

        def act(self, view):
            return super().act(view) * self.tries

    def fit(run, where):
        policy = Fickle(run.scenario)
        policy.where = where
        return policy

    agents = {"A": {"trainer": fit, "vary": {"where": ["evaluation", "validation"]}}}
    found = quietly({"scenario": SMALL, "runs": 1, "seeds": 2, "agents": agents})
    assert found.best == {None: {"A": "A where=validation"}}
    means = found.results[None].mean
    assert means("A where=evaluation").mean > means("A where=validation").mean
    assert "never called score" in " ".join(str(found).split())
    assert Path("out/curves.csv").read_text() == "agent,run,steps,value\n"


def test_a_score_disturbs_neither_the_policy_nor_the_generators(tmp_path):
    policy, points = make_policy("random", SMALL), []
    run = TrainingRun(SMALL, 1_000_000, tmp_path, lambda *point: points.append(point))

    def states():
        return random.getstate(), np.random.get_state()[1].tolist(), policy.rng.bit_generator.state  # noqa: NPY002

    before = states()
    assert run.score(5, policy) == pytest.approx(validated("random"))
    assert (states(), len(points)) == (before, 1)
    with pytest.raises(ValueError, match="from 5 to"):
        run.score(4, policy)


def test_a_band_goes_from_the_lowest_run_to_the_highest():
    curves = [[(0, 0), (10, 10)], [(0, 2), (5, 1), (20, 7)]]
    runs = [Record(policy="", digest="", curve=each, metric="", doubts=[]) for each in curves]
    assert over_runs(runs) == ([0, 5, 10, 20], [(1, 0, 2), (3, 1, 5), (6.5, 3, 10), (7, 7, 7)])


@plain
@pytest.mark.slow
def test_our_agents_are_those_of_train_and_score_as_in_compare(plan):
    from uavmec_gym.train import train

    keys = {"network": "mlp", "steps": 128, "hyperparameters": TINY}
    agents = {"PPO": keys | {"vary": {"learning_rate": [0.01]}}, "S": keys | {"reward": "system"}}
    found = quietly(plan(agents=agents))
    keys["hyperparameters"] = TINY | {"learning_rate": 0.01}
    with like_a_worker():  # weights depend on the number of threads
        runs = [train(f"r{n}", scenario=SMALL, seed=n, progress=False, **keys) for n in (0, 1)]
    alone = compare(runs, SMALL, seeds=2, progress=False)
    assert found.results[None].mean("PPO learning_rate=0.01") == alone.mean(*alone.policies)
    curve = [row for row in found.curves if row["agent"] != "S" and row["run"] == 1]
    assert len(curve) == len((runs[1] / "curve.csv").read_text().split()) - 1
    assert curve[-1]["value"] == pytest.approx(validated(runs[1]))
    assert "S: its curve is in system_utility" in str(found)


@pytest.mark.slow
def test_figures_are_a_column_wide_and_carry_the_labels(plan, monkeypatch):
    legends, levels, finish = {}, {}, drawing.picture

    def picture(figure, name, caption):
        legends[name] = [text.get_text().strip() for text in figure.legends[0].get_texts()]
        levels[name] = figure.axes[0].lines[-1].get_ydata()
        return finish(figure, name, caption)

    monkeypatch.setattr(drawing, "picture", picture)
    agents = {"_$A$": {"trainer": "mine.py:fit", "vary": {"idle": [4, 0]}}}
    quietly(plan(agents=agents, sweep={"devices.count": [10]}))
    assert legends["curves-devices.count=10"] == ["_$A$ idle=0", "ls"]
    assert legends["curves-A-devices.count=10"] == ["_$A$ idle=4", "_$A$ idle=0", "ls"]
    assert legends["sweep"] == ["_$A$", "ls"]
    assert levels["curves-devices.count=10"][0] == pytest.approx(validated("ls"))
    for path in Path("out/figures").glob("*.png"):
        with Image.open(path) as image:
            assert image.width == 3.5 * 300
        assert b"/Type3" not in path.with_suffix(".pdf").read_bytes()
    Path("out/figures/mine.png").touch()
    quietly(plan(agents={}))
    left = {path.name for path in Path("out/figures").iterdir()}
    assert left == {"mine.png", "trajectories.pdf", "trajectories.png"}
    assert Path("out/earlier/1-sweep.pdf").exists()


@pytest.mark.slow
def test_a_plan_without_our_agents_imports_no_torch(plan):
    code = f"""
import sys
import uavmec_gym.benchmarks._study.running
from uavmec_gym.benchmarks import study
from uavmec_gym.benchmarks._run import workers
workers.Processes = workers.ThisProcess
print(study({plan(runs=1)!r}, progress=False).folder.as_posix(), "torch" in sys.modules)
"""
    done = python("-c", code)
    assert (done.stdout, done.stderr) == ("results/plan False\n", "")


@pytest.mark.slow
def test_the_example_trainer_draws_a_curve(tmp_path):
    fit, points = runpy.run_path(str(ROOT / "examples" / "own_trainer.py"))["fit"], []
    agent = fit(TrainingRun(SMALL, 1_000_000, tmp_path, lambda *each: points.append(each)), 100)
    assert [steps for steps, _ in points] == [0, 64, 128]
    assert compare(agent, SMALL, seeds=1, progress=False).episodes
