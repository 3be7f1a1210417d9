"""Stable-Baselines3 models are scored with the scaling that they were trained under, or refused."""

import pickle

import gymnasium as gym
import pytest
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.callbacks import CheckpointCallback
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from support import IDS, make, play
from uavmec_gym import InputError, Scenario
from uavmec_gym.benchmarks._run.lineup import enter
from uavmec_gym.policies import make_policy
from uavmec_gym.policies._loading import identify, policy_from

pytestmark = pytest.mark.filterwarnings(
    "error::uavmec_gym.policies._learned.zip_actor.DoubtWarning"
)
WHOLE, FLIGHT, OFFLOAD = IDS
SMALL = Scenario(time={"epochs": 6}, devices={"count": 4}, tasks={"arrival_prob": 0.3})
CASES = [(PPO, WHOLE), (PPO, OFFLOAD), (SAC, FLIGHT), (DQN, OFFLOAD)]


def envs_of(env_id, wrapper=lambda env: env):
    return DummyVecEnv([lambda: wrapper(make(SMALL, env_id))])


def trained(algorithm, envs, **learning):
    own = (
        {"n_steps": 16, "batch_size": 16, "n_epochs": 1}
        if algorithm is PPO
        else {"buffer_size": 50}
    )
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
