"""Stable-Baselines3 models are scored with the scaling that they were trained under, or refused."""

import os
import pickle

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import ARS, QRDQN, TQC, TRPO, CrossQ
from stable_baselines3 import A2C, DDPG, DQN, PPO, SAC, TD3
from stable_baselines3.common.callbacks import CheckpointCallback
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    VecEnvWrapper,
    VecFrameStack,
    VecMonitor,
    VecNormalize,
)

from support import IDS, make, play, python
from uavmec_gym import InputError, Scenario
from uavmec_gym.benchmarks import Agent
from uavmec_gym.benchmarks._run import playing
from uavmec_gym.benchmarks._run.lineup import controller, enter
from uavmec_gym.policies import make_policy
from uavmec_gym.policies._by_name import identify, policy_from

pytestmark = pytest.mark.filterwarnings(
    "error::uavmec_gym.policies._learned.zip_actor.DoubtWarning"
)
WHOLE, FLIGHT, OFFLOAD = IDS
SMALL = Scenario(time={"epochs": 6}, devices={"count": 4}, tasks={"arrival_prob": 0.3})
CASES = [(PPO, WHOLE), (PPO, OFFLOAD), (SAC, FLIGHT), (DQN, OFFLOAD)]


def envs_of(env_id, wrapper=lambda env: env):
    return DummyVecEnv([lambda: wrapper(make(SMALL, env_id))])


def trained(algorithm, envs, **learning):
    own = {
        PPO: {"n_steps": 16, "batch_size": 16, "n_epochs": 1},
        TRPO: {"n_steps": 16, "batch_size": 16},
        A2C: {},
        ARS: {"n_delta": 1, "zero_policy": False},
    }.get(algorithm, {"buffer_size": 50})
    model = algorithm("MlpPolicy", envs, policy_kwargs={"net_arch": [8]}, seed=3, **own)
    return model.learn(16, **learning)


def in_its_own_id(model, env_id, scale=lambda observation: observation):
    def act(observation):
        return model.predict(scale(observation), deterministic=True)[0]

    return play(make(SMALL, env_id), act).metrics


def as_policy(thing):
    return play(make(SMALL), pickle.loads(pickle.dumps(policy_from(thing, SMALL)))).metrics


def same(metrics):
    return pytest.approx(metrics, rel=0, abs=0, nan_ok=True)


@pytest.mark.parametrize(("algorithm", "env_id"), CASES)
def test_statistics_are_applied_wherever_they_are_found(algorithm, env_id, tmp_path):
    model = trained(algorithm, envs := VecNormalize(envs_of(env_id)))
    expected = same(in_its_own_id(model, env_id, envs.normalize_obs))
    assert in_its_own_id(model, env_id) != expected
    model.save(path := tmp_path / f"{env_id}.zip")
    for thing in (path, algorithm.load(path)):
        with pytest.raises(InputError, match="statistics were not found"):
            as_policy(thing)
    assert as_policy(model) == expected
    bare = identify(path).digest
    (tmp_path / env_id).mkdir()
    for place in (f"{env_id}/vecnormalize.pkl", "vecnormalize.pkl"):
        envs.save(tmp_path / place)
        assert as_policy(path) == expected
    assert identify(path).digest != bare
    again = VecNormalize.load(tmp_path / "vecnormalize.pkl", envs_of(env_id))
    assert as_policy(algorithm.load(path, env=again)) == expected


@pytest.mark.parametrize(("algorithm", "env_id"), CASES)
def test_a_model_without_scaling_gets_none_and_no_warning(algorithm, env_id, tmp_path):
    trained(algorithm, other := VecNormalize(envs_of(env_id)))
    other.save(tmp_path / "vecnormalize.pkl")
    for envs in (envs_of(env_id), VecNormalize(envs_of(env_id), norm_obs=False)):
        (model := trained(algorithm, envs)).save(tmp_path / "plain.zip")
        assert as_policy(tmp_path / "plain.zip") == same(in_its_own_id(model, env_id))


def test_a_checkpoint_gets_its_own_statistics_and_shared_ones_are_doubted(tmp_path):
    saving = CheckpointCallback(8, tmp_path, save_vecnormalize=True)
    trained(PPO, envs := VecNormalize(envs_of(OFFLOAD)), callback=saving)
    envs.save(tmp_path / "vecnormalize.pkl")
    path, own = (
        tmp_path / f"rl_model_{end}" for end in ("8_steps.zip", "vecnormalize_8_steps.pkl")
    )
    scale = VecNormalize.load(own, envs_of(OFFLOAD)).normalize_obs
    assert as_policy(path) == same(in_its_own_id(PPO.load(path), OFFLOAD, scale))
    own.unlink()
    with pytest.warns(UserWarning, match="may belong to another model"):
        [entrant] = enter([path], SMALL)
    assert "saved at another step" in entrant.entry.doubts[0]


