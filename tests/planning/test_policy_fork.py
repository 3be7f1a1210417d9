"""A policy forks the world that it plays in, or is told why it cannot."""

import copy
import gc
import pickle
import weakref

import gymnasium as gym
import numpy as np
import pytest

import uavmec_gym
from support import make, play
from uavmec_gym import LOCAL, InputError, Scenario
from uavmec_gym.benchmarks import Agent, compare
from uavmec_gym.policies import Policy

SHORT = Scenario.load("slotted", time={"epochs": 3})


class Peeks(Policy):
    """Runs all tasks locally, and checks that a fork pays for that what the view says."""

    def act(self, view):
        fork, place = self.fork(0, 2), [LOCAL] * len(view.devices)
        observations, _, _, _, infos = fork.step([action := view.action(place=place)] * 2)
        assert infos["terms"]["delay_s"] == pytest.approx([view.evaluate(place).delay_s.sum()] * 2)
        assert fork.view(observations[1]).slot == view.slot + 1
        return action


class Holder:
    """No `Policy` itself. Its inner one is made from the spare environment that it is given."""

    def __init__(self, env):
        env.reset(seed=99)
        self.env, self.inner = env, Peeks(env)

    def __call__(self, observation):
        return self.inner(observation)


def test_a_policy_forks_the_environment_that_it_was_made_from():
    env = gym.make("UAVMEC-v0", scenario=SHORT)
    assert len(play(env, Peeks(env)).rewards) == 3


def test_each_row_of_a_batch_forks_its_own_world():
    envs = gym.make_vec("UAVMEC-v0", 3, scenario=SHORT, autoreset_mode="SameStep")
    policy, (observations, _) = Peeks(envs), envs.reset(seed=0)
    for _ in range(5):
        observations = envs.step(policy.predict(observations)[0])[0]


def test_a_policy_is_told_that_a_last_observation_has_no_future():
    envs = gym.make_vec("UAVMEC-v0", 2, scenario=SHORT)
    policy, (observations, _) = Peeks(envs), envs.reset(seed=0)
    for _ in range(3):
        observations = envs.step(policy.predict(observations)[0])[0]
    with pytest.raises(InputError, match="slots_left"):
        policy.predict(observations)


@pytest.mark.parametrize("partner", [Peeks, Holder, Peeks(SHORT)], ids=["class", "inner", "made"])
def test_a_partner_forks_its_forms_world(partner):
    flight = make(SHORT, "UAVMEC-Flight-v0", partner=partner)
    flight.reset(seed=0)
    assert len(play(copy.deepcopy(flight), lambda _: np.zeros(4)).rewards) == 3
    envs = uavmec_gym.parallel_vector_env(2, SHORT, agents="devices", partner=partner)
    envs.reset(seed=0)
    for _ in range(5):
        envs.step(envs.action_space.sample())


@pytest.mark.slow
def test_a_comparison_gives_every_kind_of_entrant_the_world_that_is_played():
    other = make(SHORT)
    other.reset(seed=0)
    entrants = {
        "ls": "ls",
        "class": Peeks,
        "made elsewhere": Peeks(other),
        "inner": Holder,
        "agent": Agent(Peeks(SHORT), "UAVMEC-v0"),
    }
    results = compare(entrants, scenario=SHORT, seeds=2, jobs=1, progress=False)
    assert not results.failures
    assert len({results.mean(label).mean for label in entrants}) == 1


def test_a_policy_without_a_world_is_told():
    env = make(SHORT)
    observation, _ = env.reset(seed=0)
    linked = Peeks(env)
    linked(observation)
    copies = copy.deepcopy(linked), pickle.loads(pickle.dumps(linked))
    for policy in (Peeks(SHORT), Peeks(make(SHORT)), *copies):
        with pytest.raises(InputError, match="no running world"):
            policy(observation)


def test_a_stale_or_other_world_is_never_forked():
    env, other = make(SHORT), make(SHORT)
    policy, (observation, _) = Peeks(env), env.reset(seed=0)
    later = env.step(policy(observation))[0]
    calls = (
        lambda: policy.fork(0),
        lambda: policy.act(env.view(later)),
        lambda: policy(observation),
        lambda: policy(other.reset(seed=1)[0]),
        lambda: policy(later * 0.999),
    )
    for call in calls:
        with pytest.raises(InputError, match="present observation"):
            call()


def test_a_policy_does_not_hold_its_environment():
    env = make(SHORT)
    policy, alive = Peeks(env), weakref.ref(env)
    policy.predict(env.reset(seed=0)[0][None])
    assert b"Simulator" not in pickle.dumps(policy)
    del env
    gc.collect()
    assert alive() is None
