"""A batch of a policy decides exactly as one policy for each world does."""

import pickle

import numpy as np
import pytest

from uavmec_gym import InputError, Scenario, UAVMECVectorEnv
from uavmec_gym.policies import POLICY_NAMES, TJCCT, DemandFlight, Greedy, make_policy
from uavmec_gym.policies._batches.base import Copies, batch_of

BUSY = {"time": {"epochs": 3}, "tasks": {"arrival_prob": 0.3}}
LIMITED = {"uavs": {"battery_kj": 0.8, "channels": 2}, "devices": {"count": 30}}
SCENARIOS = [Scenario.load("hotspots", **BUSY), Scenario.load("uplink", **BUSY, **LIMITED)]


@pytest.mark.parametrize("scenario", SCENARIOS, ids=["hotspots", "limits"])
@pytest.mark.parametrize("name", POLICY_NAMES)
def test_each_row_is_a_policy_of_its_own(name, scenario):
    size = 3 if name == "random" else 48  # enough for threads
    envs, worlds = UAVMECVectorEnv(size, scenario), np.arange(size)
    batch = batch_of(make_policy(name, scenario), size)
    singles = {b: make_policy(name, scenario) for b in (0, 1, size - 1)}
    batch.reset(worlds, range(size))
    for b, policy in singles.items():
        policy.reset(seed=b)
    observations, _ = envs.reset(seed=0)
    for slot in range(45):  # into the next episode
        if slot == 15:
            batch = pickle.loads(pickle.dumps(batch))
        actions = batch.act(observations, worlds)
        for b, policy in singles.items():
            np.testing.assert_array_equal(actions[b], policy(observations[b]))
        observations = envs.step(actions)[0]
    assert isinstance(batch, Copies) == (name == "random")


@pytest.mark.parametrize("name", ["tjcct", "lyapunov", "nearest"])
def test_tasks_and_flight_apart_make_the_whole_action(name):
    scenario, worlds = SCENARIOS[1], np.array([0, 2])
    envs = UAVMECVectorEnv(3, scenario)
    whole, tasks, flight = (batch_of(make_policy(name, scenario), 3) for _ in range(3))
    observations, _ = envs.reset(seed=0)
    for _ in range(30):
        actions = tasks.tasks(observations, worlds)
        flight.add_flight(observations, actions, worlds)
        np.testing.assert_allclose(actions, whole.act(observations, worlds), atol=1e-3)
        assert not actions[1].any()
        observations = envs.step(actions)[0]


class Idle(Greedy):
    def act(self, view):
        return view.action()


def test_a_subclass_or_another_part_is_not_replaced_by_the_kernel():
    envs = UAVMECVectorEnv(2, SCENARIOS[0])
    observations, _ = envs.reset(seed=0)
    assert not Idle(envs).predict(observations)[0].any()
    mixed, single = (TJCCT(envs, flight=DemandFlight(envs)) for _ in range(2))
    for _ in range(10):
        actions = mixed.predict(observations)[0]
        np.testing.assert_array_equal(actions[1], single(observations[1]))
        observations = envs.step(actions)[0]


def test_a_batch_outside_the_box_is_refused():
    envs = UAVMECVectorEnv(2, SCENARIOS[0])
    with pytest.raises(InputError, match="outside the observation space"):
        TJCCT(envs).predict(envs.reset(seed=0)[0] - 1)
    with pytest.raises(InputError, match="must have shape"):
        TJCCT(envs).predict(np.zeros((2, 5)))
