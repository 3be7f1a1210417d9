"""A user's own `policy_kwargs` and wrappers, and training without normalisation."""

import json
import tempfile
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.wrappers import Autoreset
from quick_runs import SMALL, quick
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize
from typer.testing import CliRunner

from support import IDS, make, play
from uavmec_gym import InputError, Scenario
from uavmec_gym.__main__ import _app
from uavmec_gym._seeds import VALIDATION_SEEDS
from uavmec_gym.benchmarks import compare
from uavmec_gym.policies import make_policy
from uavmec_gym.policies._by_name import identify
from uavmec_gym.policies._learned.trained import agent_from, read_agent
from uavmec_gym.policies._user_code.packing import packed, unpacked
from uavmec_gym.train import train
from uavmec_gym.train._run import check

TINY = Scenario.load("slotted", time={"epochs": 4}, devices={"count": 3})
STACK = {"gymnasium.wrappers:FrameStackObservation": {"stack_size": 2}}
MINE = """
import gymnasium as gym, numpy as np, torch
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

class LastReward(gym.Wrapper):
    def __init__(self, env, times):
        import neighbour
        super().__init__(env)
        self.times = times * neighbour.UNIT
        self.observation_space = gym.spaces.Box(-1e5, 1e5, (env.observation_space.shape[0] + 1,))
    def reset(self, **options):
        seen, info = self.env.reset(**options)
        return np.append(seen, np.float32(0)), info
    def step(self, action):
        seen, reward, *rest = self.env.step(-action)
        return np.append(seen, np.float32(self.times * reward)), reward, *rest

class Narrow(BaseFeaturesExtractor):
    def __init__(self, space, width):
        super().__init__(space, width)
        self.layer = torch.nn.Linear(space.shape[0], width)
    def forward(self, seen):
        import neighbour
        return neighbour.UNIT * self.layer(seen).sin()
"""


class Compass(gym.ActionWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.action_space = gym.spaces.Discrete(4)

    def action(self, action):
        return np.resize(np.float32([(1j**action).real, (1j**action).imag]), 4)


class Doubled(gym.RewardWrapper):
    def reward(self, reward):
        return 2 * reward


class Elsewhere(gym.Wrapper):
    def reset(self, *, seed=None, options=None):
        return self.env.reset(seed=7, options={"devices": {"cpu_ghz": 2}})


class Closing(gym.Wrapper):
    is_closed = False

    def close(self):
        self.is_closed = True


class Broken(gym.Wrapper):
    def step(self, action):
        return 1 / 0


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "neighbour.py").write_text("UNIT = 0.5")
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path / "mine.py"


def models_return(model, seed):
    """Return what the model earns in its first training environment."""
    model.env.training = False  # keeps the normalisation still
    model.env.seed(seed)
    observations, dones = model.env.reset(), [False]
    while not dones[0]:
        actions = model.predict(observations, deterministic=True)[0]
        observations, _, dones, infos = model.env.step(actions)
    return infos[0]["episode"]["r"]


def case(has_npz, is_slow=True, **options):
    return pytest.param(options, has_npz, marks=[pytest.mark.slow] * is_slow, id=str(options)[:70])


@pytest.mark.parametrize(
    ("options", "has_npz"),
    [
        case(True, False, normalize=False, policy_kwargs={"activation_fn": "ReLU"}),
        case(False, False, policy_kwargs={"activation_fn": torch.nn.ELU}),
        case(False, False, wrappers=[STACK]),
        case(True, policy_kwargs={"net_arch": {"pi": [], "vf": [8]}, "optimizer_class": "SGD"}),
        case(True, algo="matd3", agents="all", normalize=False, policy_kwargs={"n_critics": 3}),
        case(True, algo="mappo", policy_kwargs={"activation_fn": "Tanh"}),
        case(False, algo="mappo", agents="all", policy_kwargs={"activation_fn": "GELU"}),
        case(False, algo="maddpg", partner="greedy", policy_kwargs={"activation_fn": "GELU"}),
        case(False, algo="dqn", policy_kwargs={"activation_fn": "SiLU"}),
        case(False, algo="sac", wrappers=partial(VecFrameStack, n_stack=3)),
        case(False, algo="dqn", env=IDS[1], partner="random", wrappers=[Compass], normalize=False),
        case(False, env=IDS[2], wrappers=[STACK, {VecFrameStack: {"n_stack": 2}}], scenario=SMALL),
    ],
)
def test_the_agent_plays_as_its_model_does_and_as_its_curve_says(options, has_npz, tmp_path, runs):
    options = {"scenario": TINY} | options
    folder, env = quick(tmp_path, **options), make(options["scenario"])
    model, policy = runs[0].model, make_policy(folder / "model.zip", env.scenario)
    assert (folder / "agent.npz").exists() == has_npz
    is_normalised = options.get("normalize", options.get("algo") != "mappo")
    assert isinstance(model.env, VecNormalize) == is_normalised
    returns = [sum(play(env, policy, seed).rewards) for seed in VALIDATION_SEEDS]
    assert returns[0] == pytest.approx(models_return(model, VALIDATION_SEEDS[0]), 1e-4)
    assert runs[0]._curve[-1].agent == pytest.approx(np.mean(returns), 1e-4)


