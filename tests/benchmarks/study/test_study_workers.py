"""Real processes: local workers, and a Dask cluster whose workers have none of the files."""

import functools
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import filelock
import pytest

from uavmec_gym import Scenario
from uavmec_gym.benchmarks import study
from uavmec_gym.benchmarks._run import cluster as on_cluster
from uavmec_gym.benchmarks._study import running

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]
quietly = functools.partial(study, progress=False)

STALLING = """
import pathlib, time, filelock, mine

HOME = pathlib.Path(__file__).parent

def fit(run):
    if run.seed == 2_000_000 and (HOME / "stall").exists():
        with filelock.FileLock(HOME / "worker.lock"):
            (HOME / "stall").unlink()
            for _ in range(600):
                time.sleep(0.1)
                run.score(0, "ls")
    return mine.fit(run)
"""
PARTS = """
import gymnasium
from torch import nn
from uavmec_gym import Extension

class Halved(gymnasium.ObservationWrapper):
    def __init__(self, env, by):
        super().__init__(env)
        self.by = by

    def observation(self, observation):
        import lazy_helper
        return observation / (self.by + lazy_helper.MORE)

class Bent(nn.ELU):
    pass

class Weak(Extension):
    def power_w(self, world, watts):
        return watts / 2
"""
PARTNER = "import mine\nclass Partner(mine.Lazy):\n    idle = 1\n"
REMEMBERING = """
def fit(run):
    import lazy_helper, mine
    lazy_helper.MORE = 4
    return mine.lazy(run.scenario, 0)
"""
TINY = {"steps": 64, "hyperparameters": {"num_envs": 2, "n_steps": 16, "batch_size": 32}}


def files(out):
    return [Path(out, name).read_text("utf-8") for name in ("episodes.csv", "curves.csv")]


def stop_in_mid_training(path, name, *options):
    Path("own/stalling.py").write_text(STALLING)
    Path("own/stall").touch()
    command = [sys.executable, "-m", "uavmec_gym", "study", path, "--out=out", *options]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while Path("own/stall").exists():
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.05)
        process.send_signal(getattr(signal, name))
        process.wait(30)
        with filelock.FileLock("own/worker.lock", timeout=30):  # so the run has stopped
            return process.returncode, process.stderr.read()


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
@pytest.mark.parametrize(("name", "status"), [("SIGKILL", -9), ("SIGTERM", 143)])
def test_a_stopped_study_leaves_no_worker_and_goes_on(name, status, plan, ran):
    path = plan(agents={"A": {"trainer": "stalling.py:fit"}})
    ended, said = stop_in_mid_training(path, name, "--jobs=1")
    assert (ended, "Traceback" in said) == (status, False)
    quietly(path, "out")
    assert [seed for _, seed in ran if 10**6 <= seed < 2**62] == [2_000_000]
    quietly(path, "fresh")
    assert files("out") == files("fresh")
    assert not Path("out/.training").exists()


def test_a_death_costs_only_its_run(plan):
    Path("own/remembering.py").write_text(REMEMBERING)
    agents = {"A": {"trainer": "mine.py:fit", "dies": True}, "B": {"trainer": "remembering.py:fit"}}
    with pytest.warns(RuntimeWarning, match="agent A, run 1: The worker died"):
        found = quietly(plan(agents=agents, baselines=["greedy"]), "out", jobs=2)
    assert [row["run"] for row in found.curves] == [0, 0]
    assert found.results[None].difference("B", "greedy").mean < 0  # it kept its helper's state


def test_a_cluster_needs_no_files_and_gives_the_same(cluster, plan, request, monkeypatch):
    from uavmec_gym.train import train

    small = Scenario.load("slotted", time={"epochs": 8})
    train("own/teacher", scenario=small, network="shared", progress=False, **TINY)
    Path("own/parts.py").write_text(PARTS)
    Path("own/partner.py").write_text(PARTNER)
    Path("own/tasks.csv").write_text("time_s,device\n0,0\n1,1\n2,0\n3,2\n")
    flight = TINY | {"env": "UAVMEC-Flight-v0"}
    own = {"wrappers": [{"parts.py:Halved": {"by": 2}}], "partner": "partner.py:Partner"}
    own |= {"policy_kwargs": {"activation_fn": "parts:Bent"}, "normalize": False}
    agents = {
        "A": {"trainer": "mine.py:fit"},
        "B": flight | own,
        "C": flight | {"partner": "teacher"},
    }
    keys = {"time.epochs": 8, "tasks.file": "tasks.csv"}
    path = plan(agents=agents, runs=1, extensions=["parts.py:Weak"], set=keys)
    training, heard = running.Study._train, []

    def without_files(*arguments):
        shutil.move("own", "hidden")
        training(*arguments)
        shutil.move("hidden", "own")

    def run(self, jobs, hear=None, run=on_cluster.Cluster.run):
        return run(self, jobs, lambda *news: heard.append(news))

    with monkeypatch.context() as patch:
        patch.setattr(running.Study, "_train", without_files)
        patch.setattr(on_cluster.Cluster, "run", run)
        assert not quietly(path, "out", scheduler=cluster.scheduler_address).failures
    assert {index for index, _ in heard} == {0, 1, 2}
    request.getfixturevalue("ran")
    quietly(path, "here")
    assert files("out") == files("here")

    if os.name == "posix":
        path = plan(agents={"A": {"trainer": "stalling.py:fit"}})
        stop_in_mid_training(path, "SIGKILL", f"--scheduler={cluster.scheduler_address}")
