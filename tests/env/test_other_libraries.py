"""What other libraries count on: keywords, tensors, copies, curricula and infos."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
import torch

from support import IDS, make, play
from uavmec_gym import InputError, Scenario, UniformInfo, parallel_env, parallel_vector_env
from uavmec_gym._env.single import simulator_of
from uavmec_gym._env.world import world_of
from uavmec_gym.policies import TJCCT

TINY = Scenario(time={"epochs": 2, "slots_per_epoch": 3}, devices={"count": 4})
BUSY = {"tasks": {"arrival_prob": 0.9}, "uavs": {"max_speed_mps": 20}}
FORMS = {
    **{i: lambda s, i=i, **keys: make(s, i, **keys) for i in IDS},
    **{f"{i} batch": lambda s, i=i, **keys: gym.make_vec(i, 2, scenario=s, **keys) for i in IDS},
    "agents": parallel_env,
    "agents batch": lambda s, **keys: parallel_vector_env(2, s, **keys),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_stray_keyword_is_a_type_error_in_pythons_words(form):
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as caught:
        FORMS[form](TINY, frameskip=1)
    assert isinstance(caught.value, InputError)


@pytest.mark.parametrize("form", FORMS)
def test_a_new_scenario_applies_from_a_reset(form):
    busy = Scenario.load(TINY, **BUSY)
    told, assigned, made = (FORMS[form](scenario) for scenario in (TINY, TINY, busy))
    assigned.scenario = busy
    assert assigned.scenario == TINY
    told.reset(options=BUSY)
    for env in (told, assigned):
        np.testing.assert_equal(env.reset(seed=1), made.reset(seed=1))
        np.testing.assert_equal(env.metrics(), made.metrics())
        assert env.scenario == busy
    with pytest.raises(InputError, match="change a space"):
        told.reset(options={"uavs": {"count": 2}})
    with pytest.warns(UserWarning, match="Did you mean 'tasks'"):
        told.reset(options={"task": {}})
    assert told.scenario == busy


def test_scenarios_that_cannot_be_taken():
    with pytest.raises(InputError, match="name or class"):
        make(TINY, IDS[1], partner=TJCCT(TINY)).reset(options=BUSY)
    envs = gym.make_vec(IDS[0], 2, scenario=TINY)
    envs.reset()
    with pytest.raises(InputError, match="as a whole"):
        envs.reset(options={"reset_mask": np.array([True, False]), **BUSY})
    with pytest.raises(InputError, match="as a whole"):
        envs.set_attr("scenario", [TINY, "paper"])


@pytest.mark.parametrize("env_id", IDS)
def test_watchers_and_the_record_follow_a_new_scenario(env_id):
    env, slots = make(TINY, env_id, record=True), []
    simulator_of(world_of(env)).watchers.append(lambda s: slots.append(s.batch.clock.item()[0]))
    env.scenario = Scenario.load(TINY, time={"epochs": 3})
    play(env, lambda _: env.action_space.sample())
    assert slots == list(range(10))
    assert len(env.record()["uav_xy_m"]) == 4


@pytest.mark.parametrize("env_id", IDS)
def test_a_tensor_is_an_action(env_id):
    env = make(TINY, env_id, **BUSY)
    action = env.action_space.sample()
    tensor = torch.tensor(action, requires_grad=env_id != IDS[2])
    np.testing.assert_equal(play(env, lambda _: tensor), play(env, lambda _: action))


def test_sync_takes_its_own_mode_and_says_where_another_goes():
    options = {"vectorization_mode": "sync", "scenario": TINY}
    gym.make_vec(IDS[1], 2, autoreset_mode="NextStep", **options).reset()
    with pytest.raises(InputError, match="vector_kwargs"):
        gym.make_vec(IDS[1], 2, autoreset_mode="SameStep", **options)


def test_copies_part_ways_unless_they_were_seeded():
    env = parallel_env(TINY, agents="all", device_prefix="user")
    assert env.possible_agents[3:5] == ["user_3", "uav_0"]
    for seed in (None, 0):
        env.reset(seed=seed)
        twins = [pickle.loads(pickle.dumps(env)), copy.deepcopy(env)]
        seen = [twin.reset()[0]["user_0"] for twin in twins]
        assert np.array_equal(*seen) == (seed is not None)


@pytest.mark.parametrize("env_id", IDS)
def test_uniform_infos_have_the_same_keys_throughout(env_id):
    def keys(info):
        return {k: keys(v) if isinstance(v, dict) else type(v) for k, v in info.items()}

    env = UniformInfo(gym.make(env_id, scenario=TINY, objective={"mbit": 1}, **BUSY))
    first = keys(env.reset(seed=0)[1])
    assert {"terms", "metrics"} < first.keys()
    assert all(keys(info) == first for info in play(env, lambda _: env.action_space.sample()).infos)
