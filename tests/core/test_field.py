"""The field's standard rules, on cases worked by hand."""

import numpy as np
import pytest

from flat import COSTS, delays, one_station, send, step
from support import idle, make, play
from uavmec_gym import InputError, Scenario
from uavmec_gym.policies import StraightFlight, make_policy


@pytest.mark.parametrize(("carry_over", "backlog_s", "last_s"), [(True, 0.7, 0.8), (False, 0, 0.4)])
def test_the_worked_queue(tmp_path, carry_over, backlog_s, last_s):
    rows = ["0,0,0.2,20000", "0,1,0.1,60000", f"0,2,1.5,{2000 / 1.5}", f"1,0,0.3,{1000 / 0.3}"]
    path = tmp_path / "tasks.csv"
    path.write_text("\n".join(["time_s,device,size_mbit,cycles_per_bit", *rows]))
    env, seen = one_station(stations={"queue": True}, tasks={"file": path}, carry_over=carry_over)
    seen, refused = step(env, seen, offload=send(0, 1, 2, ghz=0.0))
    server = env.view(seen).servers[0]
    assert not refused
    assert (server["idle_cores"], server["free_ghz"]) == (1, 10)
    assert server["backlog_s"] == pytest.approx(backlog_s) == 4 * seen[-1]
    step(env, seen, offload=send(0))
    assert delays(env) == pytest.approx([0.6, 1.2, 1.7, last_s])
    assert env.record()["tasks"][["start_s", "cpu_ghz"]].tolist() == [(0, 10)] * 3 + [(1, 10)]


def test_a_queue_goes_by_the_scores():
    env, seen = one_station(stations={"queue": True})
    action = env.view(seen).action(offload=send(0, 1, 2))
    action[2::5] = 0.2, 0.9, 0.5
    env.step(action)
    assert delays(env)[:3] == pytest.approx([1.9, 1.3, 1.6])


def test_a_kept_share_shortens_the_upload_but_not_the_wait():
    env, seen = one_station(stations={"queue": True}, tasks={"divisible": True})
    step(env, seen, offload=send(0, 1), keep={0: 0.25, 1: 0.25})
    assert delays(env)[:2] == pytest.approx([0.75 + 0.225, 0.75 + 2 * 0.225])


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"tasks": {"deadline_s": 1.7}}, "deadline"),
        ({"stations": {"battery_kj": 0.899}}, "no_energy"),  # each takes 300 J, and none is slowed
        ({"stations": {"channels": 2}}, "no_channel"),
    ],
)
def test_what_a_queue_refuses(keys, reason):
    env, seen = one_station(**keys | {"stations": {"queue": True, **keys.get("stations", {})}})
    assert step(env, seen, offload=send(0, 1, 2))[1] == {f"refused_{reason}": 1}


def test_an_upload_to_a_queue_frees_its_channel_when_it_ends():
    env, seen = one_station(stations={"queue": True, "channels": 3, "bandwidth_mhz": 0.6})
    seen, _ = step(env, seen, offload=send(0, 1))
    assert env.view(seen).servers["idle_channels"] == 1
    assert env.view(step(env, seen)[0]).servers["idle_channels"] == 3


def test_without_carry_over_all_is_free_again_and_the_delay_counts_whole():
    env, seen = one_station(carry_over=False, stations={"channels": 1, "bandwidth_mhz": 0.5})
    view = env.view(step(env, seen, local=[0], offload=send(1, ghz=2.5))[0])
    assert view.servers[["free_ghz", "idle_cores", "idle_channels"]].tolist() == [(10, 1, 1)]
    assert not view.devices["cpu_wait_s"].any()
    assert delays(env)[:2] == pytest.approx([3, 2 + 1.2])


def test_a_task_that_must_run_tries_its_choices_then_its_device_and_is_then_dropped():
    env, seen = one_station(tasks={"must_run": True})
    action = env.view(seen).action(offload=send(0, 1), drop=[2])
    action[[0, 2, 7]] = 1, 0.4, 0.5  # device 0's score for dropping does not put it first
    seen, _, _, _, info = env.step(action)
    assert info["refused_no_core"] == 1
    assert step(env, seen)[1] == {}
    outcomes = ["local", "offloaded", "local", "dropped", "local", "dropped"]
    assert env.record()["tasks"]["outcome"][:6].tolist() == outcomes


def test_without_a_deadline_nothing_expires_and_satisfaction_is_1():
    env, seen = one_station(tasks={"deadline_s": "unlimited"}, objective={"service_utility": 1})
    assert np.isinf(env.view(seen).devices["deadline_s"]).all()
    assert seen.max() < 2
    info = env.step(env.view(seen).action(offload=send(0, ghz=1e-3)))[4]
    assert (info["reward_satisfaction"], delays(env)[0]) == (1, pytest.approx(3001, rel=1e-3))
    assert play(env, idle(env)).metrics["waiting"] == 12


@pytest.mark.parametrize(("gain_db", "refused"), [(-60, {}), (-61, {"refused_out_of_range": 1})])
def test_without_a_deadline_a_link_at_the_cap_is_still_refused(gain_db, refused):
    env, seen = one_station(
        tasks={"deadline_s": "unlimited"}, channel={"reference_gain_db": gain_db}
    )
    upload_s = 1 / np.log2(1 + 10 ** ((gain_db + 50) / 10))
    assert env.view(seen).upload_s[0, 0] == pytest.approx(min(upload_s, 8))
    assert step(env, seen, offload=send(0))[1] == refused


