"""A scenario that is assigned to something around an environment."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers.vector import RecordEpisodeStatistics
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv

from support import IDS
from uavmec_gym import InputError, Scenario, UniformInfo, _forwarding
from uavmec_gym.policies import TJCCT

TINY = Scenario(time={"epochs": 2, "slots_per_epoch": 3}, devices={"count": 4})
BUSY = Scenario.load(TINY, tasks={"arrival_prob": 0.9})
SLOW = pytest.mark.slow


class Own(gym.Wrapper):
    pass


@pytest.mark.parametrize("env_id", IDS)
def test_it_passes_through_the_wrappers_of_make(env_id):
    env = UniformInfo(Own(gym.make(env_id, scenario=TINY, max_episode_steps=9)))
    env.scenario = BUSY
    assert env.scenario == TINY
    np.testing.assert_equal(env.reset(seed=0)[0], gym.make(env_id, scenario=BUSY).reset(seed=0)[0])
    assert env.scenario == env.unwrapped.scenario == BUSY
    with pytest.raises(InputError, match="unknown scenario"):
        env.scenario = "congsted"


@pytest.mark.parametrize("kind", [DummyVecEnv, pytest.param(SubprocVecEnv, marks=SLOW)])
def test_stable_baselines_set_attr_reaches_the_environments(kind):
    envs = make_vec_env(f"uavmec_gym:{IDS[0]}", 2, env_kwargs={"scenario": TINY}, vec_env_cls=kind)
    envs.set_attr("scenario", BUSY, 1)
    envs.seed(0)
    seen, scenarios = envs.reset(), envs.get_attr("scenario")
    envs.close()
    assert scenarios == [TINY, BUSY]
    np.testing.assert_equal(seen[1], gym.make(IDS[0], scenario=BUSY).reset(seed=1)[0])


@pytest.mark.parametrize(
    ("mode", "is_wrapped"),
    [(None, True), ("sync", False), ("sync", True), pytest.param("async", False, marks=SLOW)],
)
def test_it_reaches_every_environment_of_a_batch(mode, is_wrapped):
    how = {"vector_kwargs": {"context": "spawn"}} if mode == "async" else {}
    envs = RecordEpisodeStatistics(gym.make_vec(IDS[0], 2, mode, scenario=TINY, **how))
    outer = envs if is_wrapped else envs.unwrapped
    with pytest.raises(InputError, match="unknown scenario"):
        outer.scenario = "congsted"
    outer.scenario = BUSY
    expected = gym.make_vec(IDS[0], 2, scenario=BUSY).reset(seed=0)[0]
    np.testing.assert_equal(envs.reset(seed=0)[0], expected)
    assert outer.scenario == TJCCT(outer).scenario == BUSY
    envs.close()


@pytest.mark.filterwarnings("error")
def test_a_users_wrapper_keeps_the_attribute_and_warns():
    env = Own(gym.make(IDS[0], scenario=TINY))
    env.set_wrapper_attr("scenario", BUSY)
    env.reset()
    env.scenario = env.unwrapped.scenario
    with pytest.warns(UserWarning, match="set on your Own"):
        env.scenario = "a label"
    assert (env.scenario, env.unwrapped.scenario) == ("a label", BUSY)


@pytest.mark.filterwarnings("error")
def test_around_other_environments_it_is_an_ordinary_attribute():
    gym.make(IDS[0], scenario=TINY)
    envs = gym.make_vec("CartPole-v1", 2, "sync")
    for outer in (gym.make("CartPole-v1"), envs, RecordEpisodeStatistics(envs)):
        assert not hasattr(outer, "scenario")
        outer.scenario = 3
        assert outer.scenario == vars(outer)["scenario"] == 3
        del outer.scenario
        assert not hasattr(outer, "scenario")


def test_a_gymnasium_that_has_taken_the_name_keeps_it(monkeypatch):
    monkeypatch.setattr(gym.Wrapper, "scenario", "theirs")
    _forwarding.install()
    env = gym.make(IDS[0], scenario=TINY)
    env.unwrapped.scenario = BUSY
    env.reset()
    assert (env.scenario, env.unwrapped.scenario) == ("theirs", BUSY)
