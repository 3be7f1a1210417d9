"""Each step of the proof by itself, since the slack of one could hide a fault in another."""

import numpy as np
import pytest

from uavmec_gym import Scenario
from uavmec_gym._core.energy import flight_power_w
from uavmec_gym._env.single import UAVMECEnv
from uavmec_gym._scenario.setting import make_rules
from uavmec_gym.benchmarks._bound import best_case
from uavmec_gym.benchmarks._bound.hindsight import look_back
from uavmec_gym.benchmarks._bound.least_power import least_flight_power_w, most_flight_power_w
from uavmec_gym.benchmarks._bound.profits import CHANNELS, CORE, CPU, ENERGY, raise_profits

SEED = 1_000_000
BUSY = Scenario(
    area_m=[300, 300],
    time={"slots_per_epoch": 4, "epochs": 12},
    devices={"count": 10, "cpu_ghz": [1, 4], "speed_sigma_mps": 30},
    tasks={"arrival_prob": 0.3, "deadline_s": [0.1, 1.5]},
    uavs={"count": 2, "max_speed_mps": 60},
)
VARIANTS = {
    "plain": {},
    "short range": {"uavs": {"range_m": 90}, "stations": {"range_m": 90}},
    "weights of 1": {"devices": {"weight": 1}, "uavs": {"weight": 1}, "stations": {"weight": 1}},
    "dear energy": {"capacitance": 2e-26, "uavs": {"energy_kj": 0.4}},
    "cheap is better": {"max_price_per_ghz": 50, "devices": {"budget": 2}},
    "farther is better": {
        "channel": {"uav_los_exponent": 3, "uav_nlos_gain": 1, "uav_los_a": 60, "uav_los_b": 0.2}
    },
}


def hindsight(scenario, reward="system"):
    return look_back(UAVMECEnv(scenario, reward=reward, record=True), SEED)


def wild_episode(scenario, rng):
    """Return the record of random offers, under flight that holds each heading at full speed."""
    env = UAVMECEnv(scenario, record=True)
    env.reset(seed=SEED)
    headings = rng.choice([-1, 1], 2 * scenario.uavs.count)
    for _ in range(scenario.time.slots):
        rows = rng.uniform(-1, 1, (scenario.device_count, scenario.server_count + 4))
        rows[:, 0] = -1  # never drop
        rows[:, -1] = np.sign(rows[:, -1])  # an end of the price band
        if scenario.tasks.divisible:
            rows = np.column_stack([rows, rng.uniform(-1.2, 1, len(rows)).clip(-1)])
        env.step(np.concatenate([rows.ravel(), headings], dtype=np.float32))
    return env.record()


def rent_paid(task, record, rents, slot_s):
    start = round(task["start_s"] / slot_s)
    held = slice(start, int(np.ceil(task["finish_s"] / slot_s - 1e-6)))
    if task["outcome"] == "local":
        return rents[len(record["servers"]) + task["device"], held, CORE].sum()
    share = task["cpu_ghz"] / record["servers"]["cpu_ghz"][task["server"]]
    return (share * rents[task["server"], held, CPU] + rents[task["server"], held, CORE]).sum()


@pytest.mark.parametrize("variant", VARIANTS)
def test_no_started_task_gains_more_than_its_profit_at_any_rents(variant):
    scenario, rng = Scenario.load(BUSY, **VARIANTS[variant]), np.random.default_rng(SEED)
    past, gaps = hindsight(scenario), []
    for scale in (0, 0.01, 0.05, 0.2):
        rents = scale * rng.random((len(past.cores), scenario.time.slots, 2)) ** 3
        profits = np.zeros(len(past.windows))
        raise_profits(past, np.pad(rents.cumsum(axis=1), [(0, 0), (1, 0), (0, 0)]), profits)
        for record in (wild_episode(scenario, rng) for _ in range(5)):
            for task, profit in zip(record["tasks"], profits, strict=True):
                if task["outcome"] in ("local", "offloaded"):
                    rent = rent_paid(task, record, rents, scenario.time.slot_s)
                    gaps.append(profit - (task["device_utility"] + task["server_utility"] - rent))
    assert len(gaps) > 500
    assert -1e-12 <= min(gaps) < 0.05


