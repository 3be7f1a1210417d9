"""The shipped extensions, against values worked out another way."""

import ast
import inspect

import numpy as np
import pytest
from scipy import stats

import uavmec_gym
from flat import delays, one_station, send, step
from hooked import VARIANTS
from support import hostile, idle, make, play
from uavmec_gym import InputError, Scenario, check_extension
from uavmec_gym._hooks.chain import shipped
from uavmec_gym.policies import make_policy

WIDE = {"cores": 3}


@pytest.mark.parametrize("name", shipped())
def test_each_passes_the_check_and_is_short_and_public(name):
    time = {"slot_s": 0.25, "slots_per_epoch": 3, "epochs": 4}
    scenario = Scenario.load("slotted", stations={"xy_m": "auto"}, carry_over=True, time=time)
    for parameters in [{}, *([VARIANTS[name]] if name in VARIANTS else [])]:
        check_extension({name: parameters}, scenario)
    assert len(inspect.getsourcelines(shipped()[name])[0]) <= 60
    for node in ast.walk(ast.parse(inspect.getsource(inspect.getmodule(shipped()[name])))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("uavmec_gym"):
            assert {alias.name for alias in node.names} <= set(uavmec_gym.__all__)


def gains_over_the_plain(extension):
    """Return each observed link's gain as a multiple of one with an SNR of 1."""
    keys = {"devices": {"count": 100}, "time": {"epochs": 40}, "stations": {"bandwidth_mhz": 1e4}}
    env, _ = one_station(extensions=extension, **keys)
    uploads_s = [env.view(seen).upload_s for seen in play(env, idle(env)).observations[:-1]]
    return np.expm1(np.log(2) * 1e-4 / np.ravel(uploads_s))


def test_blockage():
    gains = gains_over_the_plain({"blockage": {"chance": 0.3, "loss_db": 10}})
    assert set(gains.round(4)) == {0.1, 1}
    assert np.mean(gains < 0.5) == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize("k", [0, 4])
def test_rician(k):
    amplitude = stats.rice(b=np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
    gains = gains_over_the_plain({"rician": {"k": k}})
    assert stats.kstest(np.sqrt(gains), amplitude.cdf).pvalue > 0.01


def test_shared_band_counts_one_that_is_refused():
    env, seen = one_station(extensions=["shared_band"], stations={"cores": 2})
    assert env.view(seen).upload_s.ravel() == pytest.approx([1] * 3)
    assert step(env, seen, offload=send(0, 1, 2, ghz=5.0))[1] == {"refused_no_core": 1}
    assert delays(env)[:2] == pytest.approx([3.6, 3.6])


def test_shared_band_by_claims():
    env, seen = one_station(extensions={"shared_band": {"by_control": True}}, stations=WIDE)
    step(env, seen, offload=send(0, 1, ghz=5.0), controls={"band_claim": [0.6, 0.2, 1]})
    assert delays(env)[:2] == pytest.approx([4 / 3 + 0.6, 4.6])


@pytest.mark.parametrize("name", ["shared_band", "equal_cpu"])
def test_those_who_share_have_no_link_to_a_second_server(name):
    env, seen = one_station(extensions=[name], stations={"xy_m": [[0, 0], [1, 1]]})
    action = env.view(seen).action(offload=send(0, 1))
    action[6 + 3] = 0.5
    env.step(action)
    assert env.record()["tasks"]["outcome"][:2].tolist() == ["offloaded", "waiting"]


def test_equal_cpu_shares_what_is_free():
    env, seen = one_station(extensions=["equal_cpu"], stations={"cores": 2})
    seen, _ = step(env, seen, offload=send(0, 1, 2, ghz=0.1))
    assert delays(env)[:2] == pytest.approx([1.9, 1.9])
    env, seen = one_station(extensions=["equal_cpu"], stations=WIDE, tasks={"deadline_s": 2.2})
    env.step(env.view(seen).action(offload=send(0, 1)))
    assert env.record()["tasks"]["cpu_ghz"][:2].tolist() == [5, 5]


def test_power_control():
    env, seen = one_station(extensions=["power_control"])
    step(env, seen, offload=send(0), controls={"power_share": 0.5})
    assert delays(env)[0] == pytest.approx(1 / np.log2(1.5) + 0.3)
    assert env.metrics()["device_energy_j"] == pytest.approx(0.05 / np.log2(1.5))


def test_cpu_control():
    env, seen = one_station(extensions=["cpu_control"])
    refused = step(env, seen, local=[0, 1], controls={"cpu_speed": [0.75, 0.5, 1]})[1]
    assert (delays(env)[0], refused) == (pytest.approx(4), {"refused_deadline": 1})
    assert env.metrics()["device_energy_j"] == pytest.approx(1e-27 * 0.75e9**2 * 3e9)


def climb(**keys):
    keys = {"time": {"epochs": 4}, "tasks": {"arrival_prob": 0}} | keys
    env = make("slotted", extensions={"altitude": {"low_m": 42, "high_m": 62}}, record=True, **keys)
    episode = play(env, lambda seen: env.view(seen).action(controls={"climb_mps": [5, -5]}))
    return env.record(), episode.metrics


def test_altitude_climbs_between_two_heights():
    record, metrics = climb()
    assert record["uav_height_m"].T.tolist() == [[50, 55, 60, 62, 62], [50, 45, 42, 42, 42]]
    assert metrics["climb_energy_j"] == 20 * 12


def test_altitude_climbs_only_as_far_as_a_battery_pays():
    hover_kj = 4 * 0.1684842
    record, metrics = climb(uavs={"battery_kj": hover_kj + 0.14})
    assert record["uav_height_m"][:, 0] == pytest.approx([50, 55, 57, 57, 57], abs=1e-3)
    assert record["charge_kj"][-1] == pytest.approx([0, 0.14], abs=1e-5)
    assert metrics["climb_energy_j"] == pytest.approx(140, abs=0.01)


def test_inertia_limits_acceleration_and_stops_at_the_border():
    uavs = {"start_xy_m": [[330, 200]], "count": 1}
    env = make("slotted", extensions=["inertia"], record=True, uavs=uavs, time={"epochs": 9})
    wishes = iter([20] * 6 + [-20] * 3)
    play(env, lambda seen: env.view(seen).action(velocity_mps=[[next(wishes), 0]]))
    speeds = np.diff(env.record()["uav_xy_m"][:, 0, 0])
    assert speeds == pytest.approx([5, 10, 15, 20, 20, 0, -5, -10, -15])


def test_relay_goes_through_the_best_uav_and_holds_none_of_its_channels():
    uavs = {"count": 1, "bandwidth_mhz": 4, "channels": 1}
    keys = {"uavs": uavs, "tasks": {"divisible": True}}
    env, seen = one_station(extensions={"relay": {"backhaul_mbps": 2}}, **keys)
    assert env.view(seen).upload_s[0] == pytest.approx([0.25 + 0.5, 0.25])
    refused = step(env, seen, offload={0: (0, 10.0, 0), 1: (1, 10.0, 0)}, keep={0: 0.2})[1]
    assert (delays(env)[0], refused) == (pytest.approx(0.8 * (0.25 + 0.5 + 0.3)), {})


def test_device_battery_stops_what_it_cannot_pay_for():
    battery = {"device_battery": {"capacity_j": 3.15, "harvest_w": 0}}
    env, seen = one_station(extensions=battery, carry_over=False)
    outcomes = []
    for decision in ({"local": [0]}, {"local": [0]}, {"offload": send(0)}, {"offload": send(0)}):
        seen, refused = step(env, seen, **decision)
        outcomes.append((bool(refused), round(env.view(seen).state["battery_j"][0], 4)))
    assert outcomes == [(False, 0.15), (True, 0.15), (False, 0.05), (True, 0.05)]


@pytest.mark.parametrize("order", [1, -1])
def test_no_device_overdraws_in_any_order_of_extensions(order):
    extensions = [
        {"device_battery": {"capacity_j": 1, "harvest_w": 0.05}},
        "shared_band",
        "cpu_control",
    ]
    env = make(
        "slotted", extensions=extensions[::order], record=True, uavs={"range_m": "unlimited"}
    )
    play(env, hostile(env, np.random.default_rng(0)))
    tasks, before_j = env.record()["tasks"], env.record()["states"]["battery_j"][:-1].ravel()
    speeds = env.record()["states"]["cpu_speed"][1:].ravel()
    spent_j = tasks["kept_share"] * tasks["gigacycles"] * speeds**2 + 0.1 * tasks["upload_s"]
    assert np.nanmax(spent_j - before_j) <= 1e-12
    assert 0.2 < np.isfinite(spent_j).mean() < 0.9


def test_device_battery_may_end_the_episode_and_counts_the_slots_lost():
    battery = {"device_battery": {"capacity_j": 3.5, "harvest_w": 0, "ends_when_empty": True}}
    env, _ = one_station(extensions=battery, objective={"slots_lost": -100})
    episode = play(env, lambda seen: env.view(seen).action(local=[0]))
    assert episode.rewards == pytest.approx([-3 - 2 * 9 - 300])


@pytest.mark.parametrize("offloaded_only", [False, True])
def test_fair_service_sums_to_jains_index(offloaded_only):
    fair = {"fair_service": {"offloaded_only": offloaded_only}}
    env = make("uplink", extensions=fair, record=True, time={"epochs": 10})
    metrics = play(env, make_policy("greedy", env)).metrics
    tasks = env.record()["tasks"][np.isfinite(env.record()["tasks"]["start_s"])]
    counted = tasks["size_mbit"] * (1 - tasks["kept_share"] if offloaded_only else 1)
    mbit = np.bincount(tasks["device"], counted, 20)
    assert metrics["service_fairness"] == pytest.approx(mbit.sum() ** 2 / (20 * mbit @ mbit))


@pytest.mark.parametrize(
    ("bandwidth_mhz", "starts_s"), [(1, [0, 1, 2, 3]), (0.5, [0, 2]), (0.4, [0, 3])]
)
def test_one_radio(bandwidth_mhz, starts_s):
    stations = {"cores": 9, "bandwidth_mhz": bandwidth_mhz}
    env, _ = one_station(extensions=["one_radio"], stations=stations, tasks={"deadline_s": 7})
    play(env, lambda seen: env.view(seen).action(offload=send(0, ghz=2.0)))
    tasks = env.record()["tasks"]
    assert tasks["start_s"][tasks["server"] == 0].tolist() == starts_s


def test_backlog_serves_a_pile_in_pieces():
    tasks = {"size_mbit": 3, "cycles_per_bit": 2000, "deadline_s": 1, "must_run": True}
    keys = {"tasks": tasks, "carry_over": False, "stations": {"bandwidth_mhz": 10}}
    env, _ = one_station(extensions={"backlog": {"piece_mbit": 2}}, **keys)
    episode = play(env, lambda seen: env.view(seen).action(offload=send(0)))
    piles = np.outer(range(5), [3 - 2, 3 - 0.5, 3 - 0.5])
    assert env.record()["states"]["pile_mbit"][:4] == pytest.approx(piles[:4] + 3)
    assert [info["terms"]["backlog_mbit"] for info in episode.infos] == pytest.approx(
        piles[1:].sum(1)
    )
    assert episode.metrics["completion_ratio"] == 1


@pytest.mark.parametrize(
    "keys",
    [
        {"blockage": {"chance": 1.5}},
        {"rician": {"k": -3}},
        {"power_control": {"least_share": 1}},
        {"altitude": {"low_m": 60}},
        {"altitude": {"max_climb_mps": 0}},
        {"inertia": {"max_acceleration_mps2": 0}},
        {"device_battery": {"capacity_j": 0}},
        {"backlog": {"piece_mbit": 0}},
    ],
    ids=str,
)
def test_an_impossible_parameter_is_named(keys):
    ((name, parameters),) = keys.items()
    with pytest.raises(InputError, match=rf"extensions\.{name}: .*{next(iter(parameters))}"):
        Scenario.load("slotted", extensions=keys)


@pytest.mark.parametrize(("name", "preset"), [("rician", "paper"), ("relay", "slotted")])
def test_a_pointless_use_warns(name, preset):
    with pytest.warns(UserWarning, match=name):
        Scenario.load(preset, extensions=[name])
