"""Objectives, batteries, channels, split tasks and random starts, on cases worked by hand."""

import numpy as np
import pytest

from support import idle, make, play, record_of, rules_of
from uavmec_gym import InputError, Scenario
from uavmec_gym._core import objective, utility
from uavmec_gym._core.records import DEVICE, SERVER

SPLIT = {"market": False, "tasks": {"divisible": True}}
HOVER_W = 79.856 + 21.992 * 263.77**0.25


def one_station(*, stations=None, tasks=None, devices=None, **keys):
    """Return an environment whose devices get 3 gigacycles in every slot, beside one station."""
    return make(
        area_m=[10, 10],
        uavs={"count": 0},
        devices={"count": 3, "cpu_ghz": 0.8, "weight": 1, **(devices or {})},
        tasks={
            "arrival_prob": 1,
            "size_mbit": 4,
            "cycles_per_bit": 750,
            "deadline_s": 5,
            **(tasks or {}),
        },
        stations={"cpu_ghz": 16, "cores": 4, **(stations or {})},
        **{"market": False, "record": True, **keys},
    )


def step(env, observation, **decisions):
    observation, _, _, _, info = env.step(env.view(observation).action(**decisions))
    return observation, {k: v for k, v in info.items() if v and k.startswith(("refused", "cpu"))}


@pytest.mark.parametrize(
    ("kept", "delay_s", "device_j", "server_j", "slots"),
    [
        (0, 1.75, 0.08, 48, (0, 16, 8)),
        (0.25, 1.3625, 0.54, 36, (10, 12, 6)),
        (0.5, 2.075, 1, 24, (19, 8, 4)),
    ],
)
def test_the_worked_split(kept, delay_s, device_j, server_j, slots):
    rules = rules_of(**SPLIT)
    task = {"size_mbit": 4, "gigacycles": 3, "deadline_s": 5, "waited_s": 0.2}
    device = record_of(DEVICE, cpu_ghz=0.8, power_w=0.1, **task)
    whole = utility.trade_for(rules, device, record_of(SERVER, cpu_ghz=10), 0.8)
    trade = utility.split(rules, device, whole, kept)
    assert objective.trade_effect(trade, 4.0, 0.0)[1:] == pytest.approx(
        (delay_s, device_j, server_j)
    )
    held_s = (trade.kept_s, utility.service_s(trade, 4.0), trade.upload_s)
    assert tuple(utility.slots_held(rules, s) if s else 0 for s in held_s) == slots


def test_a_split_holds_the_device_and_is_whole_while_the_device_is_busy():
    env = one_station(tasks={"divisible": True})
    observation, _ = env.reset(seed=0)
    whole_s = env.view(observation).upload_s[0, 0]
    offers = {0: (0, 4.0, 0), 1: (0, 4.0, 0)}
    observation, _ = step(env, observation, offload=offers, keep={0: 0.25, 1: 1})
    assert env.view(observation).devices["cpu_wait_s"] == pytest.approx([0.9, 3.7, 0])
    step(env, observation, offload={0: (0, 4.0, 0)}, keep={0: 0.25})
    split, local, _, later = env.record()["tasks"][:4]
    assert (split["kept_share"], split["upload_s"]) == pytest.approx((0.25, 0.75 * whole_s))
    assert split["finish_s"] == pytest.approx(0.9375)
    assert (local["outcome"], later["outcome"], later["kept_share"]) == ("local", "offloaded", 0)


def test_a_link_too_slow_to_show_takes_no_share():
    env = one_station(tasks={"divisible": True}, stations={"bandwidth_mhz": 1e-4})
    observation, _ = env.reset(seed=0)
    assert step(env, observation, offload={0: (0, 16, 0)}, keep={0: 0.9})[1] == {
        "refused_deadline": 1
    }


@pytest.mark.parametrize(("divisible", "expired"), [(False, 3), (True, 0)])
def test_a_task_that_device_and_server_could_finish_together_does_not_expire(divisible, expired):
    env = one_station(tasks={"divisible": divisible, "deadline_s": 3 / 16.4})
    env.reset(seed=0)
    assert env.metrics()["expired"] == expired


def test_a_battery_cuts_the_cpu_and_then_refuses():
    env = one_station(stations={"battery_kj": 0.075})
    observation, _ = env.reset(seed=0)
    offers = dict.fromkeys(range(3), (0, 4.0, 0))  # 48 J each; 27 J pay for 3 GHz
    observation, counts = step(env, observation, offload=offers)
    assert counts == {"cpu_cuts": 1, "refused_no_energy": 1}
    assert env.record()["tasks"]["cpu_ghz"][:2] == pytest.approx([4, 3])
    assert env.view(observation).servers["spare_kj"] == pytest.approx([0], abs=1e-12)


def test_an_upload_holds_its_channel_until_it_ends():
    env = one_station(stations={"channels": 1, "bandwidth_mhz": 0.5})
    observation, _ = env.reset(seed=0)
    slots = int(np.ceil(env.view(observation).upload_s[0, 0] / 0.1))
    observation, counts = step(env, observation, offload=dict.fromkeys(range(2), (0, 1.0, 0)))
    assert (counts, slots > 2) == ({"refused_no_channel": 1}, True)
    for _ in range(slots - 1):
        assert env.view(observation).servers["idle_channels"] == [0]
        observation, _ = step(env, observation)
    assert env.view(observation).servers[["idle_channels", "idle_cores"]].tolist() == [(1, 3)]


