"""Bounds on a UAV's flight power."""

import numpy as np

from uavmec_gym._core import energy, flight
from uavmec_gym._core.jit import entry
from uavmec_gym._core.records import Array

_SPEED_INTERVALS = 4096


@entry
def least_flight_power_w(rules_array: Array) -> float:
    """Return a power that no allowed speed falls below.

    Only the induced power falls with speed, so on an interval of speeds the power is at least
    that of the slow end, less the whole fall of the induced power.
    """
    rules, least_w = rules_array[0], np.inf
    step_mps = (rules.longest_move_m + 2 * flight.ROUNDING_M) / rules.epoch_s / _SPEED_INTERVALS
    for index in range(_SPEED_INTERVALS):
        slow, fast = index * step_mps, (index + 1) * step_mps
        fall = energy.induced_factor(rules, slow) - energy.induced_factor(rules, fast)
        power_w = energy.flight_power_w(rules, slow) - rules.uav_induced_power_factor * fall
        least_w = min(least_w, power_w)
    return max(least_w, 0.0)


@entry
def most_flight_power_w(rules_array: Array) -> float:
    """Return a power that no allowed speed passes: the fastest's, plus the induced power's fall."""
    rules = rules_array[0]
    fast = (rules.longest_move_m + 2 * flight.ROUNDING_M) / rules.epoch_s
    fall = energy.induced_factor(rules, 0.0) - energy.induced_factor(rules, fast)
    return float(energy.flight_power_w(rules, fast) + rules.uav_induced_power_factor * fall)
