"""Where the unserved demand is, as each UAV sees it."""

import math
from typing import NamedTuple

import numpy as np

from uavmec_gym._core import radio
from uavmec_gym._core.geometry import destination, length, position, scaled, squared
from uavmec_gym._core.jit import entry, inline, kernel
from uavmec_gym._core.records import POINT, Array, Record
from uavmec_gym._core.scene import SceneArrays

SECTORS = 8
MOVES = SECTORS + 1  # full speed along each compass heading, then hover
RINGS = 3
_MOST_WAYPOINTS = 48  # beside the UAV's own position
_LANES = 16
_WIDTH = _MOST_WAYPOINTS + _LANES
ROOM_SHAPE = (5, _WIDTH)  # of the array that waypoints are scored in
_CLIMBING_STEPS = (0.33, 0.2, 0.12, 0.07)  # in radii
_USEFUL_HEIGHTS = 5  # a UAV's line of sight fades at about this many heights away


class Survey(NamedTuple):
    """What `scout` fills in."""

    supply_ghz: Array  # (devices,) the CPU within each one's reach, shared among all who reach it
    gain: Array  # (UAVs, MOVES) the best score of a waypoint that each move leads to
    target: Array  # (UAVs,) the best waypoint
    room: Array


class Traits(NamedTuple):
    """How a server counts when waypoints are scored."""

    radius_m: float
    supply_ghz: float
    demand_ghz: float  # the supply that meets half of one device's demand
    early: float  # service begins this many radii before a waypoint
    late: float  # and lasts this many into the way home
    favour: float  # from −1 to 1: how much more the devices of high weight count


def new_survey(devices: int, uavs: int) -> Survey:
    """Return room for a survey."""
    by_uav = (np.empty((uavs, MOVES)), np.empty(uavs, POINT))
    return Survey(np.empty(devices), *by_uav, np.empty(ROOM_SHAPE))


@inline
def useful_radius_m(rules: Record, server: Record) -> float:
    """Return how far a server is of much use."""
    return min(radio.range_m(rules, server), _USEFUL_HEIGHTS * float(rules.uav_height_m))


@inline
def cover(device: Record, point: complex, radius_m: float) -> float:
    """Return how well a server at `point` reaches a device, from 1 down to 0."""
    ratio = squared(position(device) - point) / (radius_m * radius_m)
    reach = float(device.present * (1 - ratio * ratio))
    return reach if ratio < 1 else 0.0


@inline
def plain_traits(rules: Record, server: Record) -> Traits:
    """Return the traits that `greedy` gives a server."""
    radius_m = useful_radius_m(rules, server)
    return Traits(radius_m, server.cpu_ghz, rules.demand_ghz_per_device, 0.5, 1.0, 0.0)


@kernel
def share_ghz(devices: Array, traits: Traits, point: complex) -> float:
    """Return the CPU that a server at `point` has for each device that it covers fully."""
    covered = 0.0
    for device in devices:
        covered += cover(device, point, traits.radius_m)
    return _shared_out(traits, covered)


@inline
def _shared_out(traits: Traits, covered: float) -> float:
    return traits.supply_ghz / max(covered, 1.0)


@kernel
def add_supply(
    devices: Array, traits: Traits, point: complex, sign: float, supply_ghz: Array
) -> None:
    """Add a server at `point` to what each device has, or with a sign of −1 take it away."""
    added_ghz = sign * share_ghz(devices, traits, point)
    for i in range(len(devices)):
        reach = cover(devices[i], point, traits.radius_m)
        supply_ghz[i] = max(supply_ghz[i] + added_ghz * reach, 0.0)


@inline
def _served(demand_ghz: float, supply_ghz: float) -> float:
    """Return the share of a device's demand that some supply meets; more helps ever less."""
    return supply_ghz / (supply_ghz + demand_ghz + 1e-9)


@inline
def help_for(device: Record, traits: Traits, supply_ghz: float, added_ghz: float) -> float:
    """Return how much some more supply does for one device."""
    more = _served(traits.demand_ghz, supply_ghz + added_ghz) - _served(
        traits.demand_ghz, supply_ghz
    )
    return float(more * (1 + traits.favour * (2 * device.weight - 1)))


@inline
def waypoint_count(devices: Array) -> int:
    """Return how many waypoints a UAV has: where it is, and some of the devices' positions."""
    return 2 + (len(devices) - 1) // _stride(devices)


@inline
def _stride(devices: Array) -> int:
    return 1 + (len(devices) - 1) // _MOST_WAYPOINTS


@inline
def waypoint(devices: Array, uav: Record, n: int) -> complex:
    """Return one of a UAV's waypoints; the first is where it is."""
    return position(devices[(n - 1) * _stride(devices)]) if n else position(uav)


@inline
def _time_share(arrays: SceneArrays, uav: Record, traits: Traits, point: complex) -> float:
    """Return the share of the time left in which a UAV could serve around a point."""
    rules = arrays.rules[0]
    left_m = arrays.clock[0].slots_left * rules.slot_s * rules.uav_max_speed_mps
    out_m = length(point - position(uav))
    lost_m = max(out_m - traits.radius_m * traits.early, 0.1 * out_m)
    if not rules.ends_anywhere:
        lost_m += max(length(destination(uav) - point) - traits.radius_m * traits.late, 0.0)
    return 0.0 if lost_m >= left_m else float(1 - lost_m / left_m)


