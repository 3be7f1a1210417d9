"""TJCCT's flight step: its objective, its starting point, and a compiled solver.

The UAVs' next positions maximise the utility that the tasks they started in this epoch would
have there, with CPU and price fixed, mean fading, and today's line-of-sight probability.
"""

import math
from typing import NamedTuple

import numpy as np

from uavmec_gym._core import radio, utility
from uavmec_gym._core.flight import nearest_allowed, next_epoch
from uavmec_gym._core.geometry import destination, length, position, scaled, squared
from uavmec_gym._core.jit import entry, inline, kernel
from uavmec_gym._core.records import NONE, Array, Record
from uavmec_gym.policies._planning.moves import COMPASS, straight_on, velocity_to

# Flight power is least at a third of the default speed limit, so optima gather on that ring.
_FIRST_GUESSES = np.concatenate([[0], COMPASS / 3, COMPASS])
_STRIDES = (1 / 4, 1 / 16, 1 / 64, 1 / 256, 1 / 1024, 1 / 4096)  # of the longest move
_MOST_SWEEPS = 40
_LEAST_FREEDOM = 1e-4  # of the longest move; with less slack a UAV can only fly straight home
_LATEST_S = 0.5  # past its deadline; satisfaction has no value from 1 s


class Step(NamedTuple):
    """One epoch's problem. Arrays of UAVs are indexed from 0, not by server."""

    rules: Array  # (1,)
    clock: Array  # (1,)
    uavs: Array
    tasks: Array  # what the UAVs started
    los: Array  # (tasks,) NaN leaves a task out
    points: Array  # (UAVs,) the next positions
    values: Array  # (UAVs,) each one's part of the objective; NaN if it is not free to move


@inline
def spacing_m(rules: Record) -> float:
    """Return the safe distance, with room for positions that were rounded to float32."""
    return float(rules.uav_safe_distance_m + 1e-6 * max(rules.area_m[0], rules.area_m[1]))


@inline
def trade_at(rules: Record, task: Record, uav: Record, los: float, point: complex) -> utility.Trade:
    """Return a started task's trade if its UAV flew to `point`."""
    ground_m = length(point - position(task))
    rate = radio.link_mbps(rules, uav, task.power_w, ground_m, los, (1.0, 1.0))
    speed_mps = length(point - position(uav)) / rules.epoch_s
    return utility.trade_at_speed(rules, task, uav, task.size_mbit / rate, speed_mps)


@kernel
def value_at(step: Step, u: int, point: complex) -> float:
    """Return one UAV's part of the objective.

    Paper: Eqs. 37, 38, Lemma 3. It counts the whole epoch's tasks, not those of one slot.
    """
    rules, total = step.rules[0], 0.0
    for t in range(len(step.tasks)):
        task = step.tasks[t]
        if task.server == rules.station_count + u and step.los[t] >= 0:
            trade = trade_at(rules, task, step.uavs[u], step.los[t], point)
            terms = utility.trade_terms(trade, task.server_ghz, task.price_per_ghz)
            total += utility.reward(terms, True)
    return total


@entry
def value_of(step: Step, u: int, point: complex) -> float:
    """Return `value_at` to Python."""
    return value_at(step, u, point)


@inline
def allowed(step: Step, u: int, wish: complex) -> complex:
    """Return the point nearest `wish` within one UAV's own limits."""
    rules, uav = step.rules[0], step.uavs[u]
    epoch = next_epoch(rules, step.clock[0])
    return nearest_allowed(rules, position(uav), destination(uav), epoch, wish)


@kernel
def _blocker(step: Step, point: complex, u: int, ignored: int) -> int:
    """Return a UAV, other than the two named, whose next position is too near `point`."""
    least_m2 = spacing_m(step.rules[0]) ** 2
    for other in range(len(step.points)):
        if other != u and other != ignored and squared(step.points[other] - point) < least_m2:
            return other
    return NONE


@inline
def _free_the_busy(step: Step) -> None:
    """Set each task's line of sight, and mark the UAVs that have a task and room to move."""
    rules = step.rules[0]
    reach_m = rules.longest_move_m * (rules.epochs - next_epoch(rules, step.clock[0]))
    for t in range(len(step.tasks)):
        task = step.tasks[t]
        u = task.server - rules.station_count
        if not 0 <= u < len(step.uavs):  # a user's list may hold the stations' tasks too
            step.los[t] = math.nan
            continue
        uav = step.uavs[u]
        gap_m = length(position(uav) - position(task))
        los = radio.los_probability(rules, uav, gap_m)
        worst = trade_at(rules, task, uav, los, position(task) + gap_m + rules.longest_move_m)
        counts = utility.delay_s(worst, task.server_ghz) < task.deadline_s + _LATEST_S
        step.los[t] = los if counts else math.nan
        slack_m = reach_m + rules.longest_move_m - length(destination(uav) - position(uav))
        if counts and min(slack_m, reach_m) > _LEAST_FREEDOM * rules.longest_move_m:
            step.values[u], step.points[u] = -math.inf, math.nan


