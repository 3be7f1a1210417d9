"""The bound under the rules that are off by default."""

import numpy as np
import pytest

from support import random_scenario
from uavmec_gym import InputError, Scenario
from uavmec_gym._env.single import UAVMECEnv
from uavmec_gym.benchmarks._bound import upper_bound
from uavmec_gym.policies import POLICY_NAMES, make_policy

SEED = 1_000_000


def total(env, seed, act):
    observation, _ = env.reset(seed=seed)
    earned = 0.0
    for _ in range(env.scenario.time.slots):
        observation, reward, *_ = env.step(act(observation))
        earned += reward
    return earned


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:this objective is best met")
@pytest.mark.parametrize("seed", range(SEED, SEED + 12))
def test_no_play_passes_the_bound_under_any_rules(seed):
    rng = np.random.default_rng(seed)
    no_queue = {group: {"queue": False} for group in ("stations", "uavs")}
    scenario = Scenario.load(random_scenario(rng), **no_queue)
    env, bound = UAVMECEnv(scenario), upper_bound(scenario, seed)
    for name in POLICY_NAMES:
        policy = make_policy(name, env)
        policy.reset(seed=seed)
        assert total(env, seed, policy) <= bound, name

    def hostile(_):
        return np.clip(rng.normal(0, 1, env.action_space.shape), -1, 1).astype(np.float32)

    assert total(env, seed, hostile) <= bound


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"tasks": {"must_run": False, "deadline_s": "unlimited"}},
        {"devices": {"cpu_ghz": 0}, "tasks": {"deadline_s": "unlimited"}},
        {"uavs": {"cores": 2}},
    ],
)
def test_where_flight_cannot_help_the_bound_is_just_above_greedy(keys):
    fixed = {"channel": {"reference_distance_m": 1000}, "time": {"epochs": 5}}
    free = Scenario.load("slotted", uavs={"range_m": "unlimited"}, **fixed)
    env = UAVMECEnv(free, **keys)
    best = max(total(env, SEED, make_policy(name, env)) for name in ("greedy", "generalist"))
    assert best < upper_bound(env.scenario, SEED) < 0.85 * best


def test_a_uav_that_need_not_return_can_reach_more():
    keys = {"uavs": {"start_xy_m": [[0, 0]], "count": 1}, "time": {"epochs": 20}}
    env = UAVMECEnv("slotted", **keys)
    homing = Scenario.load(env.scenario, uavs={"end_xy_m": "auto"})
    earned = total(env, SEED, make_policy("greedy", env))
    assert upper_bound(homing, SEED) < earned < upper_bound(env.scenario, SEED)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"uavs": {"queue": True, "cores": 1}}, r"does not cover uavs\.queue"),
        ({"tasks": {"deadline_s": "unlimited"}, "objective": {"delay_s": 1}}, "no upper bound"),
    ],
)
def test_what_the_proof_does_not_cover_is_refused_by_name(keys, message):
    with pytest.raises(InputError, match=message):
        upper_bound(Scenario.load("slotted", **keys), SEED)
