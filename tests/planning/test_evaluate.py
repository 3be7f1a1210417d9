"""`view.evaluate` says what the step of `view.action(place=...)` does."""

import numpy as np
import pytest

from hooked import hooked
from support import ODD, PRESETS, make, odd, random_scenario
from uavmec_gym import DROP, LOCAL, WAIT, Evaluation, InputError, Scenario
from uavmec_gym._env.single import simulator_of

NEAR = {"uavs": {"range_m": "unlimited"}}


def begun(scenario="slotted", seed=0, **keys):
    env = make(scenario, reward="gain", **keys)
    return env, env.view(env.reset(seed=seed)[0])


def candidates(rng, view, scenario, count=3):
    shape, servers = (count, len(view.devices)), view.servers["cpu_ghz"]
    place = rng.integers(WAIT, len(servers), shape)
    if len(servers):
        place = np.where(rng.random(shape) < 0.6, rng.integers(len(servers), size=shape), place)
    drawn = {"place": place}
    if len(servers) and rng.random() < 0.6:
        most = view.servers[rng.choice(["cpu_ghz", "free_ghz"])][place.clip(0)]
        drawn["cpu_ghz"] = most * rng.choice([0, 0.1, 1 / 3, 0.5, 1, 2, rng.random()], shape)
    if scenario.tasks.divisible and rng.random() < 0.8:
        drawn["keep"] = rng.choice([0, 1, 1 - 1e-9, rng.random(), rng.random()], shape)
    return drawn


def check_episode(scenario, seed, slots):
    """Play random candidates, and return how many tasks were offloaded."""
    rng, (env, view), offloaded = np.random.default_rng(seed), begun(scenario, seed), 0
    scenario = env.scenario
    for slot in range(min(slots, scenario.time.slots)):
        drawn = candidates(rng, view, scenario)
        found = Evaluation(*(each[-1] for each in view.evaluate(**drawn)))
        velocity = rng.normal(0, 10, (scenario.uavs.count, 2))
        action = view.action(**{k: v[-1] for k, v in drawn.items()}, velocity_mps=velocity)
        dropped = env.metrics()["dropped"]
        observation, reward, _, _, info = env.step(action)
        if scenario.objective:
            reward -= (
                scenario.objective.weights["flight_energy_j"] * info["terms"]["flight_energy_j"]
            )
        real = simulator_of(env).batch.started[0]
        started = (real["slot"] == slot) & (real["place"] >= LOCAL)
        np.testing.assert_array_equal(found.started, started)
        np.testing.assert_array_equal(found.place[started], real["place"][started])
        assert (found.place == DROP).sum() == env.metrics()["dropped"] - dropped
        assert (found.place[view.devices["queue_length"] == 0] == WAIT).all()
        for name in ("delay_s", "device_energy_j", "server_energy_j"):
            wanted = np.where(started, real[name], 0)
            np.testing.assert_allclose(getattr(found, name), wanted, rtol=2e-3, atol=1e-9)
        assert found.gain == pytest.approx(reward, rel=1e-4, abs=1e-4)
        view, offloaded = env.view(observation), offloaded + (found.place >= 0).sum()
    return offloaded


@pytest.mark.parametrize("preset", PRESETS)
def test_a_step_pays_the_gain_on_a_preset(preset):
    assert check_episode(preset, 0, 25) > 0


@pytest.mark.parametrize("name", ODD)
def test_a_step_pays_the_gain_in_an_odd_scenario(name):
    check_episode(odd(name), 0, 12)


@pytest.mark.parametrize(
    "seeds", [range(25), pytest.param(range(25, 300), marks=pytest.mark.slow)], ids=str
)
def test_a_step_pays_the_gain_under_every_key(seeds):
    counts = [check_episode(random_scenario(np.random.default_rng(s)), s, 15) for s in seeds]
    assert sum(counts) > 3 * len(seeds)


@pytest.mark.parametrize("stations", [{"battery_kj": [0.01, 0.1]}, {}], ids=["energy", "CPU"])
def test_no_task_without_a_deadline_starts_on_what_rounding_leaves(stations):
    scenario = Scenario(
        objective={"delay_s": -1, "missed": -9},
        market=False,
        tasks={"arrival_prob": 1, "deadline_s": "unlimited"},
        stations={"cores": 30, **stations},
        uavs={"count": 0},
    )
    for seed in range(12):
        env, view = begun(scenario, seed)
        asked = {"place": np.zeros(30, int), "cpu_ghz": view.servers["free_ghz"][0] / 2}
        found = view.evaluate(**asked)
        assert 1 <= found.started.sum() <= 2
        assert env.step(view.action(**asked))[1] == pytest.approx(found.gain, rel=1e-4)


