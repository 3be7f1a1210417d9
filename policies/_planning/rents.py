"""What `greedy` and `lyapunov` charge a task for the things that it keeps from later ones."""

from uavmec_gym._core import battery, objective, radio
from uavmec_gym._core.jit import inline
from uavmec_gym._core.records import FLOAT, Array, Record, Scene, as_record, fields
from uavmec_gym.policies._planning import options
from uavmec_gym.policies._planning.deals import places_left
from uavmec_gym.policies._planning.search import is_papers_problem

# Chosen on seeds from 1,000,000, over the presets and mixes of their keys.
FACTORS = as_record(
    {
        "core": 0.2,
        "channel": 0.07,
        "device": 0.03,
        "first_queue": 0.06,
        "queue_growth": 0.0025,
        "haste_out": 1.3,
        "haste_home": 0.75,
    }
)
# A server's virtual queue, and its spare energy when that was last brought up to date.
QUEUE = fields(length=FLOAT, spare_kj=FLOAT)

_TYPICAL_BITS_PER_HZ = 10


@inline
def other_worth(rules: Record) -> float:
    """Return roughly what a typical task gains by being served, apart from its utility."""
    served = objective.size_reward(rules, rules.mean_mbit, rules.mean_gigacycles)
    return float(max(served - rules.weight_missed, 0.0))


@inline
def utility_worth(rules: Record, server: Record) -> float:
    """Return roughly what a typical task's utility at a server adds to the objective."""
    income = rules.weight_system_utility * server.weight if rules.has_market else 0.0
    return float(max(0.5 * objective.utility_weight(rules) + income, 0.0))


@inline
def task_worth(rules: Record, server: Record) -> float:
    """Return roughly what a typical task gains by being served."""
    return utility_worth(rules, server) + other_worth(rules)


@inline
def tasks_per_device_s(rules: Record) -> float:
    """Return how often a device gets a task."""
    return float(rules.demand_ghz_per_device / rules.mean_gigacycles)


@inline
def tasks_per_server_s(rules: Record) -> float:
    """Return how often a server would get a task, if all shared them evenly."""
    return float(tasks_per_device_s(rules) * rules.device_count / rules.server_count)


@inline
def typical_upload_s(rules: Record, server: Record) -> float:
    """Return roughly how long a task holds a channel."""
    rate_mbps = _TYPICAL_BITS_PER_HZ * radio.bandwidth_mhz(rules, server)
    return float(rules.mean_mbit / rate_mbps + rules.slot_s / 2)


@inline
def other_loads(rules: Record, server: Record, load: float) -> tuple[float, float]:
    """Return the demand for a server's cores and channels, at a demand for its CPU."""
    tasks_per_s = load * server.cpu_ghz / rules.mean_gigacycles
    channels = rules.uav_channels if server.is_uav else rules.station_channels
    core_load = tasks_per_s * rules.mean_deadline_s / server.cores
    return core_load, tasks_per_s * typical_upload_s(rules, server) / channels


@inline
def set_all_rents(
    rules: Record, factors: Record, server: Record, load: float, rents: Record
) -> None:
    """Set all of a server's rents but that of its energy. Each grows with the demand for it."""
    worth, (core_load, channel_load) = task_worth(rules, server), other_loads(rules, server, load)
    rents.ghz_s = options.rent_for(rules, load, worth)
    rents.core_s = factors.core * worth * options.scarcity(core_load) / rules.mean_deadline_s
    rents.channel_s = factors.channel * worth * options.scarcity(channel_load)
    rents.channel_s /= typical_upload_s(rules, server)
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
def fair_ghz(scene: Scene, stock: Array, j: int, undecided: Array) -> float:
    """Return a task's even share of a server's free CPU; 0 for no limit, where rents set one.

    If each slot stands alone, its tasks compete only with each other. Each counts at the servers
    in its range by their free CPU.
    """
    if scene.rules.carries_over:
        return 0.0
    sharers = 0.0
    for i in undecided:
        reached_ghz = 0.0
        for other in range(len(scene.servers)):
            is_open = scene.upload_s[i, other] < scene.rules.upload_cap_s
            reached_ghz += stock[other].free_ghz * (is_open and places_left(stock[other]) >= 1)
        if scene.devices[i].queue_length and scene.upload_s[i, j] < scene.rules.upload_cap_s:
            sharers += stock[j].free_ghz / max(reached_ghz, stock[j].free_ghz, 1e-12)
    return float(stock[j].free_ghz / max(min(sharers, places_left(stock[j])), 1.0))


@inline
def set_rents(rules: Record, factors: Record, server: Record, load: float, rents: Record) -> None:
    """Like `set_all_rents`, but in the paper's problem only the CPU has a rent."""
    if is_papers_problem(rules):
        rents.ghz_s = options.rent_for(rules, load, task_worth(rules, server))
        rents.core_s = rents.channel_s = rents.device_s = 0.0
    else:
        set_all_rents(rules, factors, server, load, rents)


@inline
def allowed_w(rules: Record, clock: Record, server: Record) -> float:
    """Return the power that would use up a server's spare energy just at the end."""
    return float(max(1000 * server.spare_kj / (max(clock.slots_left, 1.0) * rules.slot_s), 1e-9))


@inline
def begin_queue(factors: Record, server: Record, queue: Record) -> None:
    """Begin a virtual queue part full, or the first tasks would get their energy for nothing."""
    queue.length, queue.spare_kj = factors.first_queue, server.spare_kj


@inline
def joule_price(
    rules: Record, clock: Record, factors: Record, server: Record, queue: Record
) -> float:
    """Bring a server's virtual queue up to date, and return what a joule then costs.

    The queue counts the seconds of allowed power that were spent ahead of time.
    """
    if not battery.has_battery(server):
        return 0.0
    power_w = allowed_w(rules, clock, server)
    ahead_s = 1000 * (queue.spare_kj - server.spare_kj) / power_w - rules.slot_s
    queue.length = max(queue.length + factors.queue_growth * ahead_s, 0.0)
    queue.spare_kj = server.spare_kj
    return float(queue.length * task_worth(rules, server) * tasks_per_server_s(rules) / power_w)
