"""All of an episode that no action can change."""

from typing import NamedTuple

import numpy as np

from uavmec_gym._core.records import DEVICE, INT, Array, fields
from uavmec_gym._env.single import UAVMECEnv, simulator_of
from uavmec_gym._points import as_points
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.benchmarks._bound.least_power import least_flight_power_w, most_flight_power_w

# A task's device, and the slots in which it might start: from `first` to before `stop`.
WINDOW = fields(owner=INT, first=INT, stop=INT)

_BATTERY_ROUNDING = 1e-9  # of a charge, and in joules


class Hindsight(NamedTuple):
    """One seed's world. A *host* runs tasks: the servers come first, then the devices."""

    rules: Array  # (1,), with UAVs that always draw their least power
    dear_rules: Array  # (1,), with UAVs that always draw their most power
    seed: Array  # (1,) the key of the fading
    servers: Array  # as in slot 0
    budgets_j: Array  # (servers,) the most that each can spend on computing
    cores: Array  # (hosts,)
    tracks: Array  # (epochs + 1, devices) points
    offers: Array  # (tasks,) each task's device, showing that task; kernels move and age it
    windows: Array  # (tasks,)


def look_back(env: UAVMECEnv, seed: int) -> Hindsight:
    """Play an episode of a recording environment with no action, and return what it showed."""
    scenario, setting, batch = env.scenario, simulator_of(env).setting, simulator_of(env).batch
    env.reset(seed=seed)
    devices, servers = batch.devices[0].copy(), batch.servers[0].copy()
    reserve_j = batch.loads[0]["reserve_j"].copy()
    idle = np.zeros(env.action_space.shape or (), np.float32)
    for _ in range(scenario.time.slots):
        env.step(idle)
    record = env.record()
    least_w = least_flight_power_w(setting.rules)
    flight_j = np.where(
        servers["is_uav"], least_w * scenario.time.epochs * scenario.time.epoch_s, 0
    )
    charge_j = 1000 * servers["spare_kj"] + reserve_j
    return Hindsight(
        rules=_hovering_at(setting.rules, least_w),
        dear_rules=_hovering_at(setting.rules, most_flight_power_w(setting.rules)),
        budgets_j=np.maximum(charge_j - flight_j, 0) + _BATTERY_ROUNDING * (charge_j + 1),
        seed=batch.episode["seed"].copy(),
        servers=servers,
        cores=np.concatenate([servers["cores"], np.ones(len(devices))]),
        tracks=as_points(record["device_xy_m"]),
        offers=_offers(record["tasks"], devices),
        windows=_windows(record["tasks"], scenario),
    )


def _offers(tasks: Array, devices: Array) -> Array:
    offers = np.zeros(len(tasks), DEVICE)
    for name in ("cpu_ghz", "power_w", "weight"):
        offers[name] = devices[name][tasks["device"]]
    for name in ("size_mbit", "gigacycles", "deadline_s"):
        offers[name] = tasks[name]
    return offers


def _windows(tasks: Array, scenario: Scenario) -> Array:
    windows, time = np.zeros(len(tasks), WINDOW), scenario.time
    windows["owner"] = tasks["device"]
    windows["first"] = np.rint(tasks["arrival_s"] / time.slot_s)
    longest_wait = np.ceil(tasks["deadline_s"] / time.slot_s)
    if scenario.tasks.must_run and scenario.tasks.file is None:  # it is offered as it arrives
        longest_wait = np.zeros(len(tasks))
    windows["stop"] = np.minimum(windows["first"] + longest_wait + 1, time.slots)
    return windows


def _hovering_at(rules: Array, power_w: float) -> Array:
    """Return rules under which a hovering UAV draws a given power."""
    relaxed = rules.copy()
    relaxed["uav_blade_power_w"] = power_w
    relaxed["uav_induced_power_factor"] = 0.0
    return relaxed


def base_reward(past: Hindsight) -> float:
    """Return the most that an episode earns apart from the gains of the tasks that start."""
    rules = past.rules[0]
    weight = rules["weight_flight_energy_j"]
    power_w = (past.dear_rules if weight > 0 else past.rules)[0]["uav_blade_power_w"]
    flight_j = power_w * rules["uav_count"] * rules["epochs"] * rules["epoch_s"]
    return float(rules["weight_missed"] * len(past.windows) + weight * flight_j)