def test_tasks_that_are_sent_share_evenly():
    env, view = begun(tasks={"arrival_prob": 0.8}, uavs={"cores": 10, **NEAR["uavs"]}, seed=1)
    devices, has_task = view.devices, view.devices["queue_length"] > 0
    stays = has_task.argmax()
    sent = has_task & (np.arange(10) != stays)
    assert 2 < has_task.sum() < 10
    found = view.evaluate(np.zeros(10, int), keep={stays: 1})
    each_ghz = 10 / sent.sum()
    delay_s = view.upload_s[:, 0] + devices["gigacycles"] / each_ghz
    assert found.place.tolist() == np.where(sent, 0, np.where(has_task, LOCAL, WAIT)).tolist()
    assert found.delay_s[sent] == pytest.approx(delay_s[sent], rel=1e-5)
    assert found.device_energy_j[sent] == pytest.approx(0.1 * view.upload_s[sent, 0])
    joules = each_ghz**2 * devices["gigacycles"]
    assert found.server_energy_j[sent] == pytest.approx(joules[sent], rel=1e-5)
    costs = 0.5 * (found.delay_s + found.device_energy_j).sum()
    assert found.gain == pytest.approx(2 * has_task.sum() - costs)
    assert env.step(view.action(place=[0] * 10, keep={stays: 1}))[1] == pytest.approx(found.gain)


@pytest.mark.parametrize("count", [3, 7, 300])
def test_rounding_cuts_no_even_share(count):
    uavs = {"cores": 300, "cpu_ghz": [400, 900], **NEAR["uavs"]}
    env, view = begun(devices={"count": count}, uavs=uavs, tasks={"deadline_s": 5})
    found = view.evaluate(np.ones(count, int))
    info = env.step(view.action(place=np.ones(count, int)))[4]
    assert (found.place == 1).all()
    assert info["cpu_cuts"] == info["refused_no_cpu"] == 0
    granted = simulator_of(env).batch.started["cpu_ghz"]
    np.testing.assert_allclose(granted, view.servers["cpu_ghz"][1] / count, rtol=1e-4)


def test_a_refused_task_counts_as_a_sharer_and_runs_on_its_device_if_it_must():
    view = begun(**NEAR, tasks={"deadline_s": 5})[1]
    found = view.evaluate([0] * 10)
    assert found.place.tolist() == [0] * 5 + [LOCAL] * 5
    assert found.server_energy_j[:5] == pytest.approx(view.devices["gigacycles"][:5], rel=1e-5)
    assert view.evaluate([[WAIT] * 10, [DROP] * 10]).started.all()


def test_the_price_is_the_end_of_the_band_that_gains_more():
    ends = set()
    for budget in (5, 100):
        keys = {"tasks": {"arrival_prob": 1}, "stations": {"weight": 0.5}}
        env, view = begun("paper", devices={"weight": 0.5, "budget": budget}, **keys)
        alone = np.where(np.eye(30), 0, WAIT)
        i = view.evaluate(alone, cpu_ghz=5).gain.argmax()
        band, rewards = view.price_band(i, 0, 5), []
        for price in band:
            rewards.append(env.step(view.action(offload={i: (0, 5, price)}))[1])
            env.reset(seed=0)
        assert view.evaluate(alone[i], 5).gain == pytest.approx(max(rewards), rel=1e-5)
        ends.add(np.argmax(rewards))
    assert ends == {0, 1}


def test_a_server_that_is_out_takes_nothing():
    outage = hooked(server_ghz=lambda world, ghz: ghz * [0, 1])
    env, view = begun(**NEAR, extensions=[outage])
    for cpu_ghz in (None, 0, 3):
        found = view.evaluate([0] * 10, cpu_ghz)
        assert (found.place == LOCAL).all()
    assert env.step(view.action(place=[0] * 10))[1] == pytest.approx(found.gain)


def test_arguments_broadcast_and_the_view_stays():
    view, rng = begun(**NEAR)[1], np.random.default_rng(0)
    before = [each.copy() for each in (view.devices, view.servers, view.upload_s)]
    place, cpu_ghz = rng.integers(-1, 2, (2, 1, 10), np.int8), rng.uniform(1, 3, (3, 1))
    found = view.evaluate(place, cpu_ghz, 0.25)
    one = view.evaluate(place[1, 0].tolist(), [cpu_ghz[2, 0]] * 10, dict.fromkeys(range(10), 0.25))
    assert [each.shape for each in found] == [(2, 3, 10)] * 5 + [(2, 3)]
    np.testing.assert_equal([each[1, 2] for each in found], list(one))
    assert isinstance(one.gain, float)
    assert view.evaluate(np.zeros((4, 0, 10), int), 2).gain.shape == (4, 0)
    view.mean_rate_mbps([[1, 2], [3, 4]])
    np.testing.assert_equal([view.devices, view.servers, view.upload_s], before)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"place": [2] * 10}, "below 2, or LOCAL, DROP or WAIT, not 2"),
        ({"place": [-4] * 10}, "not -4"),
        ({"place": np.full(10, 2**64 - 1, np.uint64)}, "place must hold"),
        ({"place": [0.5] * 10}, "whole numbers"),
        ({"place": [True] * 10}, "whole numbers"),
        ({"place": 0}, r"shape \(\.\.\., 10\)"),
        ({"place": [0] * 9}, r"shape \(\.\.\., 10\)"),
        ({"cpu_ghz": [1] * 9 + [np.nan]}, "cpu_ghz must hold finite numbers from 0 up, not nan"),
        ({"cpu_ghz": np.inf}, "not inf"),
        ({"cpu_ghz": -1}, "not -1"),
        ({"cpu_ghz": "2"}, "cpu_ghz must"),
        ({"cpu_ghz": [1, 2]}, "do not broadcast"),
        ({"keep": 1.5}, "shares from 0 to 1"),
        ({"keep": {10: 0.5}}, "device must"),
        ({"cpu_ghz": np.ones((10**4, 1, 1)), "keep": np.ones((10**4, 1))}, "fewer candidates"),
    ],
)
def test_bad_candidates_are_refused(keys, message):
    view = begun()[1]
    for method in (view.evaluate, view.action):
        with pytest.raises(InputError, match=message):
            method(**{"place": [0] * 10} | keys)


