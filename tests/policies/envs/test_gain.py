"""`reward="gain"` in every form."""

import gymnasium as gym
import numpy as np
import pytest

from pins import waves
from support import IDS, idle, make, play
from uavmec_gym import Scenario, parallel_env

UPLINK = Scenario.load("uplink", time={"epochs": 8}, tasks={"arrival_prob": 0.1})
MISSED = -5


def sampled(env):
    env.action_space.seed(0)
    return play(env, lambda _: env.action_space.sample())


@pytest.mark.parametrize("env_id", IDS)
def test_a_start_earns_its_lead_over_a_miss_and_a_miss_nothing(env_id):
    plain, gain = (sampled(make(UPLINK, env_id, reward=reward)) for reward in (None, "gain"))
    terms = [info["terms"] for info in gain.infos]
    expected = [5 * t["completed"] - (t["delay_s"] + t["device_energy_j"]) / 2 for t in terms]
    assert gain.rewards == pytest.approx(expected, abs=1e-9)
    assert terms == [info["terms"] for info in plain.infos]
    assert 0 < gain.metrics["completed"] < gain.metrics["generated"]
    assert sum(gain.rewards) + MISSED * gain.metrics["generated"] == pytest.approx(
        sum(plain.rewards)
    )
    np.testing.assert_array_equal(gain.observations, plain.observations)


def test_doing_nothing_earns_nothing():
    env = make(UPLINK, reward="gain")
    assert not any(play(env, idle(env)).rewards)


def test_a_batch_pays_what_one_environment_does():
    envs, env = gym.make_vec(IDS[0], 2, scenario=UPLINK, reward="gain"), make(UPLINK, reward="gain")
    act = waves(env.action_space)
    envs.reset(seed=0)
    rewards = [envs.step(np.tile(act(None), (2, 1)))[1][0] for _ in range(UPLINK.time.slots)]
    assert rewards == play(env, waves(env.action_space)).rewards


def test_individual_gains_add_up():
    env = parallel_env(UPLINK, agents="all", rewards="individual", reward="gain")
    env.reset(seed=0)
    acts, total = {name: waves(env.action_space(name)) for name in env.agents}, 0.0
    while env.agents:
        total += sum(env.step({name: act(None) for name, act in acts.items()})[1].values())
    metrics = env.metrics()
    assert total == pytest.approx(metrics["objective"] - MISSED * metrics["generated"])


def test_without_an_objective_it_is_system_utility():
    assert make(reward="gain").reward_kind == "system"
