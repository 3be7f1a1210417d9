"""Extensions in training: networks, rewards, curves, resuming, and the agents that come of it."""

import json
import shutil
import warnings

import numpy as np
import pytest
from quick_runs import SMALL, curve_steps, quick
from stable_baselines3 import PPO
from stable_baselines3.common import env_util
from stable_baselines3.common.vec_env import SubprocVecEnv
from typer.testing import CliRunner

from support import IDS, ROOT, make, play
from uavmec_gym import Control, Extension, InputError, Scenario, State, Term
from uavmec_gym.__main__ import _app
from uavmec_gym._seeds import VALIDATION_SEEDS
from uavmec_gym.policies import make_policy
from uavmec_gym.policies._by_name import identify
from uavmec_gym.policies._learned.trained import read_agent
from uavmec_gym.policies._user_code.specs import load_extension
from uavmec_gym.train import _models, make_vec_env, train
from uavmec_gym.train._setup.run_settings import new_settings

WHOLE, FLIGHT, OFFLOAD = IDS
STORED = ROOT / "tests" / "stored"
COSTS = {"delay_s": -0.5, "device_energy_j": -0.5, "missed": -5}


class Curfew(Extension):
    """Ends an episode at a random slot, and counts the megabits that start."""

    per_mbit: float = 1.0
    served = Term("device")

    def after_slot(self, world):
        world["served"][:] = self.per_mbit * world.started["size_mbit"]

    def is_over(self, world):
        return (world.slot > 10) & (world.uniform("end", "world") < 0.1)


class Rush(Extension):
    def arrivals(self, world, tasks):
        return tasks


class Dimmer(Extension):
    dim = Control("device", low=0.1, high=1, default=1)

    def power_w(self, world, watts):
        return watts * world["dim"]


class Weather(Extension):
    wind = State("world", observed=True)


def extended(*extensions, **weights):
    return Scenario.load(SMALL, market=False, objective=COSTS | weights, extensions=extensions)


OF_DEVICES, OF_UAVS = ("power_control", "device_battery"), ("altitude", "inertia")
EVERYTHING = extended(*OF_DEVICES, *OF_UAVS, Curfew, served=0.1, climb_energy_j=-1e-3)


def settings_of(folder):
    return json.loads((folder / "run.json").read_text())["settings"]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("options", "scenario", "network"),
    [
        ({}, EVERYTHING, "mlp"),
        slow({"env": FLIGHT}, EVERYTHING, "mlp"),
        slow({"algo": "maskableppo"}, EVERYTHING, "mlp"),
        ({}, extended("blockage", Curfew, served=1), "shared"),
        slow({"algo": "mappo"}, extended(*OF_DEVICES, Curfew), "local"),
        ({"agents": "devices"}, extended(*OF_UAVS, Curfew, served=1), "local"),
        slow({"agents": "all"}, extended("relay", Curfew, served=1), "local"),
        slow({"algo": "a2c"}, EVERYTHING, "mlp"),
        slow({"algo": "sac"}, EVERYTHING, "mlp"),
        slow({"algo": "td3", "env": FLIGHT}, EVERYTHING, "mlp"),
        slow({"algo": "ddpg"}, EVERYTHING, "mlp"),
        slow({"algo": "dqn"}, EVERYTHING, "mlp"),
        slow(
            {"imitate": "nearest", "hyperparameters": {"imitation_steps": 100}},
            extended("blockage", Curfew),
            "shared",
        ),
    ],
)
def test_an_agent_plays_as_its_model_did_in_training(options, scenario, network, tmp_path, runs):
    quick(tmp_path, scenario=scenario, steps=104, **options)
    assert (settings_of(tmp_path)["network"], settings_of(tmp_path)["reward"]) == (
        network,
        "objective",
    )
    model = runs[0].model
    model.env.training = False  # keeps the normalisation still
    model.env.seed(5)
    observations, dones = model.env.reset(), [False]
    while not dones[0]:
        is_masked = options.get("algo") == "maskableppo"
        masks = (
            {"action_masks": np.array(model.env.env_method("action_masks"))} if is_masked else {}
        )
        actions = model.predict(observations, deterministic=True, **masks)[0]
        observations, _, dones, infos = model.env.step(actions)
    episode = play(make(scenario), make_policy(tmp_path, scenario), 5)
    assert 11 < len(episode.rewards) < 30
    assert sum(episode.rewards) == pytest.approx(infos[0]["episode"]["r"], 1e-4)


