"""A scenario as the arrays and constants that kernels read."""

import math
from typing import Any

import numpy as np

from uavmec_gym._core import observation
from uavmec_gym._core.action import row_size
from uavmec_gym._core.population import watts
from uavmec_gym._core.radio import reference_gain
from uavmec_gym._core.records import POINT, Array, Setting, as_record
from uavmec_gym._data.inputs import TASK_ROW
from uavmec_gym._errors import InputError, check_choice
from uavmec_gym._hooks.chain import has_hook
from uavmec_gym._hooks.layout import layout_of
from uavmec_gym._points import as_points
from uavmec_gym._scenario.groups import FILE_KEYS, Group, Stations, Uavs
from uavmec_gym._scenario.mixes import NO_UTILITY
from uavmec_gym._scenario.model import Scenario, site_of
from uavmec_gym._scenario.objective import Objective
from uavmec_gym._scenario.site import task_values

REWARDS = ("system", "service")  # the two utilities
REWARD_KINDS = ("objective", "gain", *REWARDS)
LIMIT_KEYS = ("battery_kj", "channels", "queue")  # in the order in which they are observed
_SETTLED_BY_THE_SITE = {*FILE_KEYS, "count", "xy_m", "start_xy_m", "end_xy_m", "reference_gain_db"}
# Without deadlines, a link is unusable past this time and below this efficiency.
_LEAST_CAP_S, _LEAST_BITS_PER_HZ = 8.0, 1 / 8


def reward_kind(scenario: Scenario, reward: str | None) -> str:
    """Return which of `REWARD_KINDS` a `reward` argument comes to in a scenario."""
    if reward is not None:
        check_choice("reward", reward, REWARD_KINDS)
    if reward in REWARDS:
        if scenario.devices.cpu_ghz[0] == 0 or has_hook(scenario.extensions, "device_ghz"):
            raise InputError(
                f'reward="{reward}" needs devices.cpu_ghz above 0 and no hook device_ghz, since '
                f"{NO_UTILITY}. Leave it out, and the reward is the objective."
            )
        return reward
    return (reward or "objective") if scenario.objective else "system"


def reward_metric(kind: str) -> str:
    """Return the metric that an episode's rewards of one kind stand for."""
    return f"{kind}_utility" if kind in REWARDS else "objective"


def main_metric(scenario: Scenario, reward: str | None = None) -> str:
    """Return the metric that a scenario is judged by, or that a reward stands for there."""
    return reward_metric(reward_kind(scenario, reward))


def action_size(scenario: Scenario) -> int:
    """Return how many numbers an action has."""
    row = row_size(scenario.server_count, scenario.tasks.divisible)
    return scenario.device_count * row + 2 * scenario.uavs.count + layout_of(scenario).control_count


def blank_action(scenario: Scenario) -> Array:
    """Return the action in which tasks wait, UAVs hover and controls are at their defaults."""
    layout = layout_of(scenario)
    action = np.zeros(action_size(scenario), np.float32)
    action[len(action) - layout.control_count :] = layout.as_action(layout.of_controls("default"))
    return action


def action_columns(scenario: Scenario) -> dict[str, Array]:
    """Return (agents, size): the indices of each device's and each UAV's part of an action."""
    layout, devices, uavs = layout_of(scenario), scenario.device_count, scenario.uavs.count
    size = action_size(scenario)
    ours = np.arange(size - layout.control_count)
    tasks, flight = np.split(ours, [len(ours) - 2 * uavs])
    return {
        "devices": np.hstack([tasks.reshape(devices, -1), layout.set_by("device") + size]),
        "uavs": np.hstack([flight.reshape(uavs, 2), layout.set_by("uav") + size]),
    }


def observation_units(scenario: Scenario) -> Array:
    """Return the real value of 1 at each index of an observation."""
    limited = [len(limited_servers(scenario, key)) for key in LIMIT_KEYS]
    ours = observation.units(scenario.device_count, scenario.server_count, limited)
    return np.concatenate([ours, layout_of(scenario).units()])