def test_a_model_that_was_loaded_and_saved_again_is_not_taken_for_unscaled(tmp_path):
    for algorithm in (PPO, DQN):
        trained(algorithm, envs := VecNormalize(envs_of(OFFLOAD))).save(tmp_path / "first.zip")
        algorithm.load(tmp_path / "first.zip", env=envs).save(tmp_path / algorithm.__name__)
    with pytest.raises(InputError, match="statistics were not found"):
        make_policy(tmp_path / "PPO.zip", SMALL)
    with pytest.warns(UserWarning, match="may have been trained on scaled"):
        make_policy(tmp_path / "DQN.zip", SMALL)


@pytest.mark.parametrize(
    "wrapper",
    [gym.wrappers.NormalizeObservation, lambda env: gym.wrappers.RescaleAction(env, 0, 1)],
)
def test_spaces_that_differ_in_more_than_shape_are_refused(wrapper):
    with pytest.raises(InputError, match="behind a wrapper"):
        as_policy(PPO("MlpPolicy", envs_of(FLIGHT, wrapper)))


def test_damaged_statistics_are_named(tmp_path):
    PPO("MlpPolicy", envs_of(FLIGHT)).save(tmp_path / "model.zip")
    (tmp_path / "vecnormalize.pkl").write_bytes(b"cut")
    with pytest.raises(InputError, match=r"vecnormalize\.pkl holds no VecNormalize"):
        make_policy(tmp_path / "model.zip", SMALL)


def as_agent(model, env_id, wrapper=lambda env: env):
    agent = controller(Agent(model, lambda **keys: wrapper(gym.make(env_id, **keys))), "a", SMALL)
    for seed in (1, 0):  # the first must leave nothing behind
        world = playing.play(agent, SMALL, seed, lambda *_: None).world
    return world.metrics()


def in_its_own_envs(model, envs):
    """Return what Stable-Baselines3 itself plays on seed 0."""
    if normaliser := model.get_vec_normalize_env():
        normaliser.training = False
    envs.seed(0)
    observations, done = envs.reset(), False
    while not done:
        observations, _, [done], [info] = envs.step(
            model.predict(observations, deterministic=True)[0]
        )
    return info["metrics"]


def altered(env):
    return gym.wrappers.TransformObservation(env, lambda x: x * 0.7 + 0.1, env.observation_space)


def in_parts(env):
    space = gym.spaces.Dict(all=env.observation_space, fixed=gym.spaces.Box(0, 1, (2,)))
    fixed = np.array([0.3, 0.9], np.float32)
    return gym.wrappers.TransformObservation(env, lambda x: {"all": x, "fixed": fixed}, space)


def stacked(env):
    frames = gym.wrappers.FrameStackObservation(env, 3, padding_type="zero")
    return gym.wrappers.FlattenObservation(frames)


def reloaded(model, folder, **options):
    model.save(folder / "model.zip")
    return type(model).load(folder / "model.zip", **options)


@pytest.mark.parametrize("clip_obs", [10, 1, 0.5])
@pytest.mark.parametrize(("algorithm", "env_id"), [*CASES, (ARS, FLIGHT)])
def test_a_model_that_has_lost_its_statistics_never_plays_in_silence(
    algorithm, env_id, clip_obs, tmp_path
):
    model = trained(algorithm, VecNormalize(envs_of(env_id), clip_obs=clip_obs))
    for thing in (reloaded(model, tmp_path), tmp_path / "model.zip"):
        with pytest.raises(InputError, match="statistics were not found"):
            policy_from(thing, SMALL)
    with pytest.warns(UserWarning, match="may have been trained on scaled"):
        policy_from(reloaded(model, tmp_path, env=envs_of(env_id)), SMALL)


@pytest.mark.parametrize("clip_obs", [10, 1])
@pytest.mark.parametrize(("algorithm", "env_id"), CASES[1:])
def test_behind_a_wrapper_only_a_model_that_was_scaled_is_doubted(
    algorithm, env_id, clip_obs, tmp_path
):
    plain = trained(algorithm, envs := envs_of(env_id, altered))
    assert as_agent(reloaded(plain, tmp_path), env_id, altered) == same(
        in_its_own_envs(plain, envs)
    )
    model = trained(algorithm, VecNormalize(envs_of(env_id, altered), clip_obs=clip_obs))
    agent = Agent(reloaded(model, tmp_path), lambda **keys: altered(gym.make(env_id, **keys)))
    with pytest.warns(UserWarning, match="may have been trained on scaled"):
        [entrant] = enter([agent], SMALL)
    assert "VecNormalize" in entrant.entry.doubts[0]


