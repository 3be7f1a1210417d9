import json
import os
import shutil

import gymnasium as gym
import matplotlib as mpl
import numpy as np
import pytest
from quick_runs import SMALL, curve_steps, quick
from stable_baselines3 import PPO

from support import IDS, ROOT, SHORT, make, play, python
from uavmec_gym import InputError, Scenario
from uavmec_gym._env.simulator import Simulator
from uavmec_gym._seeds import FIRST_TRAINING_SEED
from uavmec_gym.policies import make_policy
from uavmec_gym.policies._by_name import identify
from uavmec_gym.policies._learned.trained import read_agent
from uavmec_gym.train import train
from uavmec_gym.train._scoring.curve import Point, draw_curve
from uavmec_gym.train._setup.run_settings import IDS_BY_ALGORITHM


@pytest.mark.parametrize(
    ("algo", "env_id"),
    [
        pytest.param(algo, env_id, marks=[pytest.mark.slow] * (env_id != ids[0]))
        for algo, ids in IDS_BY_ALGORITHM.items()
        for env_id in ids
    ],
)
def test_each_algorithm_trains_and_its_stored_agent_acts_like_the_model(
    algo, env_id, tmp_path, runs
):
    folder = quick(tmp_path / "run", algo, env=env_id, network="mlp")
    model, own, whole = runs[0].model, make(SMALL, env_id), make(SMALL)
    assert model._n_updates > 0

    def act(observation):
        masks = {"action_masks": own.action_masks()} if algo == "maskableppo" else {}
        normalised = model.get_vec_normalize_env().normalize_obs(observation)
        return model.predict(normalised, deterministic=True, **masks)[0]

    expected = play(own, act).metrics
    assert play(whole, make_policy(folder, whole)).metrics == pytest.approx(
        expected, 1e-3, nan_ok=True
    )


@pytest.mark.slow
def test_stock_ppo_learns_on_the_environment_as_it_stands():
    model = PPO("MlpPolicy", gym.make("UAVMEC-v0"), n_epochs=1).learn(4096)
    assert [episode["l"] for episode in model.ep_info_buffer] == [600] * 6


@pytest.mark.parametrize("network", ["shared", "mlp"])
@pytest.mark.slow
def test_a_short_training_on_city_ends_episodes_with_finite_returns(network, tmp_path, runs):
    quick(tmp_path, scenario=Scenario.load("city", time={"epochs": 2}), network=network)
    returns = [episode["r"] for episode in runs[0].model.ep_info_buffer]
    assert len(returns) == 6
    assert np.isfinite(returns).all()


def test_the_folder_holds_the_run_and_its_picture(tmp_path):
    folder = quick(tmp_path / "run", seed=3, scenario=[SMALL, Scenario.load(SMALL, capacitance=0)])
    run = json.loads((folder / "run.json").read_text())
    assert (run["settings"]["seed"], run["settings"]["network"]) == (3, "shared")
    assert "torch" in run["versions"]
    assert Scenario.load(folder / "scenario.toml") == SMALL
    assert Scenario.load(folder / "scenario-2.toml").capacitance == 0
    assert curve_steps(folder) == [0, 0, 64, 64, 128, 128]
    assert (folder / "curve.png").read_bytes().startswith(b"\x89PNG")
    assert b"validation/agent_2" in next((folder / "tensorboard").iterdir()).read_bytes()
    assert identify(folder) == identify(folder / "model.zip")


def test_the_picture_is_the_same_whatever_the_users_settings(tmp_path):
    def drawn():
        draw_curve(tmp_path, [Point(0, 1, 1.0, 2.0), Point(9, 1, 3.0, 2.0)], "ppo", ["objective"])
        return (tmp_path / "curve.png").read_bytes()

    expected = drawn()
    with mpl.rc_context({"text.usetex": True, "font.size": 30, "savefig.bbox": "tight"}):
        assert drawn() == expected


@pytest.mark.slow
def test_the_command_runs_under_a_notebooks_backend(tmp_path):
    (tmp_path / "matplotlibrc").write_text("text.usetex: True")
    variables = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    command = "-m uavmec_gym train --out=run --steps=1 --set=time.epochs=1 --network=mlp"
    done = python(*command.split(), cwd=tmp_path, env=variables)
    assert (tmp_path / "run" / "curve.png").exists(), done.stderr