@pytest.mark.slow
def test_masks_reach_an_agent_behind_wrappers_or_with_its_own_layers(tmp_path):
    same = {"wrappers": gym.Wrapper}, {"policy_kwargs": {"activation_fn": lambda: torch.nn.Tanh()}}
    folders = [
        quick(tmp_path / str(n), "maskableppo", hyperparameters={"learning_rate": 0}, **options)
        for n, options in enumerate(same)
    ]
    plain = quick(tmp_path / "plain", "maskableppo", hyperparameters={"learning_rate": 0})
    first = [
        (each / "curve.csv").read_text().split()[1].split(",")[2] for each in (*folders, plain)
    ]
    assert list(map(float, first)) == pytest.approx([float(first[-1])] * 3)


def test_a_wrapper_of_rewards_trains_on_them_and_leaves_a_plain_agent(tmp_path, runs):
    quick(tmp_path, scenario=TINY, wrappers=Doubled, normalize=False, steps=1)
    earned = sum(play(make(TINY), make_policy(tmp_path, TINY), 5).rewards)
    assert models_return(runs[0].model, 5) == pytest.approx(2 * earned, 1e-4)


def test_scores_are_of_whole_episodes_of_the_scenario_whatever_wrappers_do(tmp_path, runs):
    limit = partial(gym.wrappers.TimeLimit, max_episode_steps=2)
    for name, wrappers in (("plain", []), ("wrapped", [Elsewhere, limit])):
        quick(tmp_path / name, scenario=TINY, wrappers=wrappers, steps=1)
    assert {episode["l"] for episode in runs[1].model.ep_info_buffer} == {2}
    assert runs[1]._curve[0].agent == pytest.approx(runs[0]._curve[0].agent)


def test_behind_wrappers_a_policy_needs_its_environment_or_the_seed(tmp_path):
    file, env = quick(tmp_path, scenario=TINY, wrappers=STACK, steps=1) / "model.zip", make(TINY)
    expected = play(env, make_policy(file, TINY), 3).rewards
    assert play(env, make_policy(file, env).__call__, 3).rewards == expected
    with pytest.raises(InputError, match=r"policy.reset\(seed\)"):
        play(env, make_policy(file, TINY).__call__, 3)
    with pytest.raises(InputError, match="other numbers of devices"):
        make_policy(file, Scenario.load(TINY, devices={"count": 4}))
    with pytest.raises(InputError, match="a folder never runs code"):
        make_policy(tmp_path, TINY)


def test_a_run_needs_its_code_again_to_go_on(mine, tmp_path):
    wrappers = [{f"{mine}:LastReward": {"times": 2}}]
    folder = quick(tmp_path / "run", scenario=TINY, wrappers=wrappers, steps=1)
    again = partial(train, folder, resume=True, steps=128, progress=False)
    with pytest.raises(InputError, match="needs LastReward, and a folder never runs code"):
        again()
    with pytest.raises(InputError, match="has wrappers"):
        again(wrappers=[{f"{mine}:LastReward": {"times": 3}}])
    with pytest.raises(InputError, match="has normalize = True"):
        again(wrappers=wrappers, normalize=False)
    assert identify(again(wrappers=wrappers) / "model.zip").training_steps == 128
    (tmp_path / "neighbour.py").write_text("UNIT = 0.25")
    with pytest.raises(InputError, match="has wrappers"):
        again(wrappers=wrappers)


def test_an_own_network_plays_without_its_files(mine, tmp_path, runs):
    own = {"features_extractor_class": f"{mine}:Narrow", "features_extractor_kwargs": {"width": 5}}
    file = quick(tmp_path / "run", scenario=TINY, policy_kwargs=own, steps=1) / "model.zip"
    expected = models_return(runs[0].model, 3)
    mine.unlink(), (tmp_path / "neighbour.py").unlink()
    assert sum(play(make(TINY), make_policy(file, TINY), 3).rewards) == pytest.approx(
        expected, 1e-4
    )


def test_a_damaged_pickle_is_named(tmp_path):
    file = read_agent(quick(tmp_path, scenario=TINY, wrappers=STACK, steps=1) / "model.zip")[1]
    file.pickled = file.pickled[:-99]
    with pytest.raises(InputError, match=r"model\.zip is damaged"):
        agent_from(file, TINY, lambda name: make_policy(name, TINY))


