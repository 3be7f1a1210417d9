"""The records and tuples of arrays that hold the world.

Points and velocities on the ground are complex numbers, x + yj.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Record = Any  # one element of a structured array; kernels read its fields as attributes
Array = NDArray[Any]

FLOAT, INT, POINT = np.float64, np.int64, np.complex128

# Where a task goes. Servers are places 0, 1, ...
LOCAL, DROP, WAIT = -1, -2, -3
NONE = -1

OUTCOMES = ("waiting", "local", "offloaded", "dropped", "expired")
WAITING, RAN_LOCALLY, OFFLOADED, DROPPED, EXPIRED = range(len(OUTCOMES))


def fields(**types: Any) -> np.dtype[np.void]:
    """Return the structured type with these fields."""
    return np.dtype(list(types.items()), align=True)


def as_record(values: dict[str, Any]) -> Array:
    """Return an array of one record that holds numbers and pairs of numbers by name."""
    types = {
        name: (FLOAT, 2) if isinstance(value, tuple) else INT if isinstance(value, int) else FLOAT
        for name, value in values.items()
    }
    return np.array([tuple(values.values())], fields(**types))


# What a controller sees, each field with its unit in the observation. The units are powers of
# two, so that counts survive the trip through float32 exactly.
CLOCK_UNITS = {"slot": 1024, "slots_left": 1024, "slots_to_move": 16}
DEVICE_UNITS = {
    "x_m": 1024,
    "y_m": 1024,
    "present": 1,
    "cpu_ghz": 1,
    "power_w": 0.25,
    "weight": 1,
    "cpu_wait_s": 4,
    "queue_length": 4,
    "size_mbit": 4,  # this and the rest describe the oldest task, and are 0 without one
    "gigacycles": 4,
    "deadline_s": 4,
    "waited_s": 4,
}
SERVER_UNITS = {
    "x_m": 1024,
    "y_m": 1024,
    "height_m": 128,
    "is_uav": 1,
    "cpu_ghz": 32,
    "cores": 8,
    "weight": 1,
    "free_ghz": 32,
    "idle_cores": 8,
    "destination_x_m": 1024,
    "destination_y_m": 1024,
    "speed_mps": 32,
}
# Observed only at the servers that have such a limit, and infinite at the others.
LIMIT_UNITS = {"spare_kj": 32, "idle_channels": 4}
BACKLOG_UNIT_S = 4  # observed only at the servers that have a queue, and 0 at the others
CLOCK = fields(**dict.fromkeys(CLOCK_UNITS, FLOAT))
DEVICE = fields(**dict.fromkeys(DEVICE_UNITS, FLOAT))
SERVER = fields(**dict.fromkeys([*SERVER_UNITS, *LIMIT_UNITS, "backlog_s", "has_queue"], FLOAT))

# What a controller does not see.
QUEUE = fields(
    oldest=INT,  # ends of a linked list through the task pool
    newest=INT,
    arrival_prob=FLOAT,
    next_arrival_slot=INT,
    cpu_free_slot=INT,
    generated=INT,
    completed=INT,
    reward=FLOAT,  # the device's own part of the rewards so far
)
LOAD = fields(
    jobs=INT,
    next_release_slot=INT,
    reward=FLOAT,
    reserve_j=FLOAT,  # what its flight needs
)
MOTION = fields(velocity_mps=POINT, mean_velocity_mps=POINT, track=INT)
TASK = fields(
    size_mbit=FLOAT, gigacycles=FLOAT, deadline_s=FLOAT, arrival_slot=INT, serial=INT, next=INT
)
# `channel_slot` is when the upload frees its channel; 0 once it has, or if channels are unlimited.
JOB = fields(release_slot=INT, cpu_ghz=FLOAT, device=INT, channel_slot=INT)
EPISODE = fields(
    seed=np.uint64,
    fastest_ghz=FLOAT,
    next_task_row=INT,
    awake=INT,  # how many devices the batch's `awake` lists
    pool_used=INT,
    pool_free=INT,  # head of the list of reusable tasks
    generated=INT,
    completed=INT,
    dropped=INT,
    expired=INT,
    skipped=INT,
    missed=INT,  # as far as the rewards have counted them
    mbit=FLOAT,
    gigacycles=FLOAT,
    delay_s=FLOAT,
    device_utility=FLOAT,
    server_utility=FLOAT,
    service_utility=FLOAT,
    device_energy_j=FLOAT,
    server_energy_j=FLOAT,
    flight_energy_j=FLOAT,
    added_objective=FLOAT,  # the weighted terms of extensions
)
METRIC_NAMES = (
    "system_utility",
    "processing_rate_ghz",
    "mean_delay_s",
    "completion_ratio",
    "service_utility",
    "device_utility",
    "server_utility",
    "device_energy_j",
    "server_energy_j",
    "flight_energy_j",
    "fairness",
    "generated",
    "completed",
    "dropped",
    "expired",
    "waiting",
    "skipped",
    "mbit",
    "objective",
)

# One step's `info`.
REPORT = fields(
    reward_satisfaction=FLOAT,
    reward_device_energy=FLOAT,
    reward_device_payment=FLOAT,
    reward_server_income=FLOAT,
    reward_server_energy=FLOAT,
    refused_device_busy=INT,
    refused_out_of_range=INT,
    refused_no_core=INT,
    refused_no_cpu=INT,
    refused_deadline=INT,
    refused_no_price=INT,
    cpu_cuts=INT,
    flight_corrections=INT,
    reward_other_terms=FLOAT,
    refused_no_channel=INT,
    refused_no_energy=INT,
)
# What one step adds to each term of an objective, before the weights.
TERMS = fields(
    system_utility=FLOAT,
    service_utility=FLOAT,
    completed=INT,
    missed=INT,
    delay_s=FLOAT,
    mbit=FLOAT,
    gigacycles=FLOAT,
    device_energy_j=FLOAT,
    server_energy_j=FLOAT,
    flight_energy_j=FLOAT,
)
# The last task that a device started. Pictures and extensions read it.
STARTED = fields(
    slot=INT,
    place=INT,
    size_mbit=FLOAT,
    gigacycles=FLOAT,
    kept_share=FLOAT,
    cpu_ghz=FLOAT,
    upload_s=FLOAT,
    extra_delay_s=FLOAT,
    delay_s=FLOAT,
    device_energy_j=FLOAT,
    server_energy_j=FLOAT,
)
LOGGED_TASK = fields(
    device=INT,
    arrival_s=FLOAT,
    size_mbit=FLOAT,
    gigacycles=FLOAT,
    deadline_s=FLOAT,
    outcome=INT,
    server=INT,
    start_s=FLOAT,
    upload_s=FLOAT,
    cpu_ghz=FLOAT,
    price_per_ghz=FLOAT,
    finish_s=FLOAT,
    device_utility=FLOAT,
    server_utility=FLOAT,
    kept_share=FLOAT,
    extra_delay_s=FLOAT,
)


class Choice(NamedTuple):
    """Where a task goes, and on what terms."""

    place: int
    cpu_ghz: float
    price_per_ghz: float
    kept_share: float  # of a task that goes to a server: the part that stays on its device


class Scene(NamedTuple):
    """All that a controller knows in one slot."""

    rules: Record  # the scenario's constants, by the names in `_scenario.setting`
    clock: Record
    devices: Array  # (devices,)
    servers: Array  # (servers,), stations first
    upload_s: Array  # (devices, servers)
    extra_delay_s: Array  # the same where extensions add any, apart from the upload; else empty


class Airspace(NamedTuple):
    """The constants that a flight plan depends on."""

    area_m: tuple[float, float]
    epochs: int
    longest_move_m: float
    safe_distance_m: float
    ends_anywhere: bool = False  # older checkpoints hold an airspace without it


class Plan(NamedTuple):
    """Where each UAV has been, and a legal way home for all of them."""

    path: Array  # (UAVs, epochs + 1) points
    landed: Array  # (UAVs,) the last valid epoch of each path; the UAV stays there


class Setting(NamedTuple):
    """A scenario as arrays. Every episode shares it, and none changes it."""

    rules: Array  # (1,)
    stations: Array  # (stations,) points
    first_path: Array  # the plan at the start of an episode
    first_landed: Array
    tracks: Array  # (devices in the file, epochs + 1 or 1) points; empty without a file
    present_slots: Array  # (devices in the file, 2 × stays) first and last slot of each stay
    task_rows: Array  # (tasks in the file,)


class Batch(NamedTuple):
    """The state of many worlds. The first axis of every array counts the worlds."""

    clock: Array  # (worlds, 1)
    devices: Array
    servers: Array
    upload_s: Array
    episode: Array
    queues: Array
    motion: Array
    pool: Array
    jobs: Array
    loads: Array
    path: Array  # (worlds, 2, UAVs, epochs + 1): the held plan, then a draft
    landed: Array
    wake_slot: Array
    awake: Array  # (worlds, devices) those that needed a look in this slot come first
    best_score: Array
    started: Array
    log: Array


class World(NamedTuple):
    """One world of a batch."""

    scene: Scene
    episode: Record
    queues: Array  # (devices,)
    wake_slot: Array  # (devices,) when each next needs a look; most are idle most of the time
    pool: Array  # (most tasks that can wait at once,)
    jobs: Array  # (servers, most jobs); a server's running jobs come first
    loads: Array  # (servers,)
    started: Array  # (devices,), or empty where nothing reads it
    log: Array  # (most tasks in an episode,), or empty when not recording
    terms: Record  # those of this step; written only in a scenario with an objective