def test_the_curve_scores_each_first_episode_with_the_extensions_terms(tmp_path, runs):
    scenarios = [
        extended(Curfew, served=2),
        Scenario.load(SMALL, extensions=[Curfew], objective={"served": 1}),
    ]
    quick(tmp_path, scenario=scenarios, steps=1)
    for point, scenario in zip(runs[0]._curve[-2:], scenarios, strict=True):
        for score, name in ((point.agent, tmp_path), (point.tjcct, "tjcct")):
            env, policy = make(scenario), make_policy(name, scenario)
            episodes = [play(env, policy, seed) for seed in VALIDATION_SEEDS]
            assert len({len(each.rewards) for each in episodes}) > 1
            assert score == pytest.approx(np.mean([sum(each.rewards) for each in episodes]))
    # With no weight of ours, the shared network must still have servers to choose from.
    runs[0].model.env.seed(5)
    assert runs[0].model.policy.describe(runs[0].model.env.reset()[1:]).pair_levels.any()


@pytest.mark.parametrize("others", [{}, COSTS])
def test_the_size_of_weights_and_of_terms_leaves_the_reward_the_same(others):
    def scale(times, per_mbit):
        weights = {term: times * w for term, w in (others | {"served": 1 / per_mbit}).items()}
        scenario = Scenario.load(SMALL, extensions=[Curfew(per_mbit=per_mbit)], objective=weights)
        return times * _models._reward_scale(new_settings({}, [scenario]), scenario)

    assert [scale(1000, 1), scale(1e-3, 1), scale(1, 500)] == pytest.approx([scale(1, 1)] * 3)


@pytest.mark.parametrize("extension", [Curfew, Rush])
def test_gain_is_no_default_where_actions_can_change_the_tasks(extension, tmp_path):
    assert new_settings({}, [extended("blockage")]).reward == "gain"
    assert new_settings({}, [extended(), extended(extension)]).reward == "objective"
    with pytest.warns(UserWarning, match="actions can change how many tasks"):
        quick(tmp_path, scenario=extended(extension), reward="gain", steps=1)


@pytest.mark.parametrize(
    ("options", "extensions", "message"),
    [
        ({"network": "shared"}, [Dimmer], r"the control dim\[device\].*--network mlp"),
        ({"network": "shared"}, [Weather], r"the observed state wind\[world\]"),
        ({"imitate": "greedy"}, [Dimmer], "imitate needs the shared network.*Leave it out"),
        ({"algo": "mappo"}, ["altitude"], f"agents uavs cannot.*--env {FLIGHT}"),
        ({"algo": "mappo"}, [Weather], "agents uavs cannot"),
        ({"agents": "devices"}, ["backlog"], f"agents devices cannot.*--env {WHOLE}"),
        ({"agents": "all"}, ["inertia"], r"last_velocity_mps\[uav, 2\]"),
        ({"scenario": [SMALL, extended(Dimmer)]}, [], "same controls.*none; the control dim"),
        ({"scenario": [extended(Dimmer), extended("power_control")]}, [], "same controls"),
        ({}, {"mine": {}}, "--extension FILE.py:Mine"),
    ],
)
def test_a_run_that_could_not_use_an_extension_is_refused(options, extensions, message, tmp_path):
    with pytest.raises(InputError, match=message):
        quick(tmp_path / "run", extensions=extensions, **options)
    assert not (tmp_path / "run").exists()


def test_an_agent_says_when_its_numbers_mean_something_else(tmp_path):
    shares = [extended({"power_control": {"least_share": s}}, Weather) for s in (0.1, 0.2, 0.3)]
    quick(tmp_path, scenario=shares[:2], steps=1)
    with warnings.catch_warnings(action="error"):
        make_policy(tmp_path, Scenario.load(shares[1], extensions=["blockage"]))
        make_policy("ppo", shares[0])
    with pytest.warns(UserWarning, match="this scenario has power_share from 0.3 to 1"):
        make_policy(tmp_path, shares[2])
    with pytest.raises(InputError, match=r"the control power_share\[device\].* the control dim"):
        make_policy(tmp_path, extended(Dimmer, Weather))
    for name in ("agent-v2-objective.npz", "run-v2-agents"):
        with pytest.warns(UserWarning, match="sets no control and reads no state"):
            make_policy(STORED / name, Scenario.load(EVERYTHING, tasks={"divisible": True}))


def test_a_stored_agent_of_format_3_acts_as_it_did_and_knows_its_controls():
    path, keys = STORED / "agent-v3-controls.npz", {"devices": {"count": 1}, "uavs": {"count": 1}}
    scenario = Scenario.load(SMALL, **keys, extensions=["power_control", "altitude", "inertia"])
    metrics = play(make(scenario), make_policy(path, scenario)).metrics
    assert metrics["climb_energy_j"] == pytest.approx(15.3542, 1e-4)
    turned = Scenario.load(SMALL, **keys, extensions=["altitude", "power_control", "inertia"])
    with pytest.raises(InputError, match="in their order"):
        make_policy(path, turned)