def server_groups(scenario: Scenario) -> list[Stations | Uavs]:
    """Return each server's group of keys."""
    stations = scenario.server_count - scenario.uavs.count
    return [*[scenario.stations] * stations, *[scenario.uavs] * scenario.uavs.count]


def has_limit(group: Stations | Uavs, key: str) -> bool:
    """Return whether a kind of server has one of `LIMIT_KEYS`."""
    return getattr(group, key) not in ("unlimited", False)


def limited_servers(scenario: Scenario, key: str) -> list[int]:
    """Return the servers that have one of `LIMIT_KEYS`."""
    return [j for j, group in enumerate(server_groups(scenario)) if has_limit(group, key)]


def make_rules(scenario: Scenario, reward: str | None = None) -> Array:
    """Return a scenario's constants as one record: `uavs.height_m` becomes `uav_height_m`."""
    site, time, channel = site_of(scenario), scenario.time, scenario.channel
    mean_gigacycles = _mean_gigacycles(scenario)
    constants = {
        **_constants("", time),
        **_constants("device_", scenario.devices),
        **_constants("task_", scenario.tasks),
        **_constants("station_", scenario.stations),
        **_constants("uav_", scenario.uavs),
        **_constants("", channel),
        "area_m": site.airspace.area_m,
        "longest_move_m": site.airspace.longest_move_m,
        "uav_count": scenario.uavs.count,
        "capacitance": scenario.capacitance,
        "max_price_per_ghz": scenario.max_price_per_ghz,
        "slots": time.slots,
        "last_in_epoch": time.slots_per_epoch - 1,
        "epoch_s": time.epoch_s,
        "device_count": scenario.device_count,
        "station_count": len(site.stations),
        "action_row_size": row_size(scenario.server_count, scenario.tasks.divisible),
        "server_count": scenario.server_count,
        "observed_states": layout_of(scenario).observed_count,
        "noise_w": watts(channel.noise_dbm),
        "reference_gain": _reference_gain(scenario),
        "upload_cap_s": upload_cap_s(scenario),
        "mean_gigacycles": mean_gigacycles,
        "demand_ghz_per_device": mean_gigacycles * _tasks_per_device_slot(scenario) / time.slot_s,
        "has_tracks": scenario.devices.file is not None,
        "has_random_starts": scenario.uavs.start_xy_m == "random",
        "ends_anywhere": site.airspace.ends_anywhere,
        "carries_over": scenario.carry_over,
        "has_deadlines": scenario.tasks.deadline_s != "unlimited",
        "has_queues": bool(limited_servers(scenario, "queue")),
        "has_market": scenario.market,
        "has_objective": bool(scenario.objective),
        "has_limits": any(limited_servers(scenario, key) for key in ("battery_kj", "channels")),
        "mean_mbit": _mean_of(scenario, "size_mbit"),
        "mean_deadline_s": _usual_time_s(scenario, mean_gigacycles),
        **{f"weight_{term}": weight for term, weight in _weights(scenario, reward).items()},
    }
    if scenario.tasks.file:
        constants["task_arrival_prob"] = (0.0, 0.0)
    return as_record(constants)


def _constants(prefix: str, group: Group) -> dict[str, Any]:
    values = group.model_dump(exclude=_SETTLED_BY_THE_SITE)
    return {prefix + key: _as_constant(key, value) for key, value in values.items()}


def _as_constant(key: str, value: Any) -> Any:
    """Return a key's value in the one type that it has in every scenario's rules."""
    if value == "unlimited":
        return (math.inf, math.inf) if key in ("battery_kj", "deadline_s") else math.inf
    if key == "arrival_prob" and not isinstance(value, tuple):
        return value, value
    return float(value) if key == "channels" else value


def _reference_gain(scenario: Scenario) -> float:
    channel = scenario.channel
    if channel.reference_gain_db == "auto":
        return reference_gain(channel.carrier_ghz, channel.reference_distance_m)
    return float(10 ** (channel.reference_gain_db / 10))