def test_a_seed_repeats_a_run_and_other_seeds_are_the_same_agent(tmp_path):
    first, again, other = (
        identify(quick(tmp_path / n, seed=s)) for n, s in zip("abc", (0, 0, 1), strict=True)
    )
    assert first.digest == again.digest != other.digest
    assert first.agent == other.agent != identify(quick(tmp_path / "d", "a2c")).agent


@pytest.mark.parametrize("env_id", IDS)
def test_training_never_meets_an_evaluation_seed(env_id, tmp_path, monkeypatch):
    seeds, reset = [], Simulator.reset
    monkeypatch.setattr(Simulator, "reset", lambda *a: (seeds.extend(a[2]), reset(*a))[1])
    lessons = {"imitate": "pas", "hyperparameters": {"imitation_steps": 80}}
    quick(tmp_path, env=env_id, **(lessons if env_id == IDS[0] else {}))
    train(tmp_path, resume=True, steps=256, progress=False)
    assert len(seeds) > 10
    assert min(seeds) >= FIRST_TRAINING_SEED


@pytest.mark.slow
def test_imitation_comes_near_its_teacher(tmp_path):
    lessons = {"num_envs": 8, "imitation_steps": 6000, "imitation_batch_size": 128}
    folder = quick(
        tmp_path, scenario=Scenario(**SHORT), imitate="greedy", steps=0, hyperparameters=lessons
    )
    env = make()
    student, teacher = (sum(play(env, make_policy(p, env)).rewards) for p in (folder, "greedy"))
    assert student > 0.93 * teacher


@pytest.mark.parametrize("algo", ["ppo", pytest.param("sac", marks=pytest.mark.slow)])
def test_resuming_restores_everything_and_goes_on(algo, tmp_path, runs):
    quick(tmp_path, algo, network="mlp")
    with pytest.warns(UserWarning, match="has done 128 steps already"):
        train(tmp_path, resume=True, progress=False)
    before, after = (run.model for run in runs)
    assert str(before.get_parameters()) == str(after.get_parameters())
    assert str(getattr(before, "log_ent_coef", None)) == str(getattr(after, "log_ent_coef", None))
    means = [model.get_vec_normalize_env().obs_rms.mean for model in (before, after)]
    np.testing.assert_array_equal(*means)
    so_far = curve_steps(tmp_path)
    train(tmp_path, resume=True, steps=256, progress=False)
    assert [steps for steps in curve_steps(tmp_path) if steps <= 128] == so_far
    assert (so_far[-1], curve_steps(tmp_path)[-1]) == (128, 256)


