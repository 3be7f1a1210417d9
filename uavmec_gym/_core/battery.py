"""Batteries. A server's charge is its spare energy plus the reserve that its flight plan needs."""

import math

from uavmec_gym._core import energy
from uavmec_gym._core.geometry import length
from uavmec_gym._core.jit import inline
from uavmec_gym._core.records import Array, Record

_ROUNDING = 1 + 1e-12  # the same flight, summed in another order, is still paid for


@inline
def move_j(rules: Record, distance_m: float) -> float:
    """Return the energy of one epoch's move."""
    return float(energy.flight_power_w(rules, distance_m / rules.epoch_s) * rules.epoch_s)


@inline
def flight_j(rules: Record, path: Array, epoch: int, landed: int) -> float:
    """Return the energy of a path from `epoch` on, with hovering from `landed` to the end."""
    joules: float = (rules.epochs - max(landed, epoch)) * move_j(rules, 0.0)
    for later in range(epoch + 1, landed + 1):
        joules += move_j(rules, length(path[later] - path[later - 1]))
    return joules


@inline
def has_battery(server: Record) -> bool:
    """Return whether a server's energy can run out."""
    return bool(server.spare_kj < math.inf)


@inline
def charge_j(server: Record, load: Record) -> float:
    """Return what is in a server's battery."""
    return float(1000 * server.spare_kj + load.reserve_j)


@inline
def pays_for(server: Record, load: Record, joules: float) -> bool:
    """Return whether a server's charge covers some flight."""
    return joules <= charge_j(server, load) * _ROUNDING


@inline
def set_reserve(server: Record, load: Record, spent_j: float, reserve_j: float) -> None:
    """Take some flight from a server's charge, and keep back a new reserve."""
    server.spare_kj = max(charge_j(server, load) - spent_j - reserve_j, 0.0) / 1000
    load.reserve_j = reserve_j


@inline
def payable_ghz(capacitance: float, gigacycles: float, spare_kj: float, cpu_ghz: float) -> float:
    """Return `cpu_ghz`, cut to the most at which the spare energy pays for some work."""
    if not energy.computing_j(capacitance, cpu_ghz, gigacycles) > 1000 * spare_kj:
        return cpu_ghz
    return math.sqrt(1000 * spare_kj / energy.computing_j(capacitance, 1.0, gigacycles))
