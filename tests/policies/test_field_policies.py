"""The built-in policies and the partial forms under the field's standard rules."""

import numpy as np
import pytest

from support import IDS, make, odd, play
from uavmec_gym import Scenario, parallel_env
from uavmec_gym.policies import make_policy

PLANNERS = ("greedy", "lyapunov", "generalist")
QUEUES = {"queue": True, "cores": 1}


def plentiful(rng):
    """Return a problem in which every task could be served, and a miss is dear."""

    def pick(*values):
        return values[rng.integers(len(values))]

    servers = pick(QUEUES, {"cores": 100}) | {"cpu_ghz": pick(600, [300, 1000])}
    servers["bandwidth_mhz"] = pick(5, 20)
    costs = pick({"delay_s": -1}, {"device_energy_j": -1}, {"mbit": 1})
    return Scenario(
        area_m=[400, 400],
        market=False,
        carry_over=pick(True, False),
        objective=costs | {"missed": -20},
        time={"slot_s": pick(0.1, 1, 8), "slots_per_epoch": pick(1, 5), "epochs": 12},
        devices={"count": pick(4, 20), "cpu_ghz": pick(0, 0.2, 1)},
        tasks={
            "arrival_prob": pick(0.2, 1, [0.1, 0.6]),
            "size_mbit": pick([0.4, 1], [1, 3]),
            "deadline_s": pick("unlimited", 2, [1, 5]),
            "must_run": pick(True, False),
            "divisible": pick(True, False),
        },
        stations={"xy_m": pick([], "auto"), **servers},
        uavs={"count": pick(1, 3), "end_xy_m": pick("auto", "anywhere"), **servers},
    )


def played(name, scenario, seed=1_000_000, **options):
    env = make(scenario, record=True)
    return play(env, make_policy(name, env, **options), seed).metrics, env.record()


@pytest.mark.parametrize("name", PLANNERS)
def test_nearly_every_task_is_served_where_cpu_is_plentiful(name):
    for seed in range(30):
        metrics, _ = played(name, plentiful(np.random.default_rng(seed)))
        assert metrics["completion_ratio"] > 0.97, seed


@pytest.mark.parametrize("name", PLANNERS)
def test_a_queues_wait_sends_tasks_to_the_other_server(name):
    scenario = Scenario.load(
        "slotted",
        devices={"cpu_ghz": 0},
        tasks={"deadline_s": "unlimited"},
        stations={"xy_m": [[200, 200], [200, 200]], "cpu_ghz": 10, "bandwidth_mhz": 50, **QUEUES},
        uavs={"count": 0},
    )
    metrics, record = played(name, scenario)
    assert np.mean(record["tasks"]["server"]) == pytest.approx(0.5, abs=0.05)
    assert metrics["mean_delay_s"] < 0.6 * played("nearest", scenario)[0]["mean_delay_s"]


@pytest.mark.parametrize("name", PLANNERS)
@pytest.mark.parametrize("battery_kj", ["unlimited", 25])
def test_no_planner_flies_home_for_nothing(name, battery_kj):
    uavs = {"start_xy_m": [[0, 0], [20, 0]], "battery_kj": battery_kj}
    _, record = played(name, Scenario.load("slotted", uavs=uavs))
    offsets = record["uav_xy_m"][-1, :, None] - record["device_xy_m"][-1]
    assert (np.linalg.norm(record["uav_xy_m"][-1], axis=1) > 50).all()
    assert (np.linalg.norm(offsets, axis=-1).min(axis=1) < 100).all()


def test_tjcct_puts_several_tasks_in_a_queue_in_one_slot():
    scenario = Scenario.load("slotted", uavs=QUEUES | {"count": 1, "range_m": "unlimited"})
    _, record = played("tjcct", scenario, local_first=False)
    assert np.sum(record["tasks"]["outcome"] == "offloaded") > 3 * scenario.time.slots


@pytest.mark.parametrize("name", ["ecras", "ppo"])
def test_without_deadlines_no_policy_hands_out_a_sliver_of_cpu(name):
    scenario = Scenario.load("uplink", tasks={"deadline_s": "unlimited"})
    assert np.nanmin(played(name, scenario)[1]["tasks"]["cpu_ghz"]) >= 0.1


def test_offload_masks_what_must_run_forbids():
    env = make("slotted", IDS[2], record=True, tasks={"deadline_s": 0.6}, time={"epochs": 20})
    masks = []
    episode = play(env, lambda _: masks.append(env.action_masks()) or 0)
    masks, outcomes = np.array(masks), env.record()["tasks"]["outcome"]
    assert not masks[:, 0].any()
    assert (masks[:, 1] == ~masks[:, 2:].any(axis=1)).all()
    assert (outcomes == np.where(masks[:, 2], "local", "dropped")).all()
    assert np.isclose(episode.rewards, -2).tolist() == (outcomes == "dropped").tolist()


def test_local_views_show_backlogs_and_no_deadline():
    scenario = Scenario.load(odd("queues with every limit"), tasks={"deadline_s": "unlimited"})
    env, greedy = parallel_env(scenario, agents="all"), make_policy("greedy", scenario)
    env.reset(seed=0)
    rows = np.split(greedy(env.state()), np.cumsum([10] * 30 + [2] * 3))
    seen = env.step(dict(zip(env.agents, rows, strict=True)))[0]
    backlogs = make(scenario).view(env.state()).servers["backlog_s"] / 4
    assert backlogs.any()
    assert seen["device_0"][-5:] == pytest.approx(backlogs)
    assert [seen[f"uav_{u}"][-1] for u in range(4)] == pytest.approx(backlogs[1:])
    assert not any(seen[f"device_{i}"][11] for i in range(30))