@pytest.mark.parametrize("deadline_s", [5, "unlimited"])
def test_a_device_without_a_cpu_keeps_nothing(deadline_s):
    tasks = {"divisible": True, "deadline_s": deadline_s}
    env, seen = one_station(devices={"cpu_ghz": 0, "weight": 0.5}, tasks=tasks)
    assert step(env, seen, local=[1], offload=send(0), keep={0: 1})[1] == {"refused_no_cpu": 1}
    assert env.record()["tasks"][["outcome", "kept_share"]][0].tolist() == ("offloaded", 0)
    assert np.isfinite(list(env.metrics().values())).all()


def test_each_device_draws_its_own_chance_of_a_task():
    keys = {"devices": {"count": 200}, "uavs": {"count": 0}, "time": {"epochs": 50}}
    env = make(record=True, tasks={"arrival_prob": [0.1, 0.5], "deadline_s": 0.1}, **keys)
    rates = []
    for seed in range(2):
        play(env, idle(env), seed)
        rates.append(np.bincount(env.record()["tasks"]["device"]) / 500)
    assert np.quantile(rates, [0.1, 0.5, 0.9]) == pytest.approx([0.14, 0.3, 0.46], abs=0.025)
    assert abs(np.corrcoef(rates)[0, 1]) < 0.25


def test_a_single_chance_stays_a_float(tmp_path):
    for value, kept in ((1, 1.0), ([0.1, 0.2], (0.1, 0.2))):
        Scenario(tasks={"arrival_prob": value}).save(tmp_path / "saved.toml")
        assert repr(Scenario.load(tmp_path / "saved.toml").tasks.arrival_prob) == repr(kept)


def test_the_gain_of_slotted_is_beta_over_the_squared_distance():
    env = make("slotted", uavs={"range_m": "unlimited"})
    view = env.view(env.reset(seed=0)[0])
    devices = view.devices[:, None]
    gaps_m2 = (devices["x_m"] - view.uavs["x_m"]) ** 2 + (devices["y_m"] - view.uavs["y_m"]) ** 2
    rate_mbps = np.log2(1 + 0.1 * 1e-5 / (gaps_m2 + 50**2) / 1e-13)
    assert view.upload_s == pytest.approx(devices["size_mbit"] / rate_mbps, rel=1e-5)


def test_uavs_that_end_anywhere_fly_on_to_the_end():
    env = make("slotted", record=True, time={"epochs": 4})
    episode = play(env, lambda seen: env.view(seen).action(velocity_mps=[[0, 20], [-20, 0]]))
    assert env.record()["uav_xy_m"][-1].tolist() == [[100, 280], [220, 200]]
    assert episode.total("flight_corrections") == 0


def test_the_reserve_of_a_uav_that_ends_anywhere_is_to_hover():
    env = make("slotted", uavs={"battery_kj": 12}, tasks={"arrival_prob": 0})
    seen, _ = env.reset(seed=0)
    seen = env.step(env.view(seen).action(velocity_mps=[[20, 0], [0, 0]]))[0]
    hover_kj, fast_kj = 0.168484, 0.178287
    spare_kj = [12 - fast_kj - 59 * hover_kj, 12 - 60 * hover_kj]
    assert env.view(seen).uavs["spare_kj"] == pytest.approx(spare_kj, abs=1e-4)


def test_straight_flight_hovers_where_there_is_no_landing_point():
    env = make(uavs={"end_xy_m": "anywhere"}, record=True, time={"epochs": 3})
    play(env, make_policy("tjcct", env, flight=StraightFlight(env)))
    starts = [[50, 900], [900, 900], [100, 100], [800, 1000]]
    assert env.record()["uav_xy_m"].tolist() == [starts] * 4


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"uavs": {"queue": True}}, "uavs.queue needs market = false and uavs.cores = 1"),
        ({"stations": {"queue": True}, "market": False}, "stations.queue needs stations.cores = 1"),
        ({"uavs": {"queue": True, "cores": 1}}, "uavs.queue needs market = false:"),
        ({"devices": {"cpu_ghz": 0}}, "needs an objective without system_utility"),
        ({"devices": {"cpu_ghz": 0}, "objective": {"service_utility": 1}}, "an objective without"),
        ({"devices": {"cpu_ghz": 0}, "objective": COSTS, "reward": "service"}, "Leave it out"),
        ({"devices": {"cpu_ghz": [0, 1]}}, "must be 0 for no CPU, or a number from 0.001"),
        ({"tasks": {"arrival_prob": [0.5, 0.1]}}, "low <= high"),
    ],
)
def test_an_impossible_mix_says_what_to_change(keys, message):
    with pytest.raises(InputError, match=message):
        make(**keys)


def test_a_file_may_not_have_deadlines_where_there_are_none(tmp_path):
    (tmp_path / "tasks.csv").write_text("time_s,deadline_s\n0,2\n")
    with pytest.raises(InputError, match="has deadlines"):
        Scenario(tasks={"file": tmp_path / "tasks.csv", "deadline_s": "unlimited"})
