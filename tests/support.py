"""Helpers that several test files share."""

import itertools
import subprocess
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import gymnasium as gym
import numpy as np

from uavmec_gym import InputError, Scenario
from uavmec_gym._env.spaces import as_numpy
from uavmec_gym._hooks.layout import layout_of
from uavmec_gym._scenario.setting import make_rules

ROOT = Path(__file__).parent.parent
LAYERS = ("uavmec_gym", "policies", "train", "benchmarks")
SOURCES = [path for layer in LAYERS for path in sorted((ROOT / layer).rglob("*.py"))]
PRESETS = ("paper", "congested", "hotspots", "city", "endurance", "uplink", "slotted")
IDS = ("UAVMEC-v0", "UAVMEC-Flight-v0", "UAVMEC-Offload-v0")
SHORT = {"time": {"epochs": 4}}
USUAL_WEIGHTS = {
    "system_utility": 1,
    "service_utility": 1,
    "completed": 1,
    "missed": -5,
    "delay_s": -0.5,
    "mbit": 1,
    "gigacycles": 1,
    "device_energy_j": -0.5,
    "server_energy_j": -0.01,
    "flight_energy_j": -0.01,
}

ODD = {
    "one device": {"devices": {"count": 1}, "tasks": {"arrival_prob": 0.5}},
    "no UAV": {"uavs": {"count": 0}},
    "no station": {"stations": {"xy_m": []}},
    "no server": {"uavs": {"count": 0}, "stations": {"xy_m": []}},
    "no tasks": {"tasks": {"arrival_prob": 0}},
    "a task every slot": {"tasks": {"arrival_prob": 1}, "devices": {"count": 5}},
    "weights of 0": {group: {"weight": 0} for group in ("devices", "stations", "uavs")},
    "weights of 1": {group: {"weight": 1} for group in ("devices", "stations", "uavs")},
    "one slot": {"time": {"slots_per_epoch": 1, "epochs": 1}, "tasks": {"arrival_prob": 1}},
    "no range": {"stations": {"range_m": 0}, "uavs": {"range_m": 0}},
    "an empty battery": {"stations": {"battery_kj": 0}, "uavs": {"battery_kj": 0.674}},
    "every new rule": {
        "market": False,
        "objective": {"delay_s": -1, "missed": -4, "flight_energy_j": -1e-3, "service_utility": 1},
        "tasks": {"arrival_prob": 0.2, "divisible": True},
        "stations": {"battery_kj": 0.5, "channels": 1},
        "uavs": {"battery_kj": [0.7, 1.5], "channels": 2, "start_xy_m": "random"},
    },
    "the field's rules": {
        "market": False,
        "carry_over": False,
        "objective": {"delay_s": -1, "missed": -9},
        "tasks": {"arrival_prob": [0, 0.4], "deadline_s": "unlimited", "must_run": True},
        "stations": {"queue": True, "cores": 1},
        "uavs": {"end_xy_m": "anywhere", "range_m": 300},
        "channel": {"reference_gain_db": -50, "fading": False, "always_los": True},
    },
    "queues with every limit": {
        "market": False,
        "objective": {"delay_s": -1, "missed": -9},
        "tasks": {"arrival_prob": 0.2, "divisible": True},
        "stations": {"queue": True, "cores": 1, "channels": 3, "battery_kj": 30},
        "uavs": {"queue": True, "cores": 1, "battery_kj": 3, "end_xy_m": "anywhere"},
    },
    "devices without a CPU": {
        "objective": {"mbit": 1},
        "devices": {"cpu_ghz": 0},
        "tasks": {"arrival_prob": 0.2, "deadline_s": "unlimited"},
    },
    "many UAVs bound for one point": {
        "area_m": [200, 200],
        "time": {"epochs": 8},
        "uavs": {"count": 12, "end_xy_m": [[100, 100]] * 12},
    },
}


