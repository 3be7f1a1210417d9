"""What releases promise. Never regenerate these values or the files in stored/."""

import inspect
import json
import shutil
import sys

import gymnasium as gym
import numpy as np
import pytest
import typer
from stable_baselines3 import PPO

import uavmec_gym
from pins import CASES, waves
from support import ROOT, make, odd, play
from uavmec_gym import Scenario, benchmarks, extensions, policies, train
from uavmec_gym.__main__ import _app
from uavmec_gym.benchmarks._store.stored import read_model
from uavmec_gym.benchmarks._study import runs

STORED = ROOT / "tests" / "stored"
WORLD = {
    "time": {"epochs": 3},
    "devices": {"count": 2, "cpu_ghz": 0.8},
    "tasks": {"arrival_prob": 0.3},
    "uavs": {"start_xy_m": [[100, 100]], "end_xy_m": [[150, 100]], "range_m": 900},
}


@pytest.mark.parametrize(
    ("env_id", "counts", "values"),
    [
        ("UAVMEC-v0", (600, 901, 305), (95.451836, 74633.71, 1586.598)),
        ("UAVMEC-Flight-v0", (60, 901, 590), (184.681804, 77121.242, -172.603)),
        ("UAVMEC-Offload-v0", (2936, 901, 452), (147.110821, 60054.828, 13472.431)),
    ],
)
def test_a_seeded_episode_of_each_id_is_pinned(env_id, counts, values):
    env = make("hotspots", env_id)
    episode = play(env, waves(env.action_space), seed=1)
    metrics = episode.metrics
    seen = sum(each @ np.cos(np.arange(len(each))) for each in episode.observations)
    assert (len(episode.rewards), metrics["generated"], metrics["completed"]) == counts
    assert (metrics["system_utility"], metrics["flight_energy_j"], seen) == pytest.approx(
        values, 1e-5
    )


@pytest.mark.parametrize(("release", "case"), [(r, case) for r in CASES for case in CASES[r]])
def test_released_results_have_not_moved(release, case):
    pinned = json.loads((STORED / f"pins-{release}.json").read_text())[case]
    found = CASES[release][case]()
    # Exact on one machine. Another's exp and log may round the last bit the other way.
    assert {name: found[name] for name in pinned} == pytest.approx(pinned, rel=1e-9, nan_ok=True)


@pytest.mark.parametrize("name", ["scenario-v1.toml", "scenario-v1.json", "run-v1/scenario.toml"])
def test_stored_scenarios_open(name):
    assert Scenario.load(STORED / name) == Scenario(**WORLD)


def test_a_stored_scenario_with_every_new_rule_opens():
    assert Scenario.load(STORED / "scenario-v2.toml") == odd("every new rule")


@pytest.mark.parametrize(
    ("name", "utility", "flight_energy_j"),
    [
        ("run-v1", 8.378004, 702.269),
        ("run-v1/model.zip", 8.378004, 702.269),
        ("agent-v1-shared.npz", 14.573792, 703.0624),
        ("agent-v1-flight.npz", 11.26664, 701.428),
        ("agent-v1-offload.npz", 10.749931, 838.7928),
    ],
)
def test_stored_agents_act_as_they_did(name, utility, flight_energy_j):
    env = make(**WORLD)
    metrics = play(env, policies.make_policy(STORED / name, env)).metrics
    assert metrics["system_utility"] == pytest.approx(utility, 1e-4)
    assert metrics["flight_energy_j"] == pytest.approx(flight_energy_j, 1e-4)


@pytest.mark.parametrize("name", ["run-v1", "run-v1-shared"])
def test_a_stored_checkpoint_opens_in_stable_baselines3(name):
    model = PPO.load(STORED / name / "model.zip")
    assert model.num_timesteps == 128
    assert model.predict(np.zeros(model.observation_space.shape))[0] in model.action_space


