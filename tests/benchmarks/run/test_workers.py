"""Real processes: local workers, and a Dask cluster on loopback."""

import functools
import importlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import filelock
import pytest

from uavmec_gym.benchmarks import Agent, Results, compare
from uavmec_gym.benchmarks._run.episodes import Job
from uavmec_gym.benchmarks._run.tasks import Host
from uavmec_gym.policies import TJCCT

UAVMEC = [sys.executable, "-m", "uavmec_gym"]
PATIENCE_S = 240  # the kernels may have to be compiled first

UNRULY = """
import importlib
import os
from uavmec_gym.policies import TJCCT

print("noise on import")

class Unruly(TJCCT):
    def reset(self, seed=None):
        super().reset(seed)
        os.write(1, f"noise from {os.environ['OMP_NUM_THREADS']} thread\\n".encode())
        if seed == 1:
            os._exit(3)
        if seed == 2:
            raise KeyError("lost")
"""
STALLING = """
import pathlib, time, filelock
from uavmec_gym.policies import TJCCT

class Stalling(TJCCT):
    def reset(self, seed=None):
        super().reset(seed)
        if seed == 2 and pathlib.Path("stall").exists():
            with filelock.FileLock("worker.lock"):
                pathlib.Path("stall").unlink()
                time.sleep(60)
"""


def metrics_of(results, policy):
    return [{**row, "policy": None} for row in results.episodes if row["policy"] == policy]


@pytest.fixture
def expected(request, monkeypatch, small):
    """TJCCT's first eight episodes, played in this process."""
    request.getfixturevalue("ran")
    episodes = metrics_of(compare("tjcct", small, seeds=8, progress=False), "tjcct")
    monkeypatch.undo()
    return episodes


@pytest.mark.slow
def test_a_death_or_an_error_costs_only_its_episode(tmp_path, small_options, expected):
    (tmp_path / "mine.py").write_text(UNRULY)
    options = ["--policies=tjcct,mine.py:Unruly", "--seeds=4", "--jobs=2", "--out=out"]
    command = [*UAVMEC, "benchmark", *options, *small_options]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    results = Results.load(tmp_path / "out")
    assert (done.returncode, done.stdout) == (1, f"{results}\n")
    assert "policy Unruly, seed 1: The worker died" in done.stderr
    assert "policy Unruly, seed 2: KeyError: 'lost'" in done.stderr
    assert "noise from 1 thread" in done.stderr
    assert metrics_of(results, "tjcct") == expected[:4]
    assert metrics_of(results, "Unruly") == [expected[0], expected[3]]


def wait_until_gone(path, process):
    deadline_s = time.monotonic() + PATIENCE_S
    while path.exists():
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline_s
        time.sleep(0.05)


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "to_group", "status"),
    [("SIGKILL", False, -9), ("SIGINT", False, 130), ("SIGTERM", True, 143)],
)
def test_a_stopped_command_leaves_no_worker_and_goes_on(
    name, to_group, status, expected, request, tmp_path, small_options
):
    (tmp_path / "mine.py").write_text(STALLING)
    (tmp_path / "stall").touch()
    command = ["benchmark", "--policies=mine.py:Stalling", "--seeds=4", "--jobs=1", *small_options]
    with subprocess.Popen(
        [*UAVMEC, *command],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A test run in the background would otherwise pass on that it ignores Ctrl-C.
        preexec_fn=functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_until_gone(tmp_path / "stall", process)
        (os.killpg if to_group else os.kill)(process.pid, getattr(signal, name))
        assert process.wait(30) == status
        filelock.FileLock(tmp_path / "worker.lock").acquire(timeout=30)  # so the worker is gone
        assert "Traceback" not in process.stderr.read()
    folder = tmp_path / "results" / "benchmark-1"
    assert metrics_of(Results.load(folder), "Stalling") == expected[:2]
    assert not Results.load(folder).failures
    request.getfixturevalue("no_figures")
    assert request.getfixturevalue("uavmec")(*command)[0] == 0
    assert metrics_of(Results.load(folder), "Stalling") == expected[:4]


@pytest.mark.slow
def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "from uavmec_gym.benchmarks import compare\n"
        "from uavmec_gym.policies import LS\n"
        "class Mine(LS): ...\n"
        "print('started')\n"
        "print(compare([Mine, 'ls'], seeds=2).difference('Mine', 'ls').high)\n"
    )
    output = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True)
    assert output.split() == ["started", "0.0"]
    assert list(tmp_path.iterdir()) == [tmp_path / "script.py"]


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
@pytest.mark.slow
def test_an_episode_whose_worker_is_told_to_stop_is_played_again_once(small, expected, tmp_path):
    class Stopped(TJCCT):
        def reset(self, seed=None):
            super().reset(seed)
            if seed == 1 or not (tmp_path / "stopped").exists():
                (tmp_path / "stopped").touch()
                os.kill(os.getpid(), signal.SIGTERM)

    with pytest.warns(RuntimeWarning, match="1 episode.* seed 1"):
        results = compare(Stopped, small, seeds=2, jobs=1, progress=False)
    assert metrics_of(results, "Stopped") == expected[:1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("growth_mb", "processes"), [(400, 1), pytest.param(1100, 2, marks=pytest.mark.slow)]
)
def test_a_worker_that_grows_says_nothing_and_one_that_leaks_is_replaced(
    growth_mb, processes, small, expected, tmp_path
):
    class Growing(TJCCT):
        def reset(self, seed=None):
            super().reset(seed)
            (tmp_path / str(os.getpid())).touch()
            if seed == 1:
                sys.ballast = b"x" * (growth_mb * 10**6)
                time.sleep(1.1)  # loky looks at most once a second

    results = compare(Growing, small, seeds=3, jobs=1, progress=False)
    assert metrics_of(results, "Growing") == expected[:3]
    assert len(list(tmp_path.iterdir())) == processes


def test_a_worker_with_another_release_gives_no_result():
    assert "a worker has uavmec-gym" in Job("ls", 0, False, version="0.0").work(b"", Host()).error


@pytest.mark.slow
def test_a_cluster_gives_the_same_metrics_though_workers_die(
    cluster, expected, small, tmp_path, monkeypatch
):
    killed = str(tmp_path / "killed")

    class Killer(TJCCT):
        def reset(self, seed=None):
            super().reset(seed)
            if seed == 3 and not Path(killed).exists():
                Path(killed).touch()
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
            if seed == 7:
                os._exit(3)

    # The workers have started, so they do not know this folder.
    (tmp_path / "imported.py").write_text(
        "from uavmec_gym.policies import TJCCT\nclass Own(TJCCT): ..."
    )
    monkeypatch.syspath_prepend(tmp_path)
    own = importlib.import_module("imported").Own
    policies = {"tjcct": own, "Killer": Killer, "agent": Agent(own(small), "UAVMEC-v0")}
    with pytest.warns(RuntimeWarning, match="Each worker that ran it died"):
        results = compare(policies, small, seeds=8, scheduler=cluster.scheduler_address)
    assert Path(killed).exists()
    assert metrics_of(results, "tjcct") == metrics_of(results, "agent") == expected
    assert metrics_of(results, "Killer") == expected[:7]
    assert [(each["policy"], each["seed"]) for each in results.failures] == [("Killer", 7)]
