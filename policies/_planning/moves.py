"""Moves that several policies make."""

import cmath
import math

import numpy as np

from uavmec_gym._core import energy
from uavmec_gym._core.flight import next_epoch
from uavmec_gym._core.geometry import destination, length, position, scaled, squared
from uavmec_gym._core.jit import inline, kernel
from uavmec_gym._core.records import Record

_SPEEDS = 30
COMPASS = np.array([cmath.rect(1, n * math.pi / 4) for n in range(8)])


@inline
def straight_on(rules: Record, clock: Record, uav: Record) -> complex:
    """Return the end of the next of the equal segments that take a UAV home."""
    moves_left = max(rules.epochs - next_epoch(rules, clock) + 1, 1)
    return position(uav) + scaled(destination(uav) - position(uav), 1 / moves_left)


@inline
def velocity_to(rules: Record, uav: Record, point: complex) -> complex:
    """Return the velocity that reaches a point in one epoch; none if the point is not finite."""
    move = point - position(uav)
    if not math.isfinite(squared(move)):
        return 0j
    return complex(move.real / rules.epoch_s, move.imag / rules.epoch_s)


@kernel
def best_speed_mps(rules: Record, haste_w: float) -> float:
    """Return the speed that covers a metre at the least cost, if time is worth so many watts.

    Only the power above the least counts, since the UAV stays in the air anyway. So without
    haste, this is the economical speed.
    """
    step_mps, least_w, best_mps = rules.uav_max_speed_mps / _SPEEDS, math.inf, 0.0
    for n in range(_SPEEDS + 1):
        power_w = energy.flight_power_w(rules, n * step_mps)
        if power_w < least_w:
            least_w, best_mps = power_w, n * step_mps
    least_cost = math.inf
    for n in range(1, _SPEEDS + 1 if haste_w > 0 else 0):
        cost = (haste_w + energy.flight_power_w(rules, n * step_mps) - least_w) / n
        if cost < least_cost:
            least_cost, best_mps = cost, n * step_mps
    return best_mps


@inline
def at_full_speed(rules: Record, uav: Record, target: complex) -> complex:
    """Return the velocity toward a point, at most at the speed limit."""
    wish = velocity_to(rules, uav, target)
    excess = max(math.hypot(wish.real, wish.imag) / rules.uav_max_speed_mps, 1.0)
    return complex(wish.real / excess, wish.imag / excess)


@kernel
def thriftily(
    rules: Record, clock: Record, uav: Record, target: complex, haste_w: tuple[float, float]
) -> complex:
    """Return a velocity that weighs energy against the service that a slower way loses.

    `haste_w` is what time is worth on the way to the target, and on the way home. A rotor draws
    more when it hovers than at its economical speed, so the UAV never stops.
    """
    moves_left = max(rules.epochs - next_epoch(rules, clock), 0)
    home, way = destination(uav) - position(uav), target - position(uav)
    reach_m = best_speed_mps(rules, haste_w[1]) * moves_left * rules.epoch_s
    if length(home) >= reach_m and not rules.ends_anywhere:
        return scaled(home, 1 / ((moves_left + 1) * rules.epoch_s))
    most_mps = max(length(way) / rules.epoch_s, best_speed_mps(rules, 0.0))
    heading = way if way else home if home else 1 + 0j
    return scaled(heading, min(best_speed_mps(rules, haste_w[0]), most_mps) / length(heading))


@inline
def cruise_saving_w(rules: Record) -> float:
    """Return about how much less than hovering a rotor draws at its economical speed."""
    # That speed is near 2.5 times the induced velocity of hovering.
    speed_mps = min(2.5 * energy.induced_factor(rules, 0.0), rules.uav_max_speed_mps)
    return max(energy.flight_power_w(rules, 0.0) - energy.flight_power_w(rules, speed_mps), 0.0)