@pytest.mark.parametrize("name", ["run-v1", "run-v1-shared"])
def test_a_stored_run_can_be_resumed(name, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / "run")
    train.train(folder, resume=True, steps=192, progress=False)
    steps = [line.split(",")[0] for line in (folder / "curve.csv").read_text().split()]
    assert steps == ["steps", "0", "128", "192"]


OWN_CODE = pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="it holds 3.11's pickles")


@pytest.mark.parametrize(
    ("label", "steps", "objective"),
    [("MATD3", 256, -3.498), pytest.param("Own", 128, -4.934, marks=OWN_CODE)],
)
def test_a_stored_studys_runs_open_and_play_as_they_did(label, steps, objective):
    (folder,) = STORED.glob(f"study-v1/runs/{label}-*/run-0")
    record = read_model(folder / runs.RECORD, runs.Record, runs.FORMAT_VERSION)
    assert record.curve[-1][0] == steps
    env = make(Scenario.load(folder / "scenario.toml"))
    agent = policies.make_policy(folder / record.policy, env)
    played = np.mean([play(env, agent, seed).metrics["objective"] for seed in (0, 1)])
    stored = benchmarks.Results.load(STORED / "study-v1/evaluation").mean(label).mean
    assert [played, stored] == pytest.approx([objective] * 2, abs=1e-3)


@pytest.mark.slow
def test_a_stored_study_can_be_gone_on_with(tmp_path):
    folder = shutil.copytree(STORED / "study-v1", tmp_path / "study")
    plan = {"scenario": "slotted", "set": {"devices.count": 2, "time.epochs": 6}, "seeds": 2}
    found = benchmarks.study(plan | {"baselines": ["edge", "ls"]}, folder, progress=False)
    assert found.results[None].mean("edge").mean == pytest.approx(-1.877, abs=1e-3)
    assert len(list(folder.glob("runs/*/run-0/model.zip"))) == 2


def surface():
    """Yield every public name with its arguments, and every command's options."""
    for package in (uavmec_gym, extensions, policies, train, benchmarks):
        for name in package.__all__:
            thing = getattr(package, name)
            members = inspect.getmembers(thing) if inspect.isclass(thing) else [("", thing)]
            yield f"{package.__name__}.{name}"
            if package is extensions:  # an extension's parameters are its annotations
                yield from (f"extensions.{name}.{key}" for key in inspect.get_annotations(thing))
            for member, value in members:
                code = value.fget if isinstance(value, property) else value
                is_ours = str(getattr(code, "__module__", "")).startswith("uavmec_gym")
                if is_ours and callable(code) and (member == "__init__" or member[:1] != "_"):
                    for argument in inspect.signature(code).parameters:
                        yield f"{package.__name__}.{name} {member} {argument}".replace("  ", " ")
    for name, command in typer.main.get_command(_app).commands.items():
        yield from (f"uavmec {name} {parameter.opts[0]}" for parameter in command.params)


def test_no_released_name_argument_or_option_has_gone():
    released = (STORED / "surface.txt").read_text().splitlines()
    assert len(released) > 200
    assert set(released) <= set(surface())


@pytest.mark.parametrize("env_id", ["UAVMEC-Flight-v0", "UAVMEC-Offload-v0"])
@pytest.mark.parametrize(
    "options",
    [
        {"wrappers": [gym.wrappers.RecordEpisodeStatistics]},
        {"vector_kwargs": {"autoreset_mode": "SameStep"}},
        {"record": True},
        {"render_mode": "rgb_array"},
    ],
    ids=lambda options: next(iter(options)),
)
def test_make_vec_still_loops_for_what_a_native_batch_cannot_do(env_id, options):
    looped, native = (gym.make_vec(env_id, 2, **WORLD, **each) for each in (options, {}))
    assert isinstance(looped, gym.vector.SyncVectorEnv)
    assert not isinstance(native, gym.vector.SyncVectorEnv)
    np.testing.assert_array_equal(looped.reset(seed=0)[0], native.reset(seed=0)[0])
