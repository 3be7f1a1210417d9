"""The moves of one epoch. A network says how each server counts, and how fast a UAV should go."""

import math

from uavmec_gym._core import action as layout
from uavmec_gym._core import radio
from uavmec_gym._core.geometry import destination, length, position, scaled
from uavmec_gym._core.jit import entry, inline, kernel
from uavmec_gym._core.records import Array, Record
from uavmec_gym._core.scene import SceneArrays
from uavmec_gym.policies._generalist import network
from uavmec_gym.policies._generalist.desk import (
    Desk,
    energy_features,
    joule_price,
    kind_of_objective,
)
from uavmec_gym.policies._generalist.network import log_of, share_of
from uavmec_gym.policies._planning import rents, survey, worth
from uavmec_gym.policies._planning.moves import at_full_speed, cruise_saving_w, thriftily

# The network's outputs, after the six of the `Traits`.
_CENTRING, _STAYING, _HASTE_OUT, _HASTE_HOME = range(6, 10)
_CENTRING_STEPS = 2


@kernel
def _judge_server(arrays: SceneArrays, weights: Array, desk: Desk, j: int) -> None:
    rules, clock, server = arrays.rules[0], arrays.clock[0], arrays.servers[j]
    radius_m = survey.useful_radius_m(rules, server)
    left_m = clock.slots_left * rules.slot_s * rules.uav_max_speed_mps
    load = rents.tasks_per_server_s(rules) * rules.mean_gigacycles / server.cpu_ghz
    core_load, channel_load = rents.other_loads(rules, server, load, rents.guessed(rules, server))
    utility_part, costs = kind_of_objective(rules)
    has_battery, shortage = energy_features(rules, clock, server)
    features = (
        1.0,
        utility_part,
        costs,
        utility_part * rules.has_market * (4 * server.weight - 2),
        1 - server.is_uav,
        2 * radius_m / radio.range_m(rules, server) - 1,
        log_of(math.pi * radius_m**2 * rules.server_count / (rules.area_m[0] * rules.area_m[1])),
        log_of(load),
        log_of(core_load),
        channel_load,
        has_battery,
        shortage,
        log_of(left_m / (5 * radius_m)),
        2 * length(destination(server) - position(server)) / left_m,
    )
    network.run(network.FLIGHT, weights, features, desk.units, desk.outputs[j])


@inline
def _traits(rules: Record, server: Record, out: Array) -> survey.Traits:
    plain = survey.plain_traits(rules, server)
    return survey.Traits(
        plain.radius_m * math.exp(out[0] / 2),
        plain.supply_ghz * math.exp(out[1]),
        plain.demand_ghz * math.exp(out[2]),
        plain.early * math.exp(out[3]),
        plain.late * math.exp(out[4]),
        network.soft(out[5]) / 2,
    )


@kernel
def _centred(devices: Array, traits: survey.Traits, point: complex, supply_ghz: Array) -> complex:
    """Return the centre of the devices around a point, weighed by how much they would be helped."""
    for _ in range(_CENTRING_STEPS):
        added_ghz, pull, total = survey.share_ghz(devices, traits, point), 0j, 1e-12
        for i in range(len(devices)):
            reach = survey.cover(devices[i], point, traits.radius_m)
            helped = survey.help_for(devices[i], traits, supply_ghz[i], added_ghz * reach)
            pull, total = pull + scaled(position(devices[i]) - point, helped), total + helped
        point += scaled(pull, 1 / total)
    return point


@kernel
def _best_waypoint(
    arrays: SceneArrays, factors: Array, desk: Desk, j: int
) -> tuple[complex, float, float]:
    """Return where a UAV should go, its score there, and its score where it is."""
    uav, out, devices = arrays.servers[j], desk.outputs[j], arrays.devices
    traits, target = _traits(arrays.rules[0], uav, out), position(uav)
    survey.score_waypoints(arrays, uav, traits, desk.supply_ghz, desk.room)
    scores = desk.room[0]
    best = staying = scores[0]
    bar = staying * (1 + 0.1 * out[_STAYING])
    for n in range(1, survey.waypoint_count(devices)):
        if scores[n] > bar:
            best, bar, target = scores[n], scores[n], survey.waypoint(devices, uav, n)
    if factors[0].is_second:
        target = survey.climb(arrays, uav, traits, desk.supply_ghz, target)
    centre = _centred(devices, traits, target, desk.supply_ghz)
    return target + scaled(centre - target, share_of(2 * out[_CENTRING])), best, staying


@entry
def fly(
    arrays: SceneArrays, factors: Array, weights: Array, memory: Array, desk: Desk, action: Array
) -> None:
    """Write the velocities into an action. Each UAV in turn claims its best waypoint."""
    rules, clock, devices = arrays.rules[0], arrays.clock[0], arrays.devices
    desk.supply_ghz[:] = 0.0
    for j in range(len(arrays.servers)):
        _judge_server(arrays, weights, desk, j)
        traits = _traits(rules, arrays.servers[j], desk.outputs[j])
        survey.add_supply(devices, traits, position(arrays.servers[j]), 1.0, desk.supply_ghz)
    for j in range(rules.station_count, len(arrays.servers)):
        uav, out = arrays.servers[j], desk.outputs[j]
        survey.add_supply(devices, _traits(rules, uav, out), position(uav), -1.0, desk.supply_ghz)
        target, best, staying = _best_waypoint(arrays, factors, desk, j)
        survey.add_supply(devices, _traits(rules, uav, out), target, 1.0, desk.supply_ghz)
        each = worth.task_worth(rules, uav, memory[j])
        price = joule_price(rules, clock, factors[0], uav, memory[j], cruise_saving_w(rules), 0.0)
        price -= rules.weight_flight_energy_j
        velocity_mps = at_full_speed(rules, uav, target)
        if price > 0:
            watts = each * rents.tasks_per_device_s(rules) / price
            out_w = factors[0].haste_out * math.exp(2 * out[_HASTE_OUT]) * watts * (best - staying)
            home_w = factors[0].haste_home * math.exp(2 * out[_HASTE_HOME]) * watts * staying
            velocity_mps = thriftily(rules, clock, uav, target, (out_w, home_w))
        layout.write_velocity(rules, action, j - rules.station_count, velocity_mps)
