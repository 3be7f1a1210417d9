"""Ctrl-C and SIGTERM lose nothing, whenever they come."""

import itertools
import signal
import subprocess
import sys
import time

import pytest
from quick_runs import curve_steps, quick

from uavmec_gym import InputError
from uavmec_gym.policies._learned.trained import read_agent
from uavmec_gym.train import _run, train
from uavmec_gym.train._saving import checkpoints
from uavmec_gym.train._scoring.curve import Examiner
from uavmec_gym.train._shared import imitation

LESSONS = {"imitation_steps": 80, "imitation_batch_size": 40}  # 8 batches


@pytest.fixture
def terminated(monkeypatch):
    """Return a function that trains until a call of something sends SIGTERM."""

    def run(folder, owner, name, calls, **options):
        count, original, heard = itertools.count(1), getattr(owner, name), []

        def call(*arguments):
            if next(count) in calls:
                signal.raise_signal(signal.SIGTERM)
            return original(*arguments)

        def theirs(*_):
            heard.append(checkpoints.steps_done(folder))

        before = signal.signal(signal.SIGTERM, theirs)
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, call)
            with pytest.raises(SystemExit, match="143"):
                quick(folder, **options)
        assert signal.signal(signal.SIGTERM, before) is theirs
        assert heard == [checkpoints.steps_done(folder)]

    return run


@pytest.mark.parametrize(
    ("owner", "name", "calls", "curve"),
    [
        (_run._Run, "_on_step", {40}, [0, 64]),
        (_run._models.PPO, "train", {2}, [0, 64]),
        (Examiner, "points", {2, 3}, [0, 64, 128]),
    ],
    ids=["in a rollout", "in the last update", "in the last save, and twice"],
)
def test_what_was_learned_is_saved_and_the_run_ends_where_an_unbroken_one_does(
    owner, name, calls, curve, tmp_path, terminated, recwarn
):
    terminated(tmp_path, owner, name, calls)
    assert (curve_steps(tmp_path), read_agent(tmp_path)[1].header.steps) == (curve, curve[-1])
    train(tmp_path, resume=True, progress=False)
    assert read_agent(tmp_path)[1].header.steps == 128
    assert len(recwarn) == (curve[-1] == 128)


def test_the_checkpoint_does_not_wait_for_the_scores(tmp_path, terminated, monkeypatch):
    stored, points = [], Examiner.points
    monkeypatch.setattr(
        Examiner, "points", lambda *a: stored.append(checkpoints.steps_done(tmp_path)) or points(*a)
    )
    terminated(tmp_path, _run._Run, "_on_step", {40})
    assert stored == [0, 64]


@pytest.mark.parametrize(
    ("owner", "name", "call", "batches_left"),
    [(imitation, "_watch", 1, 8), (imitation, "_loss", 6, 3), (Examiner, "points", 1, 0)],
    ids=["watching", "fitting", "scoring"],
)
def test_imitation_goes_on_to_the_same_agent(
    owner, name, call, batches_left, tmp_path, terminated, monkeypatch, recwarn
):
    options = {"imitate": "nearest", "steps": 0, "hyperparameters": LESSONS}
    unbroken, folder = quick(tmp_path / "unbroken", **options), tmp_path / "run"
    terminated(folder, owner, name, {call}, **options)
    assert (folder / "agent.npz").exists() == (batches_left == 0)
    fitted, loss = [], imitation._loss
    monkeypatch.setattr(imitation, "_loss", lambda *a: fitted.append(a) or loss(*a))
    train(folder, resume=True, progress=False)
    assert (len(fitted), len(recwarn)) == (batches_left, batches_left == 0)
    assert read_agent(folder)[0] == read_agent(unbroken)[0]
    assert {p.name for p in folder.iterdir()} == {p.name for p in unbroken.iterdir()}


def test_a_damaged_fit_is_named(tmp_path, terminated):
    terminated(tmp_path, imitation, "_loss", {2}, imitate="nearest", hyperparameters=LESSONS)
    (tmp_path / "imitation.pt").write_text("{}")
    with pytest.raises(InputError, match=r"imitation\.pt is damaged"):
        train(tmp_path, resume=True, progress=False)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_the_command_goes_on_after_a_kill_ctrl_c_and_sigterm(tmp_path):
    command = [sys.executable, "-m", "uavmec_gym", "train", "--out", tmp_path, "--network=mlp"]
    command += ["--set=time.epochs=2", "--set=devices.count=3", "--steps=400000"]
    # A shell's background jobs inherit an ignored SIGINT.
    options = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    options |= {"stderr": subprocess.PIPE, "text": True}
    reached = 0
    for stop, status in ((signal.SIGKILL, -9), (signal.SIGINT, 130), (signal.SIGTERM, 143)):
        with subprocess.Popen(command + ["--resume"] * bool(reached), **options) as process:
            while not ((tmp_path / "curve.csv").exists() and curve_steps(tmp_path)[-1] > reached):
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.02)
            process.send_signal(stop)
            message = process.communicate(timeout=100)[1]
        reached = curve_steps(tmp_path)[-1]
        assert process.returncode == status
        assert ("--resume" in message) == (status > 0)
        assert "Traceback" not in message
    assert curve_steps(tmp_path) == sorted(set(curve_steps(tmp_path)))