def test_one_scaled_key_of_several_is_doubted(tmp_path):
    def model_in(envs):
        model = DQN("MultiInputPolicy", envs, buffer_size=50, policy_kwargs={"net_arch": [8]})
        return reloaded(model.learn(16), tmp_path)

    as_agent(model_in(envs_of(OFFLOAD, in_parts)), OFFLOAD, in_parts)
    scaled = model_in(VecNormalize(envs_of(OFFLOAD, in_parts), norm_obs_keys=["all"]))
    with pytest.warns(UserWarning, match="may have been trained on scaled"):
        as_agent(scaled, OFFLOAD, in_parts)


def test_a_model_that_learns_behind_a_wrapper_that_scales_is_not_doubted():
    wrapper = gym.wrappers.NormalizeObservation
    assert as_agent(trained(SAC, envs_of(FLIGHT, wrapper)), FLIGHT, wrapper)["generated"] > 0


class Doubled(VecEnvWrapper):
    def reset(self):
        return 2 * self.venv.reset()

    def step_wait(self):
        observations, *rest = self.venv.step_wait()
        return 2 * observations, *rest


def test_other_doubts_about_a_live_model_are_said(tmp_path):
    scaled, plain = (trained(PPO, e) for e in (VecNormalize(envs_of(FLIGHT)), envs_of(FLIGHT)))
    for doubt, thing in {
        "is new": reloaded(scaled, tmp_path, env=VecNormalize(envs_of(FLIGHT))),
        "trained without": reloaded(plain, tmp_path, env=scaled.get_env()),
        "plays without Doubled": trained(PPO, Doubled(VecNormalize(envs_of(FLIGHT)))),
        "wrapper inside": trained(PPO, VecNormalize(envs_of(FLIGHT, altered))),
        "a class or function returns": type("Loader", (), {"__new__": lambda *_: scaled}),
    }.items():
        with pytest.warns(UserWarning, match=doubt):
            policy_from(thing, SMALL)


STACKS = {
    "scaled, then stacked": lambda envs: VecFrameStack(VecMonitor(VecNormalize(envs)), 3),
    "stacked, then scaled": lambda envs: VecNormalize(VecFrameStack(envs, 3)),
    "stacked": lambda envs: VecFrameStack(envs, 3, "first"),
}


@pytest.mark.parametrize("stack", STACKS)
@pytest.mark.parametrize("env_id", IDS)
def test_a_model_on_stacked_frames_scores_what_it_gets_in_its_own_envs(env_id, stack):
    model = trained(PPO, envs := STACKS[stack](envs_of(env_id)))
    with torch.no_grad():
        model.policy.action_net.weight *= 100  # so that its actions depend on what it sees
    expected = same(in_its_own_envs(model, envs))
    assert as_policy(model) == expected
    assert as_agent(model, env_id) == expected
    assert as_agent(model, env_id, stacked) == expected


def test_a_zip_of_a_model_on_stacked_frames_is_refused_with_the_way_out(tmp_path):
    model = trained(PPO, envs := STACKS["scaled, then stacked"](envs_of(FLIGHT)))
    assert as_policy(reloaded(model, tmp_path, env=envs)) == same(in_its_own_envs(model, envs))
    with pytest.raises(InputError, match="under VecFrameStack, give compare the model"):
        make_policy(tmp_path / "model.zip", SMALL)


@pytest.mark.parametrize(
    ("algorithm", "env_id"),
    [
        *((each, FLIGHT) for each in (ARS, A2C, DDPG, TD3, TQC, TRPO, CrossQ)),
        *((each, OFFLOAD) for each in (ARS, QRDQN)),
    ],
)
def test_every_algorithm_plays_live_and_from_its_zip(algorithm, env_id, tmp_path):
    model = trained(algorithm, envs := VecNormalize(envs_of(env_id)))
    model.save(tmp_path / "model.zip")
    envs.save(tmp_path / "vecnormalize.pkl")
    expected, before = same(in_its_own_envs(model, envs)), torch.get_rng_state()
    assert as_policy(model) == expected
    assert as_policy(tmp_path / "model.zip") == expected
    assert torch.equal(torch.get_rng_state(), before)


@pytest.mark.slow
def test_a_zip_loads_under_a_notebooks_matplotlib_backend(tmp_path):
    PPO("MlpPolicy", envs_of(FLIGHT)).save(tmp_path / "model.zip")
    script = (
        "from uavmec_gym import Scenario, policies\n"
        "policies.make_policy('model.zip', Scenario(devices={'count': 4}))"
    )
    notebook = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    assert python("-c", script, cwd=tmp_path, env=os.environ | notebook).stderr == ""