def test_arguments_that_do_not_go_together_are_refused():
    view, place = begun()[1], [0] * 10
    for older in ({"local": np.array([0])}, {"drop": iter([1])}, {"offload": {0: (0, 1, 0)}}):
        with pytest.raises(InputError, match="place decides every task"):
            view.action(place=place, **older)
    for keys in ({"cpu_ghz": 2}, {"keep": [0.5] * 10}):
        with pytest.raises(InputError, match="need place"):
            view.action(offload={0: (0, 1, 0)}, **keys)
    with pytest.raises(InputError, match="one candidate"):
        view.action(place=[place])
    with pytest.raises(InputError, match="divisible"):
        begun("paper")[1].evaluate([0] * 30, keep=0.5)


def test_the_mean_rate_is_that_of_a_step_without_fading_after_the_move():
    keys = {"devices": {"mean_speed_mps": 0, "speed_sigma_mps": 0}, "tasks": {"arrival_prob": 1}}
    keys |= {"time": {"slots_per_epoch": 1, "slot_s": 1}, "uavs": {"range_m": 300}}
    env, view = begun("paper", channel={"fading": False}, **keys)
    after = env.view(env.step(view.action(velocity_mps=[[15, 10]] * 4))[0])
    xy_m = np.stack([after.uavs["x_m"], after.uavs["y_m"]], axis=1)
    rates = begun("paper", **keys)[1].mean_rate_mbps([[xy_m + 1e4, xy_m]])
    assert rates.shape == (1, 2, 30, 5)
    assert not rates[0, 0, :, 1:].any()
    with np.errstate(divide="ignore"):
        upload_s = np.minimum(after.devices["size_mbit"][:, None] / rates[0, 1], 8)
    assert 0 < (rates[0, 1] == 0).sum() < 120
    np.testing.assert_allclose(upload_s, after.upload_s, rtol=1e-4)


def test_the_mean_rate_is_that_at_the_mean_of_many_fades():
    still = {"mean_speed_mps": 0, "speed_sigma_mps": 0, "count": 4}
    env, view = begun(devices=still, channel={"fading": True}, **NEAR)
    fork = env.fork(0, 2000)
    views = [fork.view(o) for o in fork.step(np.zeros(fork.action_space.shape))[0]]
    rates = np.array([each.devices["size_mbit"][:, None] / each.upload_s for each in views])
    mean = view.mean_rate_mbps(np.stack([view.uavs["x_m"], view.uavs["y_m"]], axis=1))
    np.testing.assert_allclose((2**rates).mean(axis=0), 2**mean, rtol=0.05)  # the band is 1 MHz
    assert (rates.mean(axis=0) < mean).all()


def test_the_mean_rate_goes_by_the_views_heights_and_powers():
    changed = hooked(height_m=lambda world, m: 2 * m, power_w=lambda world, w: w / 4)
    view = begun(extensions=[changed])[1]
    above = [[view.devices["x_m"][0], view.devices["y_m"][0]]] * 2
    assert view.mean_rate_mbps(above)[0] == pytest.approx(np.log2(1 + 0.025e-5 / 100**2 / 1e-13))
    assert begun(uavs={"count": 0})[1].mean_rate_mbps(np.zeros((3, 0, 2))).shape == (3, 10, 0)


def test_the_flight_power_is_what_a_move_costs():
    env, view = begun()
    info = env.step(view.action(velocity_mps=[[0, 0], [3, 4]]))[4]
    powers = view.flight_power_w([[0], [5]])
    assert powers.shape == (2, 1)
    assert powers.sum() == pytest.approx(info["terms"]["flight_energy_j"])
    assert view.flight_power_w(0) == pytest.approx(168.5, abs=0.05)


def test_bad_positions_and_speeds_are_refused():
    view = begun()[1]
    for bad in ([1, 2], [[1, 2]], [[1, 2], [3, np.nan]], None):
        with pytest.raises(InputError, match="uav_xy_m must"):
            view.mean_rate_mbps(bad)
    for bad in (-1, [np.inf], "fast"):
        with pytest.raises(InputError, match="speed_mps must"):
            view.flight_power_w(bad)
