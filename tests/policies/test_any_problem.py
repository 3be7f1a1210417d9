"""`edge`, and the second planners on problems far from the presets."""

import numpy as np
import pytest

from support import make, play
from uavmec_gym import Scenario
from uavmec_gym.policies import make_policy
from uavmec_gym.train._evolution.problems import random_problem

SEEDS = (1_000_000, 1_000_001)
SECOND = ("lyapunov2", "generalist2")
LONG_SLOTS = {"slot_s": 8, "slots_per_epoch": 1, "epochs": 30}
NARROW = {"channels": 1, "bandwidth_mhz": 1}
FREE_AGAIN = {
    "area_m": [100, 100],
    "objective": {"delay_s": -1, "completed": 10},
    "time": LONG_SLOTS,
    "devices": {"count": 4, "cpu_ghz": 0.2},
    "tasks": {
        "arrival_prob": 1,
        "size_mbit": [2.6, 3.1],
        "cycles_per_bit": 1000,
        "deadline_s": 7,
        "divisible": True,
    },
    "stations": {"xy_m": []},
    "uavs": {"count": 1, "cpu_ghz": 1.2, "cores": 1, **NARROW},
}
FEW_CHANNELS = {
    "area_m": [400, 400],
    "objective": {"delay_s": -0.5, "device_energy_j": -0.5, "missed": -5},
    "time": LONG_SLOTS,
    "devices": {"count": 30, "cpu_ghz": 1},
    "tasks": {"arrival_prob": 0.4, "size_mbit": [3, 4.5], "deadline_s": 3},
    "uavs": {"count": 2, "cpu_ghz": 20, "cores": 50, **NARROW},
}
PLENTY = {
    "objective": {"device_energy_j": -1, "missed": -10},
    "time": {"epochs": 20},
    "stations": {"xy_m": []},
    "uavs": {"cpu_ghz": 200, "cores": 20},
}


def objectives(scenario, names):
    env = make(scenario)
    return {
        name: sum(play(env, make_policy(name, env), seed).metrics["objective"] for seed in SEEDS)
        for name in names
    }


def is_behind(value, other, share):
    return value < other - share * abs(other)


@pytest.mark.parametrize("keys", [FREE_AGAIN, FEW_CHANNELS, PLENTY])
def test_no_rent_is_charged_for_what_is_plentiful_or_soon_free(keys):
    found = objectives(Scenario(market=False, **keys), ("nearest", *SECOND))
    assert not any(is_behind(found[name], found["nearest"], 0.02) for name in SECOND)


def test_the_second_planners_hold_on_random_problems():
    simple, losses, trailing = ("ls", "nearest", "random"), dict.fromkeys(SECOND, 0), 0
    for number in range(50):
        found = objectives(random_problem(np.random.default_rng([99, number])), simple + SECOND)
        for name in SECOND:
            losses[name] += is_behind(found[name], max(map(found.get, simple)), 0.05)
        trailing += is_behind(found["generalist2"], found["lyapunov2"], 0.02)
    assert max(losses.values()) <= 1
    assert trailing <= 5


def test_a_task_waits_for_a_busy_server_by_what_it_would_give_when_idle():
    # With hopes capped by the CPU that is free now, it is 4% behind its first version here.
    found = objectives(Scenario.load("congested"), ("generalist", "generalist2"))
    assert found["generalist2"] > found["generalist"]


def test_energy_is_dearer_at_a_server_that_meets_more_than_its_share_of_the_tasks():
    sites = np.random.default_rng(0).random((60, 2)) * 1000
    scenario = Scenario(
        market=False,
        area_m=[1000, 1000],
        objective={"delay_s": -1, "missed": -4},
        devices={"count": 50},
        stations={"xy_m": sites, "range_m": 30, "cpu_ghz": 4},
        uavs={"battery_kj": 20, "range_m": 300},
    )
    found = objectives(scenario, SECOND)
    assert found["generalist2"] > found["lyapunov2"]


def edge_tasks(**keys):
    env = make("slotted", record=True, **keys)
    play(env, make_policy("edge", env), SEEDS[0])
    return env.record(), env.record()["tasks"]


def test_edge_shares_the_nearest_server_evenly():
    stations = {"xy_m": [[100, 100], [300, 300]], "cpu_ghz": 60, "cores": 50, "bandwidth_mhz": 20}
    record, tasks = edge_tasks(uavs={"count": 0}, stations=stations)
    epochs = (tasks["start_s"] / Scenario.load("slotted").time.slot_s).round().astype(int)
    offsets = record["device_xy_m"][epochs, tasks["device"], None] - stations["xy_m"]
    assert (tasks["server"] == np.linalg.norm(offsets, axis=2).argmin(axis=1)).all()
    assert not tasks["kept_share"].any()
    groups = np.stack([tasks["start_s"], tasks["server"]])
    _, group, counts = np.unique(groups, axis=1, return_inverse=True, return_counts=True)
    assert counts.max() > 2
    np.testing.assert_allclose(tasks["cpu_ghz"], 60 / counts[group.ravel()], rtol=1e-4)


def test_edge_serves_as_many_as_a_crowded_server_can_and_never_runs_locally():
    _, tasks = edge_tasks(
        uavs={"count": 0},
        stations={"xy_m": [[200, 200]], "cpu_ghz": 3.5, "cores": 50, "bandwidth_mhz": 1000},
        tasks={
            "arrival_prob": 1,
            "size_mbit": 1,
            "cycles_per_bit": 1000,
            "deadline_s": 1,
            "must_run": False,
        },
    )
    served = tasks[tasks["outcome"] == "offloaded"]
    assert set(np.unique(served["start_s"], return_counts=True)[1]) == {3}
    assert "local" not in tasks["outcome"]


def test_edge_enters_a_queue_in_device_order_though_some_do_not_fit():
    stations = {"xy_m": [[200, 200]], "cpu_ghz": 3, "cores": 1, "queue": True, "bandwidth_mhz": 20}
    tasks = {"deadline_s": [0.2, 1], "must_run": False}
    env = make("slotted", record=True, uavs={"count": 0}, stations=stations, tasks=tasks)
    assert play(env, make_policy("edge", env), SEEDS[0]).total("refused_") == 0
    served = env.record()["tasks"][env.record()["tasks"]["outcome"] == "offloaded"]
    assert 100 < len(served) < 500
    assert (np.diff(np.sort(served, order=["start_s", "device"])["finish_s"]) > 0).all()
