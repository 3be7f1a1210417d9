"""Flight toward unserved demand: at full speed, or at the speed that is worth its energy."""

import math

from uavmec_gym._core.flight import next_epoch
from uavmec_gym._core.geometry import destination, length, position, scaled
from uavmec_gym._core.jit import compiled, entry, inline, kernel
from uavmec_gym._core.records import Array, Record
from uavmec_gym._core.scene import SceneArrays
from uavmec_gym.policies._planning import rents, survey
from uavmec_gym.policies._planning.moves import best_speed_mps, velocity_to

_scout = compiled(survey.scout)


@inline
def _at_full_speed(rules: Record, uav: Record, target: complex) -> complex:
    wish = velocity_to(rules, uav, target)
    excess = max(math.hypot(wish.real, wish.imag) / rules.uav_max_speed_mps, 1.0)
    return complex(wish.real / excess, wish.imag / excess)


@kernel
def _thriftily(
    arrays: SceneArrays, factors: Record, found: survey.Survey, u: int, joule_price: float
) -> complex:
    """Return a velocity that weighs energy against the service that a slower way loses.

    A rotor draws more when it hovers than at its economical speed, so the UAV never stops.
    """
    rules = arrays.rules[0]
    uav, staying = arrays.servers[rules.station_count + u], found.gain[u, survey.SECTORS]
    watts = rents.task_worth(rules, uav) * rents.tasks_per_device_s(rules) / joule_price
    moves_left = max(rules.epochs - next_epoch(rules, arrays.clock[0]), 0)
    home = destination(uav) - position(uav)
    home_mps = best_speed_mps(rules, factors.haste_home * watts * staying)
    if length(home) >= home_mps * moves_left * rules.epoch_s:
        return scaled(home, 1 / ((moves_left + 1) * rules.epoch_s))
    best = staying
    for gain in found.gain[u]:
        best = max(best, gain)
    way = found.target[u] - position(uav)
    speed_mps = best_speed_mps(rules, factors.haste_out * watts * (best - staying))
    speed_mps = min(speed_mps, max(length(way) / rules.epoch_s, best_speed_mps(rules, 0.0)))
    heading = way if way else home if home else 1 + 0j
    return scaled(heading, speed_mps / length(heading))


@entry
def steer(
    arrays: SceneArrays, factors: Array, joule_prices: Array, found: survey.Survey, out: Array
) -> None:
    """Write each UAV's velocity as a complex number. `joule_prices` has one for each server."""
    rules = arrays.rules[0]
    _scout(arrays, found)
    for u in range(rules.uav_count):
        j = rules.station_count + u
        price = joule_prices[j] - rules.weight_flight_energy_j
        if price > 0:
            out[u] = _thriftily(arrays, factors[0], found, u, price)
        else:
            out[u] = _at_full_speed(rules, arrays.servers[j], found.target[u])
        if not math.isfinite(length(out[u])):
            out[u] = 0j
