"""Every step of a run counts: learning rates, `--steps` on resuming, and threads."""

import json
import os
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from quick_runs import curve_steps, quick
from stable_baselines3 import PPO
from stable_baselines3.common import base_class

from support import ROOT, python
from uavmec_gym import InputError
from uavmec_gym.policies._learned.trained import read_agent
from uavmec_gym.train import _run, train

RATE = {"learning_rate": 0.01}


@pytest.fixture
def rates(monkeypatch):
    """List the learning rate that each optimiser gets for each update, as a share of `RATE`."""
    used, update = [], base_class.update_learning_rate
    monkeypatch.setattr(
        base_class,
        "update_learning_rate",
        lambda o, rate: used.append(rate / 0.01) or update(o, rate),
    )
    return used


@pytest.mark.parametrize(
    ("options", "shares"),
    [
        ({"steps": 60}, [1]),
        ({"steps": 128, "algo": "a2c"}, [1, 1 / 2]),
        ({"steps": 129, "algo": "maskableppo"}, [1, 65 / 129, 1 / 129]),
        ({"steps": 128, "algo": "mappo"}, [1, 1 / 2]),
        ({"steps": 104, "algo": "dqn"}, [4 / 104, 2 / 104]),
        ({"steps": 102, "algo": "sac"}, [2 / 102] * 2),
        ({"steps": 102, "algo": "td3"}, [2 / 102] * 2),
    ],
)
def test_a_rollout_learns_at_the_rate_of_its_first_step(options, shares, tmp_path, rates):
    quick(tmp_path, hyperparameters=RATE, **options)
    assert rates == pytest.approx(shares)


def test_without_annealing_the_rate_stays(tmp_path, rates):
    quick(tmp_path, hyperparameters=RATE | {"anneal": False})
    assert rates == [1, 1]


def test_one_rollout_changes_the_weights_and_the_checkpoint_keeps_its_schedule(tmp_path):
    still, moved = (
        read_agent(quick(tmp_path / str(rate), steps=60, hyperparameters={"learning_rate": rate}))
        for rate in (0.0, 0.01)
    )
    assert np.abs(still[1].arrays["pairs.0.weight"] - moved[1].arrays["pairs.0.weight"]).max() > 0
    assert PPO.load(tmp_path / "0.01" / "model.zip").lr_schedule(0.5) == 0.005


def planned(folder):
    return json.loads((folder / "run.json").read_text())["settings"]["steps"]


def test_steps_on_resuming_are_obeyed_or_said_to_be_done(tmp_path, rates, monkeypatch):
    def stop_after_two(run):
        if len(rates) == 2:
            raise KeyboardInterrupt
        return True

    with monkeypatch.context() as patch:
        patch.setattr(_run._Run, "_on_step", stop_after_two)
        with pytest.raises(KeyboardInterrupt):
            quick(tmp_path, steps=640, hyperparameters=RATE)
    agent = read_agent(tmp_path)[0]
    for steps in (0, 100, 128):
        with pytest.warns(UserWarning, match=f"has done 128 steps already, so a limit of {steps} "):
            train(tmp_path, resume=True, steps=steps, progress=False)
        assert (planned(tmp_path), read_agent(tmp_path)[0]) == (640, agent)
    train(tmp_path, resume=True, steps=256, progress=False)
    assert (planned(tmp_path), curve_steps(tmp_path)) == (256, [0, 64, 128, 192, 256])
    assert rates == pytest.approx([1, 0.9, 0.5, 0.25])


def test_a_run_that_only_fills_its_replay_buffer_says_so(tmp_path, rates):
    with pytest.warns(UserWarning, match="these 100 steps changed no weight.* = 100 steps"):
        quick(tmp_path, "dqn", steps=100)
    with pytest.warns(UserWarning, match="these 50 steps changed no weight"):
        train(tmp_path, resume=True, steps=150, progress=False)
    assert not rates


def in_two_threads(monkeypatch, *folders):
    """Return the futures of two runs. The first stands still until the second waits for it."""
    is_waiting, complete = threading.Event(), _run._Run.complete
    monkeypatch.setattr(_run._Run, "complete", lambda run: (is_waiting.wait(20), complete(run)))
    with warnings.catch_warnings(action="always"), ThreadPoolExecutor(2) as pool:
        warnings.showwarning = lambda text, *_: "use processes" in str(text) and is_waiting.set()
        futures = [pool.submit(quick, folder) for folder in folders]
    assert is_waiting.is_set()
    return futures


def test_runs_in_two_threads_say_that_they_take_turns_and_repeat(tmp_path, monkeypatch):
    alone = read_agent(quick(tmp_path / "alone"))[0]
    futures = in_two_threads(monkeypatch, tmp_path / "a", tmp_path / "b")
    assert [read_agent(future.result())[0] for future in futures] == [alone] * 2


@pytest.mark.slow
def test_numbas_threads_do_not_change_how_many_pytorch_has(tmp_path):
    """Starting them sets OpenMP's number for the calling thread, and PyTorch rounds by it."""
    script = (
        "import numba, torch, quick_runs; torch.get_num_threads(); numba.get_num_threads();"
        f"quick_runs.quick({str(tmp_path)!r}, steps=1); print(torch.get_num_threads())"
    )
    counts = {"OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "2"}
    done = python("-c", script, cwd=ROOT / "tests", env=os.environ | counts)
    assert done.stdout == "1\n", done.stderr


def test_a_run_that_waited_does_not_take_over_the_folder(tmp_path, monkeypatch):
    has_company = threading.Barrier(2)
    check = _run._models.check_hyperparameters  # the last thing before the turns
    monkeypatch.setattr(
        _run._models, "check_hyperparameters", lambda s: (check(s), has_company.wait(20))
    )
    errors = {type(f.exception()) for f in in_two_threads(monkeypatch, tmp_path, tmp_path)}
    assert errors == {type(None), InputError}
