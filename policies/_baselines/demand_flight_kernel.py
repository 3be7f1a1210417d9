"""Flight toward unserved demand: at full speed, or at the speed that is worth its energy."""

import math

from uavmec_gym._core.geometry import length
from uavmec_gym._core.jit import entry, inline
from uavmec_gym._core.records import Array, Record
from uavmec_gym._core.scene import SceneArrays
from uavmec_gym.policies._planning import rents, survey, worth
from uavmec_gym.policies._planning.moves import at_full_speed, thriftily


@inline
def _haste_w(
    rules: Record, factors: Record, task_worth: float, gains: Array, joule_price: float
) -> tuple[float, float]:
    """Return the service that is lost on the way out and on the way home, in watts."""
    watts = task_worth * rents.tasks_per_device_s(rules) / joule_price
    best = staying = gains[survey.SECTORS]
    for gain in gains:
        best = max(best, gain)
    return factors.haste_out * watts * (best - staying), factors.haste_home * watts * staying


@entry
def steer(
    arrays: SceneArrays,
    factors: Array,
    joule_prices: Array,
    memory: Array,
    found: survey.Survey,
    out: Array,
) -> None:
    """Write each UAV's velocity as a complex number. Prices and memory are by server."""
    rules = arrays.rules[0]
    survey.scout(arrays, found)
    for u in range(rules.uav_count):
        uav, target = arrays.servers[rules.station_count + u], found.target[u]
        price = joule_prices[rules.station_count + u] - rules.weight_flight_energy_j
        if price > 0:
            each = worth.task_worth(rules, uav, memory[rules.station_count + u])
            haste_w = _haste_w(rules, factors[0], each, found.gain[u], price)
            out[u] = thriftily(rules, arrays.clock[0], uav, target, haste_w)
        else:
            out[u] = at_full_speed(rules, uav, target)
        if not math.isfinite(length(out[u])):
            out[u] = 0j
