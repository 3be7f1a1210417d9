"""The planner's working arrays, and the features that more than one network reads."""

import math
from typing import NamedTuple

import numpy as np

from uavmec_gym._core import battery, energy
from uavmec_gym._core.jit import inline, spliced
from uavmec_gym._core.records import FLOAT, SERVER, Array, Record, fields
from uavmec_gym.policies._generalist import network
from uavmec_gym.policies._planning import rents, search, survey, worth

# What a task can have without a server, and how soon it would give up its place in the queue.
FALLBACK = fields(local=FLOAT, waiting=FLOAT, impatience=FLOAT)
LOADS, CHANNEL_LOADS, FEES = range(3)  # the rows of `Desk.by_server`; a fee is for any task

_JOULE_PRICE = 0.1  # of a server's mean income for each watt that it may spend


class Desk(NamedTuple):
    """Working arrays for one world at a time."""

    stock: Array  # (servers + 1,) what is still free; the last is one as if it were idle
    rents: Array  # (servers,)
    by_server: Array  # (3, servers)
    undecided: Array  # (devices,) indices; the first few count
    fallbacks: Array  # (devices,)
    bars: Array  # (devices,) the better of each fallback
    options: Array  # (devices, servers, 3) the best `search.Option` of each pair
    supply_ghz: Array  # (devices,)
    room: Array  # to score waypoints in
    units: Array
    outputs: Array  # (servers + 1, most outputs) of the flight network; the last row is for others


def new_desk(devices: int, servers: int) -> Desk:
    """Return room for one world."""
    return Desk(
        np.zeros(servers + 1, SERVER),
        np.zeros(servers, search.RENTS),
        np.zeros((3, servers)),
        np.zeros(devices, np.int64),
        np.zeros(devices, FALLBACK),
        np.zeros(devices),
        np.zeros((devices, servers, len(search.Option._fields))),
        np.zeros(devices),
        np.zeros(survey.ROOM_SHAPE),
        np.zeros(network.MOST_UNITS),
        np.zeros((servers + 1, network.MOST_OUTPUTS)),
    )


@spliced
def desk_in(desks: Desk, row: int) -> Desk:
    """Return one thread's desk, from arrays with a row for each."""
    return Desk(
        desks.stock[row],
        desks.rents[row],
        desks.by_server[row],
        desks.undecided[row],
        desks.fallbacks[row],
        desks.bars[row],
        desks.options[row],
        desks.supply_ghz[row],
        desks.room[row],
        desks.units[row],
        desks.outputs[row],
    )


@inline
def unit_worth(rules: Record) -> float:
    """Return the size of a typical task's gain, which features are measured in."""
    utility = 0.5 * (abs(rules.weight_system_utility) + abs(rules.weight_service_utility))
    return float(max(utility + worth.other_worth(rules), 0.1 * cost_at_stake(rules), 1e-12))


@inline
def cost_at_stake(rules: Record) -> float:
    """Return roughly how much the weights on delay and device energy take from a local task."""
    cpu_ghz = (rules.device_cpu_ghz[0] + rules.device_cpu_ghz[1]) / 2
    joules = energy.computing_j(rules.capacitance, cpu_ghz, rules.mean_gigacycles)
    delay = abs(rules.weight_delay_s) * rules.mean_deadline_s
    return float(delay + abs(rules.weight_device_energy_j) * joules)


@inline
def kind_of_objective(rules: Record) -> tuple[float, float]:
    """Return the parts of a task's gain that come from its utility, and that costs can take."""
    unit = unit_worth(rules)
    return 1 - worth.other_worth(rules) / unit, 2 * cost_at_stake(rules) / unit


@inline
def energy_features(rules: Record, clock: Record, server: Record) -> tuple[float, float]:
    """Return whether a server has a battery, and how short it is for its share of the tasks."""
    if not battery.has_battery(server):
        return 0.0, 0.0
    cpu_ghz = 2 * rules.mean_gigacycles / rules.mean_deadline_s
    joules = energy.computing_j(rules.capacitance, cpu_ghz, rules.mean_gigacycles)
    needed_w = joules * rents.tasks_per_server_s(rules)
    return 1.0, network.log_of(needed_w / rents.allowed_w(rules, clock, server))


@inline
def budget_w(rules: Record, clock: Record, server: Record, saved_w: float) -> float:
    """Return the power that a server can keep up. A UAV saves `saved_w` by not hovering."""
    return float(rents.allowed_w(rules, clock, server) + server.is_uav * saved_w)


@inline
def joule_price(
    rules: Record,
    clock: Record,
    factors: Record,
    server: Record,
    memory: Record,
    saved_w: float,
    output: float,
) -> float:
    """Return what a joule of a server's battery costs, given a network's say in it."""
    income = worth.task_worth(rules, server, memory) * rents.tasks_per_server_s(rules)
    if factors.is_second:  # the price rises while energy is spent ahead of time
        income *= memory.length / factors.first_queue
    return _JOULE_PRICE * math.exp(output) * income / budget_w(rules, clock, server, saved_w)
