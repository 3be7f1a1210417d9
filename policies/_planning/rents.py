"""What `greedy` and `lyapunov` charge a task for the things that it keeps from later ones."""

from typing import NamedTuple

from uavmec_gym._core import battery, radio
from uavmec_gym._core.jit import entry, inline
from uavmec_gym._core.records import Array, Record, Scene, as_record
from uavmec_gym._core.scene import SceneArrays
from uavmec_gym.policies._planning import options
from uavmec_gym.policies._planning.deals import places_left
from uavmec_gym.policies._planning.search import is_papers_problem
from uavmec_gym.policies._planning.worth import gross_worth, task_worth

# Chosen on seeds from 1,000,000, over the presets and mixes of their keys.
_FACTORS = {
    "is_second": 0.0,  # rents then follow the tasks' leads, and are for later slots only
    "cpu": 1.0,
    "core": 0.2,
    "channel": 0.07,
    "device": 0.03,
    "first_queue": 0.06,
    "queue_growth": 0.0025,
    "episode_growth": 0.0,
    "haste_out": 1.3,
    "haste_home": 0.75,
    "patience": 0.0,
}
FACTORS = as_record(_FACTORS)
SECOND_FACTORS = as_record(
    _FACTORS
    | {"is_second": 1.0, "cpu": 2.0, "patience": 1.0, "queue_growth": 0.0, "episode_growth": 0.3}
)

_TYPICAL_BITS_PER_HZ = 10


class Later(NamedTuple):
    """A typical later task at a server: what it gains there, and how long it holds things."""

    worth: float
    core_s: float
    channel_s: float


@inline
def tasks_per_device_s(rules: Record) -> float:
    """Return how often a device gets a task."""
    return float(rules.demand_ghz_per_device / rules.mean_gigacycles)


@inline
def tasks_per_server_s(rules: Record) -> float:
    """Return how often a server would get a task, if all shared them evenly."""
    return float(tasks_per_device_s(rules) * rules.device_count / rules.server_count)


@inline
def guessed(rules: Record, server: Record) -> Later:
    """Return a later task as the scenario alone suggests it."""
    rate_mbps = _TYPICAL_BITS_PER_HZ * radio.bandwidth_mhz(rules, server)
    channel_s = rules.mean_mbit / rate_mbps + rules.slot_s / 2
    return Later(gross_worth(rules, server), rules.mean_deadline_s, channel_s)


@inline
def expected(rules: Record, server: Record, memory: Record) -> Later:
    """Return a later task as a server has met them, or else a guess."""
    if not memory.count > 0:
        return guessed(rules, server)
    channel_s = min(memory.uploads_s / memory.count, rules.mean_deadline_s) + rules.slot_s / 2
    core_s = channel_s + rules.mean_gigacycles * server.cores / server.cpu_ghz
    core_s = min(core_s, rules.mean_deadline_s + rules.slot_s / 2)
    return Later(task_worth(rules, server, memory), core_s, channel_s)


@inline
def other_loads(rules: Record, server: Record, load: float, later: Later) -> tuple[float, float]:
    """Return the demand for a server's cores and channels, at a demand for its CPU."""
    tasks_per_s = load * server.cpu_ghz / rules.mean_gigacycles
    channels = rules.uav_channels if server.is_uav else rules.station_channels
    core_load = tasks_per_s * later.core_s / server.cores
    return core_load, tasks_per_s * later.channel_s / channels


@inline
def set_all_rents(
    rules: Record, factors: Record, server: Record, load: float, later: Later, rents: Record
) -> None:
    """Set all of a server's rents but that of its energy. Each grows with the demand for it."""
    worth, (core_load, channel_load) = later.worth, other_loads(rules, server, load, later)
    rents.ghz_s = factors.cpu * options.rent_for(rules, load, worth)
    rents.core_s = factors.core * worth * options.scarcity(core_load) / later.core_s
    rents.channel_s = factors.channel * worth * options.scarcity(channel_load)
    rents.channel_s /= later.channel_s
    rents.device_s = device_rent(rules, factors, worth)
    if server.has_queue:  # its core never refuses
        rents.core_s = 0.0
    if not rules.carries_over:  # nothing is kept from a later slot, but a queue holds up this one
        rents.ghz_s *= server.has_queue
        rents.core_s = rents.channel_s = 0.0