SOURCE = """
from uavmec_gym import Control, Extension, Term

class Solar(Extension):
    loss: float = 2.0
    power = Control("device", low=0.01, high=1, default=1)
    empty = Term()

    def power_w(self, world, watts):
        return watts * world["power"] / self.loss
"""


@pytest.fixture
def mine(tmp_path):
    (path := tmp_path / "mine.py").write_text(SOURCE)
    return path


def test_a_resumed_run_needs_the_same_class_and_parameters(mine, tmp_path):
    solar, folder = load_extension(f"{mine}:Solar"), tmp_path / "run"
    scenarios = [extended(solar(loss=3), empty=-1), extended("blockage", solar(loss=4))]
    quick(folder, scenario=scenarios, steps=64)
    assert Scenario.load(folder / "scenario.toml").objective.empty == -1
    mine.write_text(SOURCE.replace("/ self.loss", "* self.loss"))
    edited, before = load_extension(f"{mine}:Solar"), (folder / "run.json").read_bytes()
    files = [folder / "scenario.toml", folder / "scenario-2.toml"]
    for options, message in [
        ({}, r"--extension FILE.py:Solar, or extensions=\[Solar\]"),
        ({"scenario": files}, "needs the class of its extension solar"),
        ({"extensions": [edited]}, "the code of the extension solar has changed"),
        ({"scenario": files, "extensions": [edited]}, "solar has changed"),
        ({"extensions": [solar(loss=3)]}, "'loss': 4.0}}, not .*'loss': 3.0"),
        ({"extensions": [solar, {"blockage": {"chance": 1}}]}, "'chance': 0.2.*not .*'chance': 1"),
        ({"extensions": [solar, "relay"]}, "has no extension relay"),
        ({"scenario": [extended(solar(loss=3)), scenarios[1]]}, "has another scenario"),
    ]:
        with pytest.raises(InputError, match=message):
            train(folder, resume=True, steps=128, **options)
    assert (folder / "run.json").read_bytes() == before
    train(folder, resume=True, steps=128, extensions=[solar], progress=False)
    train(folder, resume=True, steps=192, scenario=scenarios, progress=False)
    assert curve_steps(folder)[::2] == [0, 64, 128, 192]


def test_runs_share_a_row_only_if_their_code_is_the_same(mine, tmp_path):
    rows = []
    for seed, source in enumerate([SOURCE, SOURCE, SOURCE.replace("/ self", "* self")]):
        mine.write_text(source)
        options = {"extensions": [load_extension(f"{mine}:Solar")], "steps": 1, "seed": seed}
        rows.append(identify(quick(tmp_path / str(seed), **options)).agent)
    assert rows[0] == rows[1] != rows[2]


def test_the_command_takes_extensions_and_finds_its_folder_again(mine, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SMALL.save("small.toml")
    given = "--extension mine.py:Solar --extension blockage"
    tiny = "".join(f" --hyperparameter {k}" for k in ("num_envs=2", "n_steps=8", "batch_size=16"))
    for words in (
        f"--scenario small.toml --set extensions.solar.loss=5 {given} --steps 16 {tiny}",
        f"--resume {given} --steps 32",
    ):
        done = CliRunner().invoke(_app, ["train", *words.split()], catch_exceptions=False)
        assert done.exit_code == 0, done.output
    shutil.move("runs/ppo-mlp-seed0", "run")
    assert curve_steps(tmp_path / "run") == [0, 16, 32]
    assert "loss = 5.0" in (tmp_path / "run" / "scenario.toml").read_text()
    assert read_agent(tmp_path / "run")[1].header.controls == ("power[device]",)


@pytest.mark.parametrize("env_id", IDS)
def test_stock_stable_baselines3_learns_on_our_batches(env_id):
    envs = make_vec_env(2, SMALL, env_id=env_id, extensions=[Dimmer, Curfew, "altitude"])
    model = PPO("MlpPolicy", envs, n_steps=48, batch_size=96, n_epochs=1, seed=10**6).learn(96)
    assert model.ep_info_buffer


@pytest.mark.slow
def test_stock_stable_baselines3_sends_an_extension_to_its_processes(mine, tmp_path):
    scenario = extended(load_extension(f"{mine}:Solar"), "device_battery")
    envs = env_util.make_vec_env(
        f"uavmec_gym:{WHOLE}",
        env_kwargs={"scenario": scenario, "render_mode": None},
        vec_env_cls=SubprocVecEnv,
        vec_env_kwargs={"start_method": "spawn"},
    )
    try:
        model = PPO("MlpPolicy", envs, n_steps=32, batch_size=32, n_epochs=1, seed=10**6).learn(32)
    finally:
        envs.close()
    model.save(tmp_path / "stock.zip")
    episode = play(make(scenario), make_policy(tmp_path / "stock.zip", scenario))
    assert len(episode.rewards) == model.ep_info_buffer[0]["l"] == 30