@kernel
def score_waypoints(
    arrays: SceneArrays, uav: Record, traits: Traits, supply_ghz: Array, room: Array
) -> None:
    """Write in `room[0]` the demand met at each waypoint, times the share of time spent there.

    The waypoints are the inner loops, so that the processor takes several at once.
    """
    devices, count = arrays.devices, waypoint_count(arrays.devices)
    scores, x_m, y_m, added_ghz, gains = room[0], room[1], room[2], room[3], room[4]
    for n in range(_WIDTH):
        point = waypoint(devices, uav, n) if n < count else 0j
        x_m[n], y_m[n], added_ghz[n], gains[n] = point.real, point.imag, 0.0, 0.0
    padded = -(-count // _LANES) * _LANES
    for device in devices:
        for n in range(padded):
            added_ghz[n] += cover(device, complex(x_m[n], y_m[n]), traits.radius_m)
    for n in range(padded):
        added_ghz[n] = _shared_out(traits, added_ghz[n])
    for i in range(len(devices)):
        device, had_ghz = devices[i], supply_ghz[i]
        for n in range(padded):
            reach = cover(device, complex(x_m[n], y_m[n]), traits.radius_m)
            gains[n] += help_for(device, traits, had_ghz, added_ghz[n] * reach)
    for n in range(count):
        scores[n] = gains[n] * _time_share(arrays, uav, traits, complex(x_m[n], y_m[n]))


@kernel
def _score_at(
    arrays: SceneArrays, uav: Record, traits: Traits, supply_ghz: Array, point: complex
) -> float:
    devices, gain = arrays.devices, 0.0
    added_ghz = share_ghz(devices, traits, point)
    for i in range(len(devices)):
        reach = cover(devices[i], point, traits.radius_m)
        gain += help_for(devices[i], traits, supply_ghz[i], added_ghz * reach)
    return float(gain * _time_share(arrays, uav, traits, point))


@kernel
def climb(
    arrays: SceneArrays, uav: Record, traits: Traits, supply_ghz: Array, point: complex
) -> complex:
    """Return a point near a waypoint that scores at least as well."""
    best = _score_at(arrays, uav, traits, supply_ghz, point)
    for share in _CLIMBING_STEPS:
        start = point
        for way in (1 + 0j, -1 + 0j, 1j, -1j):
            tried = start + scaled(way, share * traits.radius_m)
            score = _score_at(arrays, uav, traits, supply_ghz, tried)
            if score > best:
                best, point = score, tried
    return point


@inline
def sector_of(offset: complex) -> int:
    """Return the compass heading nearest to a vector's, counting anticlockwise from east."""
    return (
        math.floor(math.atan2(offset.imag, offset.real) / (2 * math.pi) * SECTORS + 0.5) % SECTORS
    )


@inline
def move_toward(rules: Record, offset: complex) -> int:
    """Return the move that best follows an offset."""
    return SECTORS if length(offset) < rules.longest_move_m / 2 else sector_of(offset)


@inline
def _count_supply(arrays: SceneArrays, supply_ghz: Array) -> None:
    supply_ghz[:] = 0.0
    for server in arrays.servers:
        add_supply(
            arrays.devices, plain_traits(arrays.rules[0], server), position(server), 1.0, supply_ghz
        )


@entry
def scout(arrays: SceneArrays, survey: Survey) -> None:
    """Score devices' positions as waypoints. Each UAV in turn claims its best."""
    rules, devices = arrays.rules[0], arrays.devices
    _count_supply(arrays, survey.supply_ghz)
    survey.gain[:], scores = 0.0, survey.room[0]
    for u in range(rules.uav_count):
        uav = arrays.servers[rules.station_count + u]
        traits = plain_traits(rules, uav)
        here = survey.target[u] = position(uav)
        add_supply(devices, traits, here, -1.0, survey.supply_ghz)
        score_waypoints(arrays, uav, traits, survey.supply_ghz, survey.room)
        best = survey.gain[u, SECTORS] = scores[0]
        for n in range(1, waypoint_count(devices)):
            point = waypoint(devices, uav, n)
            move = move_toward(rules, point - here)
            survey.gain[u, move] = max(survey.gain[u, move], scores[n])
            if scores[n] > best:
                best, survey.target[u] = scores[n], point
        add_supply(devices, traits, survey.target[u], 1.0, survey.supply_ghz)


@entry
def map_demand(arrays: SceneArrays, supply_ghz: Array, demand: Array) -> None:
    """Fill (UAVs, RINGS, SECTORS) with the share of all demand there that others leave unserved.

    The rings end at one useful radius, at two, and at the border.
    """
    rules, devices = arrays.rules[0], arrays.devices
    _count_supply(arrays, supply_ghz)
    demand[:] = 0.0
    for u in range(rules.uav_count):
        uav = arrays.servers[rules.station_count + u]
        traits = plain_traits(rules, uav)
        add_supply(devices, traits, position(uav), -1.0, supply_ghz)
        for i in range(len(devices)):
            offset = position(devices[i]) - position(uav)
            ring = int(min(length(offset) / max(useful_radius_m(rules, uav), 1.0), RINGS - 1))
            unserved = devices[i].present * (1 - _served(traits.demand_ghz, supply_ghz[i]))
            demand[u, ring, sector_of(offset)] += unserved / len(devices)
        add_supply(devices, traits, position(uav), 1.0, supply_ghz)