def _weights(scenario: Scenario, reward: str | None) -> dict[str, float]:
    """Return the weights of our own terms: the rules have the same fields in every scenario."""
    given, kind = scenario.objective.weights, reward_kind(scenario, reward)
    weights = {term: given[term] for term in Objective.model_fields}
    if kind == "objective":
        return weights
    if kind == "gain":  # missed = generated − completed, and no action changes the first
        return weights | {"completed": weights["completed"] - weights["missed"], "missed": 0.0}
    return {term: float(term == reward_metric(kind)) for term in weights}


def _mean_of(scenario: Scenario, key: str) -> float:
    drawn = sum(getattr(scenario.tasks, key)) / 2
    return float(task_values(site_of(scenario).inputs, key, drawn).mean())


def _usual_time_s(scenario: Scenario, mean_gigacycles: float) -> float:
    """Return the mean deadline. Without any, policies plan by twice a task's time on a core."""
    if scenario.tasks.deadline_s != "unlimited":
        return _mean_of(scenario, "deadline_s")
    cores_ghz = [sum(group.cpu_ghz) / sum(group.cores) for group in server_groups(scenario)]
    return max(2 * mean_gigacycles / max(cores_ghz, default=math.inf), scenario.time.slot_s)


def longest_deadline_s(scenario: Scenario) -> float:
    """Return the longest deadline that a task can have."""
    if scenario.tasks.deadline_s == "unlimited":
        return math.inf
    inputs = site_of(scenario).inputs
    return float(task_values(inputs, "deadline_s", scenario.tasks.deadline_s[1]).max())


def upload_cap_s(scenario: Scenario) -> float:
    """Return the upload time of an unusable link: a power of two clearly above every deadline."""
    least_s = 1.001 * longest_deadline_s(scenario)
    if least_s == math.inf:
        sizes = task_values(site_of(scenario).inputs, "size_mbit", scenario.tasks.size_mbit[1])
        band_mhz = min((group.bandwidth_mhz for group in server_groups(scenario)), default=math.inf)
        slowest_s = sizes.max() / band_mhz / _LEAST_BITS_PER_HZ
        least_s = min(max(slowest_s, _LEAST_CAP_S), observation.HIGH)
    return float(2.0 ** math.ceil(math.log2(least_s)))


def _mean_gigacycles(scenario: Scenario) -> float:
    tasks, inputs = scenario.tasks, site_of(scenario).inputs
    sizes = task_values(inputs, "size_mbit", sum(tasks.size_mbit) / 2)
    cycles = task_values(inputs, "cycles_per_bit", sum(tasks.cycles_per_bit) / 2)
    return float((sizes * cycles).mean() / 1000)


def _tasks_per_device_slot(scenario: Scenario) -> float:
    inputs = site_of(scenario).inputs
    if inputs is None or inputs.tasks is None:
        return float(np.mean(scenario.tasks.arrival_prob))
    kept = 1.0 if inputs.track_xy_m is None else scenario.device_count / len(inputs.track_xy_m)
    count = np.where(inputs.tasks["device"] < 0, 1.0, kept).sum()
    return float(count / (scenario.time.slots * scenario.device_count))


def make_setting(scenario: Scenario, reward: str | None) -> Setting:
    """Return all that the core needs of a scenario."""
    site = site_of(scenario)
    tracks, present_slots = np.zeros((0, 1), POINT), np.zeros((0, 2), np.int64)
    task_rows = np.zeros(0, TASK_ROW)
    if site.inputs and site.inputs.track_xy_m is not None:
        tracks = as_points(site.inputs.track_xy_m)
        present_slots = np.array(site.inputs.present_slots, np.int64)
    if site.inputs and site.inputs.tasks is not None:
        task_rows = site.inputs.tasks
    arrays = (site.stations, *site.first_plan, tracks, present_slots, task_rows)
    return Setting(make_rules(scenario, reward), *map(for_kernels, arrays))


def for_kernels(array: Array) -> Array:
    """Return an array that is contiguous and writable: Numba types any other differently."""
    return np.require(array, requirements=["C", "A", "W"])