def test_without_a_market_no_trade_is_refused_for_its_price():
    for market, counts in ((True, {"refused_no_price": 1}), (False, {})):
        env = one_station(stations={"weight": 0}, market=market)
        assert step(env, env.reset(seed=0)[0], offload={0: (0, 4.0, 0.5)})[1] == counts
    assert env.record()["tasks"]["price_per_ghz"][0] == 0


def test_the_reserve_is_the_flight_home_and_a_move_must_be_paid_for():
    keys = {"count": 1, "battery_kj": 10 * HOVER_W / 1000 + 0.05}
    env = make(uavs=keys, time={"epochs": 10, "slots_per_epoch": 1, "slot_s": 1})
    observation, _ = env.reset(seed=0)
    view = env.view(observation)
    assert view.servers["spare_kj"] == pytest.approx([np.inf, 0.05])
    # Out and back at 30 m/s takes 376 J more than hovering, and at half that speed less.
    observation, *_, info = env.step(view.action(velocity_mps=[[30, 0]]))
    assert (info["flight_corrections"], env.view(observation).uavs["speed_mps"]) == (1, [15])
    assert env.view(observation).uavs["spare_kj"] > 0.05


def test_the_least_battery_in_the_error_is_enough():
    with pytest.raises(InputError, match=r"^uavs.battery_kj: 5 kJ does not last") as error:
        Scenario(uavs={"battery_kj": [5, 50]})
    least_kj = float(str(error.value).split()[-2])
    env = make(uavs={"battery_kj": least_kj}, record=True)
    assert env.view(env.reset(seed=0)[0]).uavs["spare_kj"].min() < 0.001
    with pytest.raises(InputError, match="The least that would do"):
        Scenario(uavs={"battery_kj": least_kj - 0.001})


def test_missed_counts_the_reset_in_the_first_step_and_the_waiting_in_the_last():
    keys = {"objective": {"missed": -2}, "time": {"epochs": 1, "slots_per_epoch": 3}}
    hopeless, patient = one_station(tasks={"deadline_s": 0.01}, **keys), one_station(**keys)
    assert play(hopeless, idle(hopeless)).rewards == [-12, -6, 0]
    assert play(patient, idle(patient)).rewards == [0, 0, -18]


def test_an_explicit_reward_wins_over_the_objective():
    env = one_station(objective={"mbit": 1}, reward="service")
    _, reward, _, _, info = env.step(env.view(env.reset(seed=0)[0]).action(local=[0]))
    assert (reward, info["terms"]["mbit"]) == (pytest.approx(np.log(2.25) / np.log(6)), 4)
    assert env.metrics()["objective"] == 4


def test_random_starts_move_no_other_draw():
    keys = {"time": {"epochs": 2}, "area_m": [100, 60], "record": True}
    fixed, drawn = make(**keys), make(uavs={"start_xy_m": "random"}, **keys)
    for env in (fixed, drawn):
        play(env, idle(env))
    for name in ("devices", "servers", "device_xy_m"):
        np.testing.assert_array_equal(fixed.record()[name], drawn.record()[name])
    assert (
        fixed.record()["tasks"]["size_mbit"].tolist()
        == drawn.record()["tasks"]["size_mbit"].tolist()
    )
    starts = [drawn.view(drawn.reset(seed=seed)[0]).uavs for seed in range(300)]
    x_m, y_m = (np.array([each[axis] for each in starts]) for axis in ("x_m", "y_m"))
    assert (x_m.mean(), y_m.mean()) == pytest.approx((50, 30), abs=3)
    assert x_m.std(axis=0) == pytest.approx([100 / 12**0.5] * 4, rel=0.1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"objective": {"delay": -1}}, "Did you mean 'objective.delay_s'"),
        ({"objective": {"mbit": np.inf}}, "objective.mbit must be a finite number"),
        ({"tasks": {"divisible": True}}, "needs market = false"),
        ({"uavs": {"channels": 0}}, "uavs.channels must be a whole number from 1"),
        ({"uavs": {"start_xy_m": "random", "end_xy_m": [[1, 1]]}}, "returns to its start"),
        ({"area_m": [20, 20], "uavs": {"start_xy_m": "random"}}, "may have no room"),
    ],
)
def test_a_problem_that_cannot_be_posed_gets_one_message(keys, message):
    with pytest.raises(InputError, match=message) as error:
        Scenario(**keys)
    assert "\n" not in str(error.value)


def test_an_objective_of_costs_alone_gets_a_warning():
    with pytest.warns(UserWarning, match="serving nobody.*objective.missed"):
        Scenario(objective={"delay_s": -1, "flight_energy_j": -1})


def test_an_objective_merges_like_any_group(tmp_path):
    scenario = Scenario.load("uplink", objective={"missed": -9, "delay_s": None})
    assert scenario.objective.model_dump(exclude_none=True) == {
        "missed": -9,
        "device_energy_j": -0.5,
    }
    scenario.save(tmp_path / "mine.toml")
    assert Scenario.load(tmp_path / "mine.toml") == scenario


@pytest.mark.parametrize(
    ("divisible", "keep", "message"),
    [
        (False, {0: 0.5}, "tasks.divisible"),
        (True, {1: 0.5}, "is offloaded"),
        (True, {0: 2}, "0 to 1"),
    ],
)
def test_a_kept_share_that_would_not_count_is_refused(divisible, keep, message):
    env = one_station(tasks={"divisible": divisible})
    with pytest.raises(InputError, match=message):
        env.view(env.reset(seed=0)[0]).action(offload={0: (0, 4.0, 0)}, keep=keep)
