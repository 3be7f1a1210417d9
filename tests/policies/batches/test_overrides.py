"""Whatever a user changes in a built-in policy or part counts in a batch, and in a partner."""

import functools
import inspect

import gymnasium as gym
import numpy as np
import pytest

from support import IDS
from uavmec_gym import Scenario, UAVMECEnv, UAVMECVectorEnv
from uavmec_gym.policies import POLICY_NAMES, TJCCT, Greedy, Lyapunov, make_policy
from uavmec_gym.policies._batches.base import Copies, batch_of

BUSY = Scenario(
    time={"epochs": 2, "slots_per_epoch": 4},
    devices={"count": 8},
    tasks={"arrival_prob": 0.6},
    objective={"system_utility": 1, "missed": -1},
)
PRICE = 1e6


def methods(thing):
    names = (name for kind in type(thing).__mro__[:-1] for name in vars(kind))
    return {name for name in names if inspect.isfunction(getattr(type(thing), name, None))}


def passing_on(function):
    return functools.wraps(function)(lambda *given, **named: function(*given, **named))


@pytest.mark.parametrize("name", sorted(set(POLICY_NAMES) - {"random"}))
def test_any_changed_method_rules_out_the_kernel(name, monkeypatch):
    policy = make_policy(name, BUSY)
    parts = (
        [policy.allocation, policy.offloading, policy.flight] if hasattr(policy, "flight") else []
    )
    for thing in (policy, *parts):
        kind = type(thing)
        for method in methods(thing):
            changed = passing_on(getattr(kind, method))
            owner = next(base for base in kind.__mro__ if method in vars(base))
            for change in (
                (thing, "__class__", type("Own", (kind,), {method: changed})),
                (owner, method, changed),
                (vars(thing), method, changed.__get__(thing)),
            ):
                with monkeypatch.context() as patch:
                    (patch.setitem if isinstance(change[0], dict) else patch.setattr)(*change)
                    assert isinstance(batch_of(policy, 1), Copies), change
    assert not isinstance(batch_of(policy, 1), Copies)
    policy.__class__ = type("OnlyNamed", (type(policy),), {})
    assert not isinstance(batch_of(policy, 1), Copies)


class Dear(Greedy):
    def _price_energy(self, arrays):
        self._ledger.joule_prices[:] = PRICE


def priced_by_hand():
    policy = Greedy(BUSY)
    policy._ledger.joule_prices[:] = PRICE
    return policy


def priced_in_a_closure():
    policy = Lyapunov(BUSY)
    policy._price_energy = lambda arrays: policy._ledger.joule_prices.fill(PRICE)
    return policy


def priced_in_a_script():
    script = {"policy": Lyapunov(BUSY)}
    exec(f"policy._price_energy = lambda _: policy._ledger.joule_prices.fill({PRICE})", script)
    return script["policy"]


class NoDeals(TJCCT):
    def _assign(self, view, cpu_ghz, price_per_ghz):
        super()._assign(view, 0 * cpu_ghz, price_per_ghz)


def part_without_deals():
    policy = TJCCT(BUSY)
    allocate = policy.allocation.allocate
    policy.allocation.allocate = lambda *given: [0 * each for each in allocate(*given)]
    return policy


CHANGED = {
    "subclass": lambda: Dear(BUSY),
    "array": priced_by_hand,
    "closure": priced_in_a_closure,
    "script": priced_in_a_script,
    "private step": lambda: NoDeals(BUSY),
    "part": part_without_deals,
}


def predicted(policy):
    envs = UAVMECVectorEnv(3, BUSY)
    observations, _ = envs.reset(seed=0)
    for _ in range(8):
        observations = envs.step(policy.predict(observations)[0])[0]
    return envs.metrics()["objective"].tolist()


def called(policy, seed):
    env = UAVMECEnv(BUSY)
    observation, _ = env.reset(seed=seed)
    for _ in range(8):
        observation = env.step(policy(observation))[0]
    return env.metrics()["objective"]


def partnered(policy, count, seed):
    envs = gym.make_vec(IDS[1], count, scenario=BUSY, partner=policy)
    envs.reset(seed=seed)
    return envs.step(np.zeros(envs.action_space.shape))[1].tolist()


@pytest.mark.parametrize("change", CHANGED)
def test_a_change_counts_in_every_world(change):
    make = CHANGED[change]
    stock = next(kind for kind in (Lyapunov, Greedy, TJCCT) if isinstance(make(), kind))
    assert predicted(make()) == [called(make(), seed) for seed in range(3)]
    assert partnered(make(), 3, 0) == [partnered(make(), 1, seed)[0] for seed in range(3)]
    assert np.not_equal(predicted(make()), predicted(stock(BUSY))).all()
    assert np.not_equal(partnered(make(), 3, 0), partnered(stock(BUSY), 3, 0)).all()
