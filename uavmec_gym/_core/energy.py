"""Energy and power."""

import math

from uavmec_gym._core.jit import inline
from uavmec_gym._core.records import Record

_JOULES_PER_WH = 3600.0


@inline
def computing_j(capacitance: float, cpu_ghz: float, gigacycles: float) -> float:
    """Return the energy of a computation: capacitance × frequency² × cycles.

    Paper: Eqs. 13, 16.
    """
    return capacitance * 1e27 * cpu_ghz * cpu_ghz * gigacycles


@inline
def induced_factor(rules: Record, speed_mps: float) -> float:
    """Return the root that the induced power of a rotor is proportional to."""
    half_square = speed_mps * speed_mps / 2
    term: float = rules.uav_induced_speed_term
    # Equal to sqrt(sqrt(term + half_square²) − half_square), without its cancellation.
    return math.sqrt(term / (math.sqrt(term + half_square * half_square) + half_square))


@inline
def flight_power_w(rules: Record, speed_mps: float) -> float:
    """Return a rotary-wing UAV's power in level flight (Zeng, Xu and Zhang 2019).

    Paper: Eq. 17.
    """
    blades = rules.uav_blade_power_w * (1 + 3 * (speed_mps / rules.uav_tip_speed_mps) ** 2)
    induced = rules.uav_induced_power_factor * induced_factor(rules, speed_mps)
    return float(blades + induced + rules.uav_drag_factor * speed_mps**3)


@inline
def device_scale_j(rules: Record, device: Record) -> float:
    """Return the energy that a device's costs are measured against; without a CPU, none count."""
    if device.cpu_ghz == 0:
        return math.inf
    return float(_JOULES_PER_WH * rules.device_energy_wh_per_ghz * device.cpu_ghz)


@inline
def server_scale_j(rules: Record, server: Record) -> float:
    """Return the energy that a server's costs are measured against."""
    if server.is_uav:
        return float(1000 * rules.uav_energy_kj)
    return float(_JOULES_PER_WH * rules.station_energy_wh_per_ghz * server.cpu_ghz)