@inline
def device_rent(rules: Record, factors: Record, worth: float) -> float:
    """Return what a second of a device's own CPU may earn from later tasks of some worth."""
    return float(factors.device * worth * tasks_per_device_s(rules)) if rules.carries_over else 0.0


@inline
def fair_ghz(scene: Scene, factors: Record, stock: Array, j: int, undecided: Array) -> float:
    """Return a task's even share of a server's free CPU; 0 where this slot has a rent instead.

    Each of the slot's tasks counts at the servers in its range by their free CPU.
    """
    if scene.rules.carries_over and not factors.is_second:
        return 0.0
    sharers = 0.0
    for i in undecided:
        reached_ghz = 0.0
        for other in range(len(scene.servers)):
            is_open = scene.upload_s[i, other] < scene.rules.upload_cap_s
            reached_ghz += stock[other].free_ghz * (is_open and places_left(stock[other]) >= 1)
        # One that has waited was turned away before, unless the last slot's tasks have all gone.
        is_rival = scene.devices[i].waited_s == 0 or not scene.rules.carries_over
        is_in_range = scene.upload_s[i, j] < scene.rules.upload_cap_s
        if is_rival and is_in_range and scene.devices[i].queue_length:
            sharers += stock[j].free_ghz / max(reached_ghz, stock[j].free_ghz, 1e-12)
    sharers = min(sharers, places_left(stock[j]))
    if scene.rules.carries_over:  # tasks that run on into later slots are held back by rent
        tasks_per_slot = stock[j].cpu_ghz * scene.rules.slot_s / scene.rules.mean_gigacycles
        sharers = min(sharers, tasks_per_slot)
    return float(stock[j].free_ghz / max(sharers, 1.0))


@inline
def set_rents(rules: Record, factors: Record, server: Record, load: float, rents: Record) -> None:
    """Like `set_all_rents`, but in the paper's problem only the CPU has a rent."""
    if is_papers_problem(rules):
        rents.ghz_s = options.rent_for(rules, load, gross_worth(rules, server))
        rents.core_s = rents.channel_s = rents.device_s = 0.0
    else:
        set_all_rents(rules, factors, server, load, guessed(rules, server), rents)


@inline
def allowed_w(rules: Record, clock: Record, server: Record) -> float:
    """Return the power that would use up a server's spare energy just at the end."""
    return float(max(1000 * server.spare_kj / (max(clock.slots_left, 1.0) * rules.slot_s), 1e-9))


@inline
def follow_battery(
    rules: Record, clock: Record, factors: Record, server: Record, queue: Record, is_first: bool
) -> None:
    """Bring a server's virtual queue up to date; in an episode's first slot, begin its memory.

    The queue counts the seconds of allowed power that were spent ahead of time. It begins part
    full, or the first tasks would get their energy for nothing.
    """
    if is_first:
        queue.length, queue.spare_kj = factors.first_queue, server.spare_kj
        queue.leads = queue.uploads_s = queue.count = 0.0
    if battery.has_battery(server):
        spent_j = 1000 * (queue.spare_kj - server.spare_kj)
        ahead_s = spent_j / allowed_w(rules, clock, server) - rules.slot_s
        growth = factors.queue_growth + factors.episode_growth / (rules.slots * rules.slot_s)
        queue.length = max(queue.length + growth * ahead_s, 0.0)
        queue.spare_kj = server.spare_kj


@entry
def follow_batteries(arrays: SceneArrays, factors: Array, memory: Array, is_first: bool) -> None:
    """Do `follow_battery` for every server. Call it once in each slot."""
    rules, clock = arrays.rules[0], arrays.clock[0]
    for j in range(len(memory)):
        follow_battery(rules, clock, factors[0], arrays.servers[j], memory[j], is_first)


@inline
def joule_price(rules: Record, clock: Record, server: Record, queue: Record) -> float:
    """Return what a joule of a server's battery costs, by its virtual queue."""
    if not battery.has_battery(server):
        return 0.0
    income = queue.length * task_worth(rules, server, queue) * tasks_per_server_s(rules)
    return float(income / allowed_w(rules, clock, server))
