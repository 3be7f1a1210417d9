import warnings

import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from pettingzoo.test import parallel_api_test, parallel_seed_test, state_test
from pettingzoo.utils import parallel_to_aec

from support import IDS, ODD, SHORT, make, odd, play
from uavmec_gym import InputError, parallel_env
from uavmec_gym.policies import POLICY_NAMES, TJCCT, Flight, make_policy

FLIGHT, OFFLOAD = IDS[1:]
KINDS = ("uavs", "devices", "all")


class Drift(Flight):
    def steer(self, view, started):
        return np.full((4, 2), 7.5)


def test_flight_has_one_step_an_epoch_in_the_same_world():
    env, whole = make("hotspots", FLIGHT), make("hotspots")
    episode = play(env, lambda _: np.full(8, 0.25), seed=3)
    assert len(episode.rewards) == 60
    assert episode.metrics == play(whole, TJCCT(whole, flight=Drift(whole)), seed=3).metrics
    assert sum(episode.rewards) == pytest.approx(episode.metrics["system_utility"])


def test_a_uav_sees_in_which_direction_the_demand_lies(tmp_path):
    (tmp_path / "north.csv").write_text("x,y\n500,950\n510,950\n")
    keys = {"area_m": [1000, 1000], "devices": {"file": tmp_path / "north.csv"}}
    env = make("hotspots", FLIGHT, uavs={"count": 1}, **keys)
    demand = env.reset(seed=0)[0][-24:].reshape(3, 8)
    assert np.argwhere(demand).tolist() == [[2, 2]]


@pytest.mark.parametrize("reward", ["system", "service"])
def test_offload_pays_each_choice_its_tasks_utility(reward):
    env, paid = make("congested", OFFLOAD, record=True, reward=reward, **SHORT), []
    env.action_space.seed(0)

    def act(_):
        paid.append(env.action_space.sample(env.action_masks().astype(np.int8)))
        return paid[-1]

    episode = play(env, act)
    rewards, starts = np.array(episode.rewards), np.array(paid) >= 2
    assert starts.sum() == episode.metrics["completed"]
    assert rewards[~starts] == pytest.approx(0, abs=1e-5)
    assert rewards.sum() == pytest.approx(episode.metrics[f"{reward}_utility"])
    assert episode.total("reward_") == pytest.approx(rewards.sum())
    assert episode.total("refused_") == episode.total("cpu_cuts") == 0
    if reward == "system":
        tasks = env.record()["tasks"]
        tasks = np.sort(tasks[~np.isnan(tasks["start_s"])], order=["start_s", "device"])
        worth = tasks["device_utility"] + tasks["server_utility"]
        assert rewards[starts] == pytest.approx(worth, abs=1e-5)


def test_a_masked_choice_waits():
    env = make("congested", OFFLOAD, stations={"range_m": 0}, **SHORT)
    metrics = play(env, lambda _: 3).metrics
    assert metrics["generated"] == metrics["expired"] + metrics["waiting"] > 0


@pytest.mark.parametrize("partner", POLICY_NAMES)
@pytest.mark.parametrize("env_id", [FLIGHT, OFFLOAD])
def test_any_policy_can_do_the_rest(env_id, partner):
    env = make("congested", env_id, partner=partner, **SHORT)
    env.action_space.seed(0)
    assert play(env, lambda _: env.action_space.sample()).metrics["completed"] > 0


@pytest.mark.parametrize(
    ("env_id", "action"),
    [(FLIGHT, [0] * 7), (FLIGHT, [np.nan] * 8), (OFFLOAD, 8), (OFFLOAD, -1), (OFFLOAD, 1.5)],
)
def test_bad_actions(env_id, action):
    env = make(env_id=env_id)
    with pytest.raises(ResetNeeded):
        env.step(action)
    env.reset(seed=0)
    before = env.metrics()["generated"]
    with pytest.raises(ValueError, match="the action"):
        env.step(action)
    assert env.metrics()["generated"] == before


@pytest.mark.parametrize("agents", KINDS)
def test_pettingzoos_own_tests(agents):
    def new():
        return parallel_env(agents=agents, rewards="individual", devices={"count": 4}, **SHORT)

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        parallel_api_test(new(), num_cycles=100)
        parallel_seed_test(new)
    state_test(parallel_to_aec(new()), new())


@pytest.mark.parametrize("agents", ["devices", "all"])
@pytest.mark.parametrize("name", ["tjcct", "greedy"])
def test_agents_that_act_like_a_policy_get_its_episode_and_their_own_utility(name, agents):
    whole = make("hotspots", record=True)
    expected, tasks = play(whole, make_policy(name, whole)).metrics, whole.record()["tasks"]
    env = parallel_env("hotspots", agents=agents, rewards="individual", partner=name)
    policy, earned = make_policy(name, env), dict.fromkeys(env.possible_agents, 0.0)
    env.reset(seed=0)
    while env.agents:
        action = policy(env.state())
        parts = [*action[:270].reshape(30, 9), *action[270:].reshape(4, 2)]
        observations, rewards, _, _, infos = env.step(dict(zip(env.agents, parts, strict=False)))
        earned = {agent: total + rewards[agent] for agent, total in earned.items()}
    assert set(observations) == set(env.possible_agents)
    assert infos["device_0"]["metrics"] == pytest.approx(expected, rel=1e-3)
    assert earned["device_3"] == pytest.approx(
        tasks["device_utility"][tasks["device"] == 3].sum(), 1e-3
    )
    if agents == "all":
        assert earned["uav_1"] == pytest.approx(tasks["server_utility"][tasks["server"] == 2].sum())


@pytest.mark.parametrize("agents", KINDS)
@pytest.mark.parametrize("case", ODD)
def test_odd_scenarios_share_the_whole_reward(case, agents):
    if agents == "uavs" and not odd(case).uavs.count:
        with pytest.raises(InputError, match="at least one UAV"):
            parallel_env(odd(case))
        return
    env, total = parallel_env(odd(case), agents=agents), 0.0
    env.reset(seed=0)
    first, rng = env.agents[0], np.random.default_rng(0)
    while env.agents:
        actions = {name: rng.uniform(-1, 1, env.action_space(name).shape) for name in env.agents}
        observations, rewards, *_ = env.step(actions)
        assert observations[first] in env.observation_space(first)
        total += rewards[first]
    assert total == pytest.approx(env.metrics()["objective"])


def test_bad_joint_actions():
    env = parallel_env(uavs={"count": 2})
    env.reset(seed=0)
    for actions, message in [
        ({"uav_0": [0, 0]}, "no action for uav_1"),
        ({"uav_0": [0, 0], "uav1": [0, 0]}, "Did you mean 'uav_1'"),
        ({"uav_0": [0, 0], "uav_1": [0, np.nan]}, "uav_1's action is nan"),
        ([0, 0], "must map"),
    ]:
        with pytest.raises(InputError, match=message):
            env.step(actions)