@pytest.mark.parametrize("variant", ["plain", "short range", "farther is better"])
def test_no_upload_is_faster_than_its_best_case(variant):
    scenario, rng = Scenario.load(BUSY, **VARIANTS[variant]), np.random.default_rng(SEED)
    past, ratios = hindsight(scenario), {"station": [], "uav": []}
    # As record arrays, so that the kernels' helpers run as Python.
    past = past._make(a.view(np.recarray) if a.dtype.names else a for a in past)
    for tasks in (wild_episode(scenario, rng)["tasks"] for _ in range(6)):
        for index in np.flatnonzero(tasks["outcome"] == "offloaded"):
            slot, server = round(tasks["start_s"][index] / 0.1), int(tasks["server"][index])
            with np.errstate(over="ignore"):  # keys wrap around by design
                least_s = best_case.best_trade(past, int(index), slot, server).upload_s
            ratios["uav" if server else "station"].append(least_s / tasks["upload_s"][index])
    assert ratios["station"] == pytest.approx([1] * len(ratios["station"]), abs=1e-12)
    assert 0.9 < max(ratios["uav"]) <= 1


@pytest.mark.parametrize("max_speed_mps", [1, 10, 30, 300])
def test_least_flight_power_is_just_under_the_power_curve(max_speed_mps):
    speed = np.linspace(0, max_speed_mps, 1_000_001)
    induced = 21.992 * np.sqrt(np.sqrt(263.77 + speed**4 / 4) - speed**2 / 2)
    power_w = 79.856 * (1 + 3 * speed**2 / 120**2) + induced + 0.0092426 * speed**3
    least_w = power_w.min()
    rules = make_rules(Scenario(uavs={"max_speed_mps": max_speed_mps}))
    assert 0.995 * least_w < least_flight_power_w(rules) <= least_w
    assert power_w.max() <= most_flight_power_w(rules)


def test_a_uav_hovering_in_hindsight_draws_the_least_power():
    rules = hindsight(BUSY).rules.view(np.recarray)[0]
    assert flight_power_w(rules, 0.0) == least_flight_power_w(make_rules(BUSY))


def gain_less_rent(task, record, past, offer, rents, weights):
    """Return what a started task adds to an objective, less all its rents. Slots are 0.1 s."""
    start, j, kept = round(task["start_s"] / 0.1), task["server"], task["kept_share"]

    def held(host, resource, duration_s):
        return rents[host, start : start + int(np.ceil(duration_s / 0.1 - 1e-6)), resource].sum()

    here, away = kept * task["gigacycles"], (1 - kept) * task["gigacycles"]
    due = held(len(past.servers) + task["device"], CORE, here / offer["cpu_ghz"])
    per_cycle = past.rules["capacitance"].item() * 1e27
    server_j = per_cycle * task["cpu_ghz"] ** 2 * away
    device_j = per_cycle * offer["cpu_ghz"] ** 2 * here
    if task["outcome"] == "offloaded":
        device_j += offer["power_w"] * task["upload_s"]
        service_s = task["upload_s"] + away / task["cpu_ghz"]
        due += held(j, CORE, service_s) + held(j, CHANNELS, task["upload_s"]) / 2
        due += held(j, CPU, service_s) * task["cpu_ghz"] / record["servers"]["cpu_ghz"][j]
        due += rents[j, :, ENERGY].sum() * server_j / past.budgets_j[j]
    terms = {
        "system_utility": task["device_utility"] + task["server_utility"],
        "delay_s": task["finish_s"] - task["arrival_s"],
        "device_energy_j": device_j,
        "server_energy_j": server_j,
        "missed": -1,
    }
    return sum(weight * terms[term] for term, weight in weights.items()) - due


@pytest.mark.parametrize("is_split", [False, True])
@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize(
    "term", ["system_utility", "delay_s", "device_energy_j", "server_energy_j"]
)
def test_profits_hold_for_every_sign_with_limits_and_splits(term, sign, is_split):
    weights = {term: sign * (0.01 if term == "server_energy_j" else 1), "missed": -20}
    limits = {"channels": 2, "battery_kj": 3}
    scenario = Scenario.load(
        BUSY,
        objective=weights,
        market=not is_split,
        tasks={"divisible": is_split, "arrival_prob": 0.06},
        uavs=limits,
        stations=limits,
    )
    past, rng, gaps = hindsight(scenario, None), np.random.default_rng(SEED), []
    rents = 0.05 * rng.random((len(past.cores), scenario.time.slots, 4)) ** 3
    profits = np.zeros(len(past.windows))
    raise_profits(past, np.pad(rents.cumsum(axis=1), [(0, 0), (1, 0), (0, 0)]), profits)
    for record in (wild_episode(scenario, rng) for _ in range(8)):
        for task, offer, profit in zip(record["tasks"], past.offers, profits, strict=True):
            if task["outcome"] in ("local", "offloaded"):
                gaps.append(profit - gain_less_rent(task, record, past, offer, rents, weights))
    assert len(gaps) > 20
    assert min(gaps) >= -1e-9