def test_code_that_a_folder_names_is_not_run(tmp_path):
    folder = quick(tmp_path / "run", scenario=TINY, policy_kwargs={"activation_fn": "ELU"}, steps=1)
    train(folder, resume=True, steps=65, progress=False)  # PyTorch's own names need nothing again
    (tmp_path / "trap.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    run, trap = json.loads((folder / "run.json").read_text()), f"{tmp_path / 'trap.py'}:Trap"
    for own in ({"policy_kwargs": {"activation_fn": trap}}, {"wrappers": [trap]}):
        (folder / "run.json").write_text(json.dumps(run | {"settings": run["settings"] | own}))
        with pytest.raises(InputError, match="Trap"):
            train(folder, resume=True, steps=256, progress=False)
    assert not (tmp_path / "ran").exists()


@pytest.mark.slow
def test_the_commands_zip_plays_without_the_files_and_seeds_share_a_row(mine, tmp_path):
    command = ["train", "--scenario=slotted", "--set=time.epochs=4", "--set=devices.count=3"]
    command += ["--steps=8", "--hyperparameter=num_envs=2", "--hyperparameter=n_steps=4"]
    command += ["--algo=a2c", f"--wrapper={mine}:LastReward={{times=2}}", "--no-normalize"]
    command += [f"--policy-kwarg=features_extractor_class={mine}:Narrow"]
    command += ["--policy-kwarg=features_extractor_kwargs={width=5}"]
    for seed in "01":
        done = CliRunner().invoke(_app, [*command, f"--seed={seed}", f"--out={tmp_path / seed}"])
        assert "model.zip" in done.output, done.exception
    files = [tmp_path / seed / "model.zip" for seed in "01"]
    assert identify(files[0]).agent == identify(files[1]).agent
    assert read_agent(files[0])[1].contents.network.features_extractor.features_dim == 5
    results = compare(files, TINY, seeds=2, jobs=1, progress=False)
    assert "2 training runs" in str(results)
    player = packed(policy := make_policy(files[0], TINY))  # as a comparison sends it to a worker
    expected = play(make(TINY), policy).rewards
    mine.unlink(), (tmp_path / "neighbour.py").unlink()
    assert play(make(TINY), make_policy(files[0], TINY)).rewards == expected
    with unpacked(player) as copy:
        assert play(make(TINY), copy).rewards == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policy_kwargs": "dict(net_arch=[8])"}, "must be a table"),
        ({"policy_kwargs": {"activation": "ELU"}}, "Did you mean 'activation_fn'"),
        ({"policy_kwargs": {"activation_fn": "elu"}}, "Did you mean 'ELU'"),
        ({"policy_kwargs": {"activation_fn": "none.py:Mine"}}, "no code file"),
        ({"policy_kwargs": {"net_arch": [0]}}, "net_arch"),
        ({"policy_kwargs": {"net_arch": {"pi": [8], "qf": [8]}}}, "needs pi and vf"),
        ({"policy_kwargs": {"net_arch": [8]}, "hyperparameters": {"net_arch": [8]}}, "once"),
        ({"policy_kwargs": {"use_sde": True}, "algo": "sac"}, "unknown key of policy_kwargs"),
        ({"policy_kwargs": {"n_critics": 2}, "algo": "mappo"}, "unknown key of policy_kwargs"),
        ({"policy_kwargs": {"ortho_init": False}, "network": "shared"}, "for network mlp"),
        ({"policy_kwargs": {"ortho_init": "no"}}, "true or false"),
        ({"policy_kwargs": {"features_extractor_kwargs": {"a": 1}}}, "refuses"),
        ({"hyperparameters": {"policy_kwargs": {}}}, "an argument of its own"),
        ({"hyperparameters": {"log_std_init": 0}, "algo": "matd3"}, "unknown matd3 hyper"),
        ({"normalize": "no"}, "true or false"),
        ({"normalize": False, "algo": "mappo"}, "keeps no statistics"),
        ({"wrappers": ["FrameStack"]}, "a wrapper must be"),
        ({"wrappers": gym.wrappers.FrameStackObservation}, "stack_size"),
        ({"wrappers": lambda env: None}, "must return"),
        ({"wrappers": [{gym.wrappers.TimeLimit: {"max_episode_steps": 1}}, Autoreset]}, "resets"),
        ({"wrappers": Broken}, "ZeroDivisionError"),
        ({"wrappers": lambda e: Doubled(gym.wrappers.NormalizeObservation(e))}, "would be lost"),
        ({"wrappers": VecNormalize}, "would be lost"),
        ({"wrappers": [{VecFrameStack: {"n_stack": 2}}, Doubled]}, "comes after"),
        ({"wrappers": Doubled, "algo": "matd3"}, "for a single agent"),
        ({"wrappers": Doubled, "algo": "dqn", "env": IDS[1]}, "refuses"),
    ],
)
def test_bad_additions_are_refused_before_a_folder_is_made(options, message, tmp_path):
    few = {"num_envs": 1, "batch_size": 2}
    options = {"hyperparameters": few, "scenario": TINY} | options
    for call in (check, train):
        with pytest.raises(InputError, match=message):
            call(tmp_path / "run", **options)
    assert not (tmp_path / "run").exists()


def test_a_run_leaves_nothing_among_the_temporary_files(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.delenv("SB3_LOGDIR")
    check(scenario=TINY, network="mlp")
    quick(tmp_path / "run", scenario=TINY, network="mlp", steps=1)
    assert not list(tmp_path.glob("SB3*"))


def test_a_run_closes_its_wrappers(tmp_path, runs):
    quick(tmp_path, scenario=TINY, wrappers=Closing, steps=1)
    assert runs[0].model.env.get_attr("is_closed") == [True, True]
