"""What `greedy` and `lyapunov` charge a task for the things that it keeps from later ones."""

from uavmec_gym._core import battery, objective, radio
from uavmec_gym._core.jit import inline
from uavmec_gym._core.records import FLOAT, Record, as_record, fields
from uavmec_gym.policies._planning import options
from uavmec_gym.policies._planning.search import is_papers_problem

# Chosen on seeds from 1,000,000, over the presets and mixes of their keys. Each is a share of a
# typical task's worth.
FACTORS = as_record(
    {
        "cpu": 1.0,
        "core": 0.2,
        "channel": 0.2,
        "device": 0.1,
        "first_queue": 0.5,
        "queue_growth": 0.02,
        "haste_out": 0.5,
        "haste_home": 0.5,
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
def set_rents(rules: Record, factors: Record, server: Record, load: float, rents: Record) -> None:
    """Set all of a server's rents but that of its energy. Each grows with the demand for it."""
    cpu_worth = utility_worth(rules, server) + factors.cpu * other_worth(rules)
    rents.ghz_s = options.rent_for(rules, load, cpu_worth)
    rents.core_s = rents.channel_s = rents.device_s = 0.0
    if is_papers_problem(rules):
        return
    worth, tasks_per_s = task_worth(rules, server), load * server.cpu_ghz / rules.mean_gigacycles
    core_load = tasks_per_s * rules.mean_deadline_s / server.cores
    rents.core_s = factors.core * worth * options.scarcity(core_load) / rules.mean_deadline_s
    upload_s = rules.mean_mbit / (_TYPICAL_BITS_PER_HZ * radio.bandwidth_mhz(rules, server))
    upload_s += rules.slot_s / 2
    channels = rules.uav_channels if server.is_uav else rules.station_channels
    channel_load = tasks_per_s * upload_s / channels
    rents.channel_s = factors.channel * worth * options.scarcity(channel_load) / upload_s
    rents.device_s = factors.device * worth * tasks_per_device_s(rules)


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
    tasks_per_s = tasks_per_device_s(rules) * rules.device_count / rules.server_count
    return float(queue.length * task_worth(rules, server) * tasks_per_s / power_w)
