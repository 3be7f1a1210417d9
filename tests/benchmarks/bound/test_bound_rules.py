"""The bound under objectives, batteries, channels, split tasks and random starts."""

import numpy as np
import pytest

from support import random_scenario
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


@pytest.mark.parametrize("seed", range(SEED, SEED + 12))
def test_no_play_passes_the_bound_under_any_rules(seed):
    rng = np.random.default_rng(seed)
    scenario = random_scenario(rng)
    env, bound = UAVMECEnv(scenario), upper_bound(scenario, seed)
    for name in POLICY_NAMES:
        policy = make_policy(name, env)
        policy.reset(seed=seed)
        assert total(env, seed, policy) <= bound, name

    def hostile(_):
        return np.clip(rng.normal(0, 1, env.action_space.shape), -1, 1).astype(np.float32)

    assert total(env, seed, hostile) <= bound