@entry
def begin(step: Step) -> None:
    """Send idle UAVs straight on, and put each busy one at its best of a few legal points."""
    rules = step.rules[0]
    for u in range(len(step.uavs)):
        step.points[u] = straight_on(rules, step.clock[0], step.uavs[u])
        step.values[u] = math.nan
    _free_the_busy(step)
    for u in range(len(step.uavs)):
        if math.isnan(step.values[u]):
            continue
        here = position(step.uavs[u])
        for guess in _FIRST_GUESSES:
            point = allowed(step, u, here + scaled(guess, rules.longest_move_m))
            value = value_at(step, u, point)
            if value > step.values[u] and _blocker(step, point, u, u) == NONE:
                step.values[u], step.points[u] = value, point
        if step.values[u] == -math.inf:  # hemmed in: the environment will sort it out
            step.values[u] = math.nan
            step.points[u] = straight_on(rules, step.clock[0], step.uavs[u])


@inline
def _pushed(step: Step, u: int, point: complex, away_from: complex) -> complex:
    """Return `point` moved out to the safe distance, within UAV u's own limits."""
    factor = spacing_m(step.rules[0]) * (1 + 1e-9) / length(point - away_from)
    return allowed(step, u, away_from + scaled(point - away_from, factor))


@inline
def _try_pushing(step: Step, u: int, point: complex, other: int) -> bool:
    """Move u to `point` and push a free UAV out of its way, if that is legal and gains."""
    pushed = _pushed(step, other, step.points[other], point)
    apart = length(pushed - point) >= spacing_m(step.rules[0])
    if not apart or max(_blocker(step, point, u, other), _blocker(step, pushed, u, other)) != NONE:
        return False
    value, other_value = value_at(step, u, point), value_at(step, other, pushed)
    if not value + other_value > step.values[u] + step.values[other] + 1e-15:
        return False
    step.points[u], step.values[u] = point, value
    step.points[other], step.values[other] = pushed, other_value
    return True


@inline
def _try_move(step: Step, u: int, wish: complex) -> bool:
    """Move a UAV to the legal point nearest `wish`, if that gains."""
    point = allowed(step, u, wish)
    other = _blocker(step, point, u, u)
    if other != NONE:
        if not math.isnan(step.values[other]) and _try_pushing(step, u, point, other):
            return True
        point = _pushed(step, u, point, step.points[other])
        if _blocker(step, point, u, u) != NONE:
            return False
    value = value_at(step, u, point)
    if not value > step.values[u] + 1e-15:
        return False
    step.points[u], step.values[u] = point, value
    return True


@kernel
def _sweep(step: Step, u: int, stride: float) -> bool:
    """Try a stride on each heading, and return whether one gained."""
    # Turning the compass with the move lets it slide along rings of equal power.
    move = step.points[u] - position(step.uavs[u])
    heading = scaled(move, 1 / length(move)) if move else 1 + 0j
    pace, improved = scaled(heading, stride * step.rules[0].longest_move_m), False
    for direction in COMPASS:
        improved |= _try_move(step, u, step.points[u] + pace * direction)
    return improved


@inline
def _is_alone(step: Step, u: int) -> bool:
    """Return whether no move could bring a UAV too near another."""
    near_m, nearby = 2.001 * step.rules[0].longest_move_m + spacing_m(step.rules[0]), 0
    for other in step.uavs:
        nearby += squared(position(other) - position(step.uavs[u])) <= near_m * near_m
    return nearby == 1


@entry
def search(step: Step) -> None:
    """Improve the points by compass search, with strides that shrink.

    Paper: Algorithm 3. Our default: the same problem, without its convex approximation.
    """
    for stride in _STRIDES:
        for u in range(len(step.uavs)):  # one that is alone need not sweep on while others gain
            is_free = not math.isnan(step.values[u]) and _is_alone(step, u)
            for _ in range(_MOST_SWEEPS if is_free else 0):
                if not _sweep(step, u, stride):
                    break
        for _ in range(_MOST_SWEEPS):
            improved = False
            for u in range(len(step.uavs)):
                if not (math.isnan(step.values[u]) or _is_alone(step, u)):
                    improved |= _sweep(step, u, stride)
            if not improved:
                break


@entry
def write_velocities(step: Step, velocity_mps: Array) -> None:
    """Write the velocities that reach a step's points, as complex numbers."""
    for u in range(len(step.uavs)):
        velocity_mps[u] = velocity_to(step.rules[0], step.uavs[u], step.points[u])
