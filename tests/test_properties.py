"""Whatever the scenario and the actions, no rule is broken."""

import numpy as np
import pytest

from audit import audit
from soak import check_case
from support import IDS, ODD, SHORT, hostile, idle, make, odd, play, random_scenario
from uavmec_gym import Scenario
from uavmec_gym.policies import POLICY_NAMES, TJCCT, make_policy


@pytest.mark.parametrize("first_seed", range(0, 200, 25))
def test_hostile_actions_break_no_rule(first_seed):
    assert sum(check_case(seed) for seed in range(first_seed, first_seed + 25)) > 0


@pytest.mark.parametrize("name", POLICY_NAMES)
def test_what_a_policy_decides_is_carried_out(name):
    assert sum(check_case(seed, name) for seed in range(300, 340)) > 0


@pytest.mark.parametrize("case", ODD)
def test_odd_scenarios(case):
    env = make(odd(case), record=True)
    audit(env, play(env, hostile(env, np.random.default_rng(0))))
    for name in POLICY_NAMES:
        episode = play(env, make_policy(name, env))
        audit(env, episode)
        assert name == "random" or episode.total("refused_") + episode.total("cpu_cuts") == 0


@pytest.mark.parametrize("env_id", IDS[1:])
@pytest.mark.parametrize("case", ODD)
def test_every_id_runs_on_odd_scenarios(case, env_id):
    env = make(odd(case), env_id)
    env.action_space.seed(0)
    episode = play(env, lambda _: env.action_space.sample())
    assert all(each in env.observation_space for each in episode.observations)
    assert sum(episode.rewards) == pytest.approx(episode.metrics["objective"])
    assert episode.total("refused_") == 0


@pytest.mark.parametrize("seed", range(20))
def test_the_world_does_not_depend_on_the_actions(seed):
    rng = np.random.default_rng(seed)
    env = make(random_scenario(rng), record=True)
    records = []
    for policy in (idle(env), hostile(env, rng)):
        play(env, policy, seed)
        records.append(env.record())
    drawn = ["device", "arrival_s", "size_mbit", "gigacycles", "deadline_s"]
    assert records[0]["tasks"][drawn].tolist() == records[1]["tasks"][drawn].tolist()
    for key in ("devices", "servers", "device_xy_m"):
        np.testing.assert_array_equal(records[0][key], records[1][key])


def test_fading_does_not_depend_on_the_actions():
    env = make("congested", time={"epochs": 5})
    rng = np.random.default_rng(0)

    def busy(_):  # the UAVs hover, so that the links are the same
        return np.append(rng.uniform(-1, 1, 270), np.zeros(8))

    shared = 0
    for pair in zip(play(env, idle(env))[0], play(env, busy)[0], strict=True):
        one, other = map(env.view, pair)
        both = (one.devices["size_mbit"] > 0) & (other.devices["size_mbit"] > 0)
        rates = [v.devices["size_mbit"][both, None] / v.upload_s[both] for v in (one, other)]
        usable = np.maximum(one.upload_s, other.upload_s)[both] < 8
        np.testing.assert_allclose(rates[0][usable], rates[1][usable], rtol=1e-5)
        shared += usable.sum()
    assert shared > 500


def strange_observations(env, rng):
    """Yield noisy observations of an episode, and points from all over the box."""
    space, act = env.observation_space, make_policy("nearest", env)
    for true in play(env, act).observations[:40]:
        scale = rng.choice([1e-3, 1e-3, 0.05, 3])
        yield np.clip(true + rng.normal(0, scale, true.shape), space.low, space.high)
        wild = rng.choice([0, 1e-42, 1e-9, 0.5, 1, space.high[0]], true.shape)
        mixed = np.where(rng.random(true.shape) < rng.choice([0.02, 0.3, 1]), wild, true)
        mixed[2] *= rng.integers(2)  # often an epoch's last slot, so that the UAVs are steered
        yield mixed
    yield from (space.low, space.high, space.sample())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", POLICY_NAMES)
def test_any_point_of_the_box_gets_a_valid_action(name):
    stations = {"xy_m": [[100, 100], [500, 500], [900, 100]]}
    busy = Scenario(stations=stations, uavs={"count": 2}, tasks={"arrival_prob": 0.3}, **SHORT)
    rng = np.random.default_rng(0)
    for scenario in [busy, odd("every new rule"), *(random_scenario(rng) for _ in range(6))]:
        env = make(scenario)
        env.observation_space.seed(0)
        policy, points = make_policy(name, env), np.float32(list(strange_observations(env, rng)))
        assert all(policy(point) in env.action_space for point in points)
        if scenario is busy:
            for _ in range(3):
                assert all(action in env.action_space for action in policy.predict(points)[0])


def test_the_convex_solver_takes_any_point_of_the_box():
    env = make(odd("every new rule"))
    policy = TJCCT(env, solver="cvxpy")
    points = np.float32(list(strange_observations(env, np.random.default_rng(1))))
    assert all(policy(point) in env.action_space for point in points[:30])