class Episode(NamedTuple):
    observations: list
    rewards: list
    infos: list
    actions: list

    @property
    def metrics(self):
        return self.infos[-1]["metrics"]

    def total(self, prefix):
        return sum(v for info in self.infos for k, v in info.items() if k.startswith(prefix))


def make(scenario="paper", env_id="UAVMEC-v0", **options):
    return gym.make(env_id, scenario=scenario, **options).unwrapped


def odd(name):
    return Scenario.load(Scenario(**SHORT), **ODD[name])


def play(env, policy, seed=0):
    observation, _ = env.reset(seed=seed)
    if hasattr(policy, "reset"):
        policy.reset(seed=seed)
    episode, terminated = Episode([observation], [], [], []), False
    while not terminated:
        observation, reward, terminated, truncated, info = env.step(action := policy(observation))
        assert not truncated
        for column, value in zip(
            episode, (observation, reward, info, as_numpy(action).copy()), strict=True
        ):
            column.append(value)
    return episode


def idle(env):
    return lambda _: np.zeros(env.action_space.shape, np.float32)


def rules_of(**keys):
    return make_rules(Scenario(**keys)).view(np.recarray)[0]


def record_of(dtype, **values):
    record = np.zeros(1, dtype).view(np.recarray)[0]
    for name, value in values.items():
        record[name] = value
    return record


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=400, **options)


def hostile(env, rng):
    """Return a policy that changes every so often between ways of breaking the rules."""
    scenario, size = env.scenario, env.action_space.shape[0]
    flight_end = size - layout_of(scenario).control_count
    tasks_end = flight_end - 2 * scenario.uavs.count
    clock, state = itertools.count(), {}

    def act(observation):
        if next(clock) % 25 == 0:
            state.update(style=rng.integers(4), flight=rng.integers(4))
        action = rng.uniform(-1, 1, size)
        action = [action, np.sign(action), action * 1e6, np.ones(size)][state["style"]]
        rows = action[:tasks_end].reshape(scenario.device_count, -1)
        rows[rng.random(len(rows)) < 0.9, :2] = -1  # so that tasks reach the servers
        view = env.view(observation)
        if state["flight"] and len(view.uavs) and view.slots_to_move == 0:
            here = np.stack([view.uavs["x_m"], view.uavs["y_m"]], axis=1)
            home = np.stack([view.uavs["destination_x_m"], view.uavs["destination_y_m"]], axis=1)
            move = [None, here.mean(axis=0) - here, here - home, -here][state["flight"]]
            step_m = scenario.uavs.max_speed_mps * scenario.time.epoch_s
            action[tasks_end:flight_end] = move.ravel() / step_m
        return action

    return act


def random_scenario(rng):
    """Return a small scenario. Draws whose routes cannot be flown are drawn again."""
    while True:
        try:
            keys = _random_keys(rng)
            if rng.random() < 0.75:
                _add_rules(rng, keys)
            if rng.random() < 0.6:
                _add_field_rules(rng, keys, share=rng.choice([0.15, 0.5]))
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "this objective is best met")
                return Scenario(**keys)
        except InputError as error:
            if "uavs." not in str(error):
                raise


def _add_rules(rng, keys):
    """Switch on a mix of the rules that are off by default, each about half the time."""

    def pick(*values):
        return values[rng.integers(len(values))]

    time, uavs = keys["time"], keys["uavs"]
    hover_kj = 0.16849 * time["slot_s"] * time["slots_per_epoch"] * time["epochs"]
    tight, ample = hover_kj * 1.0001, [1.3 * hover_kj, 3 * hover_kj + 1]
    uavs["battery_kj"] = pick("unlimited", "unlimited", "unlimited", tight, ample, ample)
    keys["stations"]["battery_kj"] = pick("unlimited", "unlimited", "unlimited", 0, [0.01, 2], 50)
    for group in (uavs, keys["stations"]):
        group["channels"] = pick("unlimited", "unlimited", 1, 3)
        group["bandwidth_mhz"] = pick(0.3, 10)
    keys["market"] = pick(True, False, False)
    keys["tasks"]["divisible"] = not keys["market"] and pick(True, True, False)
    if rng.random() < 0.3:
        uavs.update(start_xy_m="random", end_xy_m="auto")
    if rng.random() < 0.6:
        terms = rng.choice(list(USUAL_WEIGHTS), rng.integers(1, 6), replace=False).tolist()
        keys["objective"] = {t: USUAL_WEIGHTS[t] * pick(1, 1, 1, 0.1, 7, -0.5) for t in terms}


