"""Scenes that are read from observations, and decisions about them in real units."""

import math
from typing import NamedTuple

from uavmec_gym._core import action as layout
from uavmec_gym._core import observation, utility
from uavmec_gym._core.jit import entry, inline, spliced
from uavmec_gym._core.records import FLOAT, INT, Array, Scene, fields

# One device's decision. The price is given as a share of the way up the price band.
DECISION = fields(place=INT, cpu_ghz=FLOAT, price_share=FLOAT, kept_share=FLOAT)


class SceneArrays(NamedTuple):
    """A `Scene` with its two records in arrays of one, which Python passes much faster."""

    rules: Array
    clock: Array
    devices: Array
    servers: Array
    upload_s: Array


@spliced
def scene_of(arrays: SceneArrays) -> Scene:
    """Return the scene that the arrays hold."""
    rules, clock, devices, servers, upload_s = arrays
    return Scene(rules[0], clock[0], devices, servers, upload_s, upload_s[:0])


@entry
def load(arrays: SceneArrays, units: Array, values: Array, copy: Array) -> bool:
    """Show an observation in a scene, and copy it. Returns False for one outside the box."""
    if not observation.is_inside(values, len(values) - arrays.rules[0].observed_states):
        return False
    for index in range(len(copy)):
        copy[index] = values[index]
    observation.decode(values, units, scene_of(arrays), arrays.clock)
    return True


@inline
def trade_in(scene: Scene, i: int, j: int) -> utility.Trade:
    """Return the trade for device i's oldest task at server j."""
    return utility.trade_for(scene.rules, scene.devices[i], scene.servers[j], scene.upload_s[i, j])


@inline
def trade_left(scene: Scene, stock: Array, i: int, j: int) -> utility.Trade:
    """Return `trade_in`, behind the tasks that `stock` has put in the server's queue."""
    return utility.trade_for(scene.rules, scene.devices[i], stock[j], scene.upload_s[i, j])


@inline
def share_of_band(floor: float, ceiling: float, price_per_ghz: float) -> float:
    """Return how far up the band a price is, cut to the band."""
    if not ceiling > floor:
        return 0.0
    return min(max((price_per_ghz - floor) / (ceiling - floor), 0.0), 1.0)


@entry
def band_and_share(
    arrays: SceneArrays, i: int, j: int, cpu_ghz: float, price_per_ghz: float
) -> tuple[float, float, float]:
    """Return a trade's price floor and ceiling, and how far up that band a price is."""
    floor, ceiling = utility.allowed_prices(trade_in(scene_of(arrays), i, j), cpu_ghz)
    return floor, ceiling, share_of_band(floor, ceiling, price_per_ghz)


@entry
def write_decisions(arrays: SceneArrays, decisions: Array, action: Array) -> None:
    """Write each device's decision into an action of zeros."""
    for i in range(len(decisions)):
        decision, rules = decisions[i], arrays.rules[0]
        if decision.place >= 0:
            total_ghz = arrays.servers[decision.place].cpu_ghz
            share = layout.exact_share(decision.cpu_ghz / total_ghz * (1 - 1e-12), 1.0)
            shares = (share, decision.price_share, decision.kept_share)
            layout.write_offer(rules, action, i, decision.place, shares)
        else:
            layout.write_place(rules, action, i, decision.place)


@entry
def write_velocities(rules: Array, velocity_mps: Array, action: Array) -> bool:
    """Write each UAV's (vx, vy) into an action. Returns whether all are finite."""
    for u in range(len(velocity_mps)):
        vx, vy = velocity_mps[u, 0], velocity_mps[u, 1]
        if not (math.isfinite(vx) and math.isfinite(vy)):
            return False
        layout.write_velocity(rules[0], action, u, complex(vx, vy))
    return True