def test_a_folder_is_never_overwritten_or_mixed(tmp_path):
    quick(tmp_path / "run")
    (tmp_path / "other").mkdir()
    for options, message in [
        ({"out": tmp_path / "run"}, "add --resume"),
        ({"out": tmp_path}, "not an empty folder"),
        ({"out": tmp_path / "other", "resume": True}, "no run to resume"),
        ({"out": tmp_path / "run", "resume": True, "seed": 1}, "has seed = 0, not 1"),
        ({"out": tmp_path / "run", "resume": True, "scenario": "city"}, "another scenario"),
    ]:
        with pytest.raises(InputError, match=message):
            quick(**options)
    run = json.loads((tmp_path / "run" / "run.json").read_text())
    run["settings"]["algo"] = None
    (tmp_path / "other" / "run.json").write_text(json.dumps(run))
    with pytest.raises(InputError, match="unknown algo"):
        train(tmp_path / "other", resume=True)
    for name in ("model.zip", "run.json"):
        (tmp_path / "run" / name).write_text("{}")
        with pytest.raises(InputError, match=f"{name} is damaged"):
            train(tmp_path / "run", resume=True, progress=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algo": "pop"}, "Did you mean 'ppo'"),
        ({"algo": "dqn", "env": "UAVMEC-v0"}, "use UAVMEC-Offload-v0"),
        ({"env": "UAVMEC-Flight"}, "Did you mean 'UAVMEC-Flight-v0'"),
        ({"algo": "sac", "network": "shared"}, "use network mlp"),
        ({"network": "mlp", "imitate": "ls"}, "needs the shared network"),
        ({"imitate": "gredy"}, "Did you mean 'greedy'"),
        ({"partner": "ls"}, "partner is for"),
        ({"steps": -1}, "steps must be"),
        ({"seed": -1}, "seed must be"),
        ({"scenario": ["paper", "city"]}, "equal numbers"),
        ({"scenario": Scenario(uavs={"count": 0}), "env": IDS[1]}, "at least one UAV"),
        ({"hyperparameters": {"gama": 1}}, "Did you mean 'gamma'"),
        ({"hyperparameters": {"gamma": float("nan")}}, "gamma must be"),
        ({"algo": "sac", "hyperparameters": {"gradient_steps": 0.5}}, "whole number"),
        ({"algo": "sac", "hyperparameters": {"gradient_steps": -2}}, "whole number"),
        ({"algo": "sac", "hyperparameters": {"ent_coef": "auto_0"}}, "ent_coef must be"),
        ({"algo": "sac", "hyperparameters": {"train_freq": [1, "episode"]}}, "num_envs=1"),
        ({"scenario": [SMALL, Scenario.load(SMALL, uavs={"channels": 1})]}, "same spaces"),
        ({"algo": "sac", "agents": "uavs"}, "ppo, mappo, maddpg, matd3, not with sac"),
        ({"algo": "mappo", "env": IDS[1]}, "env is for a single agent"),
        ({"agents": "all", "partner": "ls"}, "nothing for a partner"),
        ({"agents": "uavs", "scenario": Scenario(uavs={"count": 0})}, "at least one UAV"),
        ({"hyperparameters": {"individual_rewards": True}}, "unknown ppo hyperparameter"),
        ({"hyperparameters": {"anneal": 3}}, "true or false"),
        ({"hyperparameters": {"net_arch": 64}}, "net_arch"),
        ({"hyperparameters": {"batch_size": 1}}, "refuses"),
        ({"hyperparameters": {"n_steps": 10**9}}, "8 GiB"),
    ],
)
def test_bad_options_leave_no_folder(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        quick(tmp_path / "run", **options)
    assert not (tmp_path / "run").exists()


@pytest.mark.slow
def test_without_the_extra_the_message_says_how_to_install_it():
    code = (
        "import sys; sys.modules['sb3_contrib'] = None; import uavmec_gym.__main__ as m; m.main()"
    )
    done = python("-c", code, "train")
    assert done.returncode == 2
    assert 'pip install ".[train]"' in done.stderr


@pytest.mark.parametrize(
    ("algo", "given", "expected"),
    [
        ("sac", {"target_entropy": -4, "gradient_steps": -1}, {"ent_coef": "auto_0.02"}),
        ("sac", {"target_entropy": "auto", "ent_coef": "auto"}, {"target_entropy": -8}),
        ("td3", {"learning_starts": 0, "num_envs": 1, "train_freq": (1, "episode")}, {}),
        ("ppo", {"target_kl": None, "clip_range_vf": "none"}, {"clip_range_vf": None}),
    ],
)
def test_the_values_that_an_algorithm_documents_reach_it(algo, given, expected, tmp_path, runs):
    given = given if algo == "ppo" else {"learning_starts": 8} | given
    quick(tmp_path, algo, env=IDS[1], steps=16, hyperparameters=given)
    for key, value in (given | expected).items():
        found = getattr(runs[0].model, {"num_envs": "n_envs"}.get(key, key))
        assert (
            (found.frequency, found.unit.value) == value if key == "train_freq" else found == value
        )
    with pytest.warns(UserWarning, match="nothing to train"):
        quick(tmp_path, algo, resume=True, steps=16, hyperparameters=given)


def test_a_resumed_run_of_format_1_keeps_its_identity(tmp_path):
    folder = shutil.copytree(ROOT / "tests/stored/run-v1-shared", tmp_path / "run")
    before = read_agent(folder)[1].header
    with pytest.warns(UserWarning, match="nothing to train"):
        train(folder, resume=True, progress=False)
    after = read_agent(folder)[1].header
    assert (before.seed, before.steps, after.seed, after.steps) == (None, None, 0, 128)
    assert after.settings_digest == before.settings_digest
    run = json.loads((folder / "run.json").read_text())
    assert (run["format_version"], run["settings"]["reward"]) == (3, "system")