def _add_field_rules(rng, keys, share):
    """Switch on each of the field's standard rules in some share of the cases."""
    rules = {
        ("tasks", "must_run"): True,
        ("tasks", "deadline_s"): "unlimited",
        ("tasks", "arrival_prob"): [0, rng.choice([0.1, 1])],
        ("uavs", "end_xy_m"): "anywhere",
        ("uavs", "queue"): True,
        ("stations", "queue"): True,
        ("devices", "cpu_ghz"): 0,
        ("channel", "reference_gain_db"): rng.choice([-30, -50, -90]),
        ("channel", "fading"): False,
        ("channel", "always_los"): True,
    }
    for (group, key), value in rules.items():
        if rng.random() < share:
            keys[group][key] = value
            if key == "queue":
                keys["market"], keys[group]["cores"] = False, 1
    keys["carry_over"] = bool(rng.random() > share)
    if keys["devices"]["cpu_ghz"] == 0:
        weights = keys.get("objective", {})
        keys["objective"] = {t: w for t, w in weights.items() if "utility" not in t} or {"mbit": 1}
    if keys["tasks"]["deadline_s"] == "unlimited":  # nothing expires, so queues grow long
        keys["time"]["epochs"] = min(keys["time"]["epochs"], 20)


def _random_keys(rng):
    def pick(*values):
        return values[rng.integers(len(values))]

    def server():
        return {
            "cpu_ghz": pick(0.5, [1, 5], [10, 40], 5000),
            "cores": pick(1, [1, 3], [2, 10]),
            "weight": pick(0, 1, [0, 1], [0, 1]),
            "range_m": pick("unlimited", "unlimited", 30, 200),
        }

    area_m = np.array([pick(40, 300, 1000), pick(100, 1000)])
    count = pick(0, 1, 2, 4, 9)
    one_point = np.tile(rng.random(2).round() * area_m * pick(0.5, 1), (count, 1))
    return {
        "area_m": area_m,
        "capacitance": pick(0, 1e-28, 1e-27, 1e-25),
        "max_price_per_ghz": pick(0.01, 1, 1, 50),
        "time": {
            "slot_s": pick(0.05, 0.1, 0.3, 1),
            "slots_per_epoch": pick(1, 3, 10),
            "epochs": pick(1, 8, 20, 40),
        },
        "devices": {
            "count": pick(1, 3, 12, 40),
            "weight": pick(0, 1, [0, 1], [0, 1]),
            "cpu_ghz": pick([0.5, 1], [0.1, 10]),
            "budget": pick(0.5, 20),
            "hotspots": pick(0, 2),
            "mean_speed_mps": pick([0, 1], 500),
        },
        "tasks": {
            "arrival_prob": pick(0, 0.03, 0.2, 0.2, 1),
            "size_mbit": pick([1, 5], [1, 5], [0.001, 0.1], 30),
            "deadline_s": pick([0.1, 5], [0.1, 5], 0.3, 20),
        },
        "stations": {"xy_m": rng.random((pick(0, 1, 3), 2)) * area_m, **server()},
        "uavs": {
            "count": count,
            "start_xy_m": pick("auto", rng.random((count, 2)) * area_m),
            "end_xy_m": pick("auto", one_point, rng.random((count, 2)) * area_m),
            "max_speed_mps": pick(5, 30, 30, 200),
            "safe_distance_m": pick(0, 10, 10, 35),
            **server(),
        },
        "channel": {"uav_los_nakagami": pick(3, 0.7), "uav_nlos_exponent": pick(2, 2.7)},
    }
