"""All of an episode that no action can change."""

from typing import NamedTuple

import numpy as np

from uavmec_gym._core.records import DEVICE, INT, Array, fields
from uavmec_gym._env.single import UAVMECEnv, simulator_of
from uavmec_gym._points import as_points
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.benchmarks._bound.least_power import least_flight_power_w

# A task's device, and the slots in which it might start: from `first` to before `stop`.
WINDOW = fields(owner=INT, first=INT, stop=INT)


class Hindsight(NamedTuple):
    """One seed's world. A *host* runs tasks: the servers come first, then the devices."""

    rules: Array  # (1,), with UAVs that always draw their least power
    seed: Array  # (1,) the key of the fading
    servers: Array  # as in slot 0
    cores: Array  # (hosts,)
    tracks: Array  # (epochs + 1, devices) points
    offers: Array  # (tasks,) each task's device, showing that task; kernels move and age it
    windows: Array  # (tasks,)


def look_back(env: UAVMECEnv, seed: int) -> Hindsight:
    """Play an episode of a recording environment with no action, and return what it showed."""
    scenario, setting, batch = env.scenario, simulator_of(env).setting, simulator_of(env).batch
    env.reset(seed=seed)
    devices, servers = batch.devices[0].copy(), batch.servers[0].copy()
    idle = np.zeros(env.action_space.shape or (), np.float32)
    for _ in range(scenario.time.slots):
        env.step(idle)
    record = env.record()
    return Hindsight(
        rules=_at_least_power(setting.rules),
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
    windows["stop"] = np.minimum(windows["first"] + longest_wait + 1, time.slots)
    return windows


def _at_least_power(rules: Array) -> Array:
    """Return rules under which a hovering UAV draws no more than a real one does at any speed."""
    relaxed = rules.copy()
    relaxed["uav_blade_power_w"] = least_flight_power_w(rules)
    relaxed["uav_induced_power_factor"] = 0.0
    return relaxed
