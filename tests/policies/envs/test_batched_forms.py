import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from support import IDS, ODD
from uavmec_gym import InputError, Scenario, parallel_env, parallel_vector_env

FLIGHT, OFFLOAD = IDS[1:]
TINY = Scenario(
    time={"epochs": 3, "slots_per_epoch": 3}, devices={"count": 4}, tasks={"arrival_prob": 0.15}
)
EVERY_RULE = Scenario.load(TINY, **ODD["every new rule"])


def pair(env_id, mode, **options):
    singles = {"vectorization_mode": "sync", "vector_kwargs": {"autoreset_mode": mode}}
    return [
        gym.make_vec(env_id, 3, **options, **how) for how in ({"autoreset_mode": mode}, singles)
    ]


def plain(value):
    if isinstance(value, dict):
        kept = (k for k in value if np.any(value.get(f"_{k.lstrip('_')}", True)))
        return {k: plain(value[k]) for k in kept}
    if isinstance(value, list | tuple) or getattr(value, "dtype", None) == np.dtype(object):
        return [plain(each) for each in value]
    return repr(np.asarray(value).tolist())


def roll(envs, steps=25, changes=None):
    envs.action_space.seed(0)
    results = [envs.reset(seed=5)]
    for step in range(steps):
        if step in (changes or {}):
            envs.set_attr("scenario", changes[step])
        results.append(envs.step(envs.action_space.sample()))
        ended = results[-1][2] | results[-1][3]
        if envs.autoreset_mode is AutoresetMode.DISABLED and ended.any():
            results.append(envs.reset(options={"reset_mask": ended}))
        if envs.spec.id == OFFLOAD:
            results.append(envs.call("action_masks"))
    return plain(results)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("env_id", [FLIGHT, OFFLOAD])
@pytest.mark.parametrize(
    "options",
    [
        {"scenario": TINY},
        {"scenario": EVERY_RULE, "partner": "lyapunov"},
        {"scenario": TINY, "partner": "random", "reward": "service"},
    ],
)
def test_a_batch_equals_single_environments(env_id, mode, options):
    batch, singles = pair(env_id, mode, **options)
    assert not isinstance(batch, SyncVectorEnv)
    assert roll(batch) == roll(singles)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("limit", [2, 3, 7])
def test_a_time_limit_truncates_as_gymnasiums_does(env_id, mode, limit):
    batch, singles = pair(env_id, mode, scenario=TINY, max_episode_steps=limit)
    assert roll(batch, 16) == roll(singles, 16)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("env_id", IDS)
def test_each_environment_takes_a_new_scenario_at_its_own_next_reset(env_id, mode):
    changes = {
        step: Scenario.load(EVERY_RULE, tasks={"arrival_prob": step / 30}, time={"epochs": 2})
        for step in (4, 8, 17)
    }
    batch, singles = pair(env_id, mode, scenario=EVERY_RULE)
    assert roll(batch, 45, changes) == roll(singles, 45, changes)
    assert batch.scenario == changes[17]


@pytest.mark.parametrize("scenario", [TINY, EVERY_RULE])
def test_threads_change_no_round(scenario, monkeypatch):
    expected = roll(gym.make_vec(OFFLOAD, 9, scenario=scenario), 40)
    monkeypatch.setattr("uavmec_gym._env.threads._PATIENCE_S", 1e9)
    monkeypatch.setattr("uavmec_gym._env.threads._LEAST_THREADED_PAIRS", 1)
    assert roll(gym.make_vec(OFFLOAD, 9, scenario=scenario), 40) == expected


def test_a_batch_has_masks_and_survives_copying():
    envs = gym.make_vec(OFFLOAD, 3, scenario=EVERY_RULE)
    envs.reset(seed=1)
    assert envs.action_masks().shape == (3, 8)
    twins = [envs, copy.deepcopy(envs), pickle.loads(pickle.dumps(envs))]
    played = [plain([twin.step([4, 3, 2]) for _ in range(20)]) for twin in twins]
    assert played[0] == played[1] == played[2]


def test_environments_that_record_are_stepped_in_turn():
    envs = gym.make_vec(FLIGHT, 2, scenario=TINY, record=True, autoreset_mode="SameStep")
    envs.reset(seed=0)
    assert envs.autoreset_mode is AutoresetMode.SAME_STEP
    assert [len(record["uav_xy_m"]) for record in envs.call("record")] == [1, 1]


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("agents", ["uavs", "devices", "all"])
@pytest.mark.parametrize(("scenario", "rewards"), [(TINY, "shared"), (EVERY_RULE, "individual")])
def test_a_batch_of_agents_equals_parallel_envs(scenario, rewards, agents, mode):
    options = {"agents": agents, "rewards": rewards}
    envs = parallel_vector_env(2, scenario, autoreset_mode=mode, **options)
    env = parallel_env(scenario, **options)

    def second(by_kind, i=1):
        rows = [row for values in by_kind.values() for row in values[i]]
        return dict(zip(env.possible_agents, rows, strict=True))

    envs.action_space.seed(0)
    seen, expected = envs.reset(seed=3)[0], env.reset(seed=4)[0]
    for _ in range(20):
        assert seen in envs.observation_space
        assert plain([second(seen), envs.state()[1]]) == plain([expected, env.state()])
        if not env.agents and mode is AutoresetMode.DISABLED:
            seen, expected = envs.reset()[0], env.reset()[0]
            continue
        actions = envs.action_space.sample()
        seen, earned, terminated, _, infos = envs.step(actions)
        if not env.agents:
            expected = env.reset()[0]
            assert not any(second(earned).values())
            continue
        expected, paid, *_ = env.step(second(actions))
        assert (second(earned), terminated[1]) == (paid, not env.agents)
        if terminated[1] and mode is AutoresetMode.SAME_STEP:
            last = second({kind: [rows] for kind, rows in infos["final_obs"][1].items()}, 0)
            assert plain([last, infos["final_state"][1]]) == plain([expected, env.state()])
            expected = env.reset()[0]


def test_mistakes_change_nothing():
    agents = parallel_vector_env(2, TINY)
    with pytest.raises(ResetNeeded):
        agents.state()
    flight, offload = (gym.make_vec(env_id, 2, scenario=TINY) for env_id in (FLIGHT, OFFLOAD))
    for envs, actions, message in [
        (agents, np.zeros((2, 4, 2)), "must map 'uavs'"),
        (agents, {"uavs": np.zeros((2, 8))}, r"\(2, 4, 2\)"),
        (flight, [[0] * 8, [0, np.nan] * 4], "nan at index 1, 1"),
        (offload, [0, 8], "environment 1 must be a whole number from 0 to 7"),
        (offload, [-1, 0], "environment 0"),
        (offload, [0.5, 0], "whole numbers"),
    ]:
        envs.reset(seed=0)
        before = plain(envs.metrics())
        with pytest.raises(InputError, match=message):
            envs.step(actions)
        assert plain(envs.metrics()) == before
