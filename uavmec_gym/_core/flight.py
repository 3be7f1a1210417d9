"""The flight rules: inside the area, under the speed limit, apart, and home in time, with charge.

Correcting one move at a time can reach a dead end, so the world always holds a legal plan home.
A move is accepted only if a legal plan from it is found; otherwise it is blended toward the plan.
Where UAVs may end anywhere, home is wherever the last move led.
"""

import cmath
import math

import numpy as np

from uavmec_gym._core import action as layout
from uavmec_gym._core import battery
from uavmec_gym._core.geometry import (
    destination,
    length,
    position,
    put,
    scaled,
    squared,
    within_area,
    within_disc,
)
from uavmec_gym._core.jit import entry, inline, kernel, spliced
from uavmec_gym._core.records import NONE, Airspace, Array, Plan, Record

ROUNDING_M = 1e-6  # by how much a landing may exceed the longest move
_COUNTED_CORRECTION = 1e-4  # of the longest move; smaller corrections are rounding
_BLENDS = (1.0, 1.0, 0.5, 0.25)  # the whole move is tried twice, as others' plans change

# Moves to try when the way home is blocked, relative to the straight one, most progress first.
_DETOURS = np.array(
    sorted(
        [0j, *(cmath.rect(size, n * math.pi / 8) for size in (1, 0.6, 0.3) for n in range(16))],
        key=lambda move: -round(move.real, 9),
    )
)


@inline
def next_epoch(rules: Record, clock: Record) -> int:
    """Return the number of the epoch that the coming move begins."""
    return int(int(clock.slot) // rules.slots_per_epoch + 1)


@inline
def airspace(rules: Record) -> Airspace:
    """Return the constants that a plan depends on."""
    area_m = (rules.area_m[0], rules.area_m[1])
    limits_m = (rules.longest_move_m, rules.uav_safe_distance_m)
    return Airspace(area_m, rules.epochs, limits_m[0], limits_m[1], rules.ends_anywhere != 0)


@inline
def _home(air: Airspace, uav: Record, point: complex) -> complex:
    """Return where a UAV must end if it moves to a point."""
    return point if air.ends_anywhere else destination(uav)


@kernel
def nearest_allowed(
    rules: Record, here: complex, home: complex, epoch: int, wish: complex
) -> complex:
    """Return the point nearest `wish` that a UAV alone in the sky may occupy at `epoch`."""
    step_m = rules.longest_move_m
    reach_m = step_m * (rules.epochs - epoch)
    point = within_area(rules, within_disc(wish, here, step_m))
    if rules.ends_anywhere or squared(point - home) <= reach_m * reach_m:
        return point
    homeward = within_disc(point, home, reach_m)
    if reach_m == 0 or squared(homeward - here) <= step_m * step_m:
        return homeward
    corner = _crossing(here, step_m, home, reach_m, point)
    return corner if corner == within_area(rules, corner) else within_disc(home, here, step_m)


@inline
def _crossing(
    here: complex, step_m: float, home: complex, reach_m: float, near: complex
) -> complex:
    """Return the crossing of the circles around `here` and `home` on the side of `near`."""
    gap_m = length(home - here)
    heading = scaled(home - here, 1 / gap_m)
    along_m = min((step_m**2 + (gap_m - reach_m) * (gap_m + reach_m)) / (2 * gap_m), step_m)
    side = ((near - here) * heading.conjugate()).imag
    across_m = math.copysign(math.sqrt(max(step_m**2 - along_m**2, 0.0)), side)
    return here + heading * complex(along_m, across_m)


@inline
def _planned(plan: Plan, uav: int, epoch: int) -> complex:
    return complex(plan.path[uav, min(epoch, plan.landed[uav])])


@inline
def _is_clear(air: Airspace, plan: Plan, others: int, uav: int, epoch: int, at: complex) -> bool:
    """Return whether a point is safely away from the first `others` UAVs, apart from `uav`."""
    for other in range(others):
        too_near = squared(_planned(plan, other, epoch) - at) < air.safe_distance_m**2
        if too_near and other != uav:
            return False
    return True


@kernel
def _detour(
    air: Airspace, plan: Plan, others: int, uav: int, epoch: int, here: complex, home: complex
) -> complex:
    """Return a clear point for `epoch` from which home is still in reach, or NaN."""
    heading = scaled(home - here, 1 / length(home - here)) if here != home else 1 + 0j
    reach_m = air.longest_move_m * (air.epochs - epoch)
    for move in _DETOURS:
        point = within_area(air, here + scaled(heading * move, air.longest_move_m))
        if length(home - point) <= reach_m and _is_clear(air, plan, others, uav, epoch, point):
            return point
    return complex(math.nan)


@inline
def _stride(air: Airspace, here: complex, home: complex) -> complex:
    return scaled(home - here, air.longest_move_m / length(home - here))


@kernel
def _route(
    air: Airspace, plan: Plan, others: int, uav: int, start: int, home: complex, path: Array
) -> int:
    """Continue `path` from epoch `start` to home, clear of the first `others` UAVs of a plan.

    Returns the epoch from which the UAV stays home, or `NONE` if no way was found.
    """
    settled, here = start, path[start]
    for other in range(others):
        if other != uav:
            settled = max(settled, plan.landed[other])
    if here == home and settled == start:
        return start
    landed, stride = start, _stride(air, here, home)
    for epoch in range(start + 1, air.epochs + 1):
        if here == home and epoch > settled:
            break
        can_land = squared(home - here) <= (air.longest_move_m + ROUNDING_M) ** 2
        point = home if can_land else here + stride
        if not _is_clear(air, plan, others, uav, epoch, point):
            point = _detour(air, plan, others, uav, epoch, here, home)
            if math.isnan(point.real):
                return NONE
            stride = _stride(air, point, home)
        if point != here:
            landed = epoch
        here = path[epoch] = point
    return landed if here == home else NONE


@kernel
def _route_all(air: Airspace, draft: Plan, epoch: int, uavs: Array) -> bool:
    """Complete a draft from its points at `epoch`, each UAV giving way to those before it."""
    for u in range(len(uavs)):
        if not _is_clear(air, draft, u, u, epoch, draft.path[u, epoch]):
            return False
        home = _home(air, uavs[u], draft.path[u, epoch])
        draft.landed[u] = _route(air, draft, u, u, epoch, home, draft.path[u])
        if draft.landed[u] == NONE:
            return False
    return True


@entry
def find_first_plan(air: Airspace, plan: Plan, uavs: Array) -> bool:
    """Complete a plan from its starting points, and return whether a legal one was found."""
    return _route_all(air, plan, int(np.int64(0)), uavs)  # a literal would compile it all again


@inline
def _adopt(plan: Plan, draft: Plan, uav: int, epoch: int) -> None:
    plan.landed[uav] = draft.landed[uav]
    for later in range(epoch, draft.landed[uav] + 1):
        plan.path[uav, later] = draft.path[uav, later]


@kernel
def _is_paid_for(rules: Record, draft: Plan, epoch: int, u: int, uav: Record, load: Record) -> bool:
    """Return whether a UAV's charge covers its drafted move and the plan from there."""
    if not battery.has_battery(uav):
        return True
    joules = battery.move_j(rules, length(draft.path[u, epoch] - position(uav)))
    joules += battery.flight_j(rules, draft.path[u], epoch, draft.landed[u])
    return battery.pays_for(uav, load, joules)


@kernel
def keep_reserve(
    rules: Record, plan: Plan, epoch: int, u: int, uav: Record, load: Record, spent_j: float
) -> None:
    """Take a move from a UAV's battery, if it has one, and keep back what its plan needs."""
    if battery.has_battery(uav):
        reserve_j = battery.flight_j(rules, plan.path[u], epoch, plan.landed[u])
        battery.set_reserve(uav, load, spent_j, reserve_j)


@kernel
def _replan_in_turn(
    rules: Record, plan: Plan, draft: Plan, epoch: int, uavs: Array, loads: Array
) -> None:
    """Grant each UAV as much of its drafted move as fits the plans that the others hold."""
    air, count = airspace(rules), len(uavs)
    draft.landed[:] = NONE
    for blend in _BLENDS:
        for u in range(count):
            if draft.landed[u] != NONE:
                continue
            path, wish = draft.path[u], draft.path[u, epoch]
            path[epoch] = wish + scaled(_planned(plan, u, epoch) - wish, 1 - blend)
            if _is_clear(air, plan, count, u, epoch, path[epoch]):
                home = _home(air, uavs[u], path[epoch])
                draft.landed[u] = _route(air, plan, count, u, epoch, home, path)
            if draft.landed[u] != NONE and _is_paid_for(rules, draft, epoch, u, uavs[u], loads[u]):
                _adopt(plan, draft, u, epoch)
            else:
                path[epoch], draft.landed[u] = wish, NONE


@inline
def _wish(rules: Record, action: Array, uavs: Array, u: int) -> complex:
    return position(uavs[u]) + scaled(layout.velocity_mps(rules, action, u), rules.epoch_s)


@spliced
def fly(
    rules: Record, plan: Plan, draft: Plan, epoch: int, uavs: Array, loads: Array, action: Array
) -> tuple[float, int]:
    """Move the UAVs to their places at `epoch`. Returns the joules used and the corrections.

    Paper: Eqs. 3, 4. An illegal move is corrected, and a shared destination is spread out.
    """
    for u in range(len(uavs)):
        here, home = position(uavs[u]), destination(uavs[u])
        wish = _wish(rules, action, uavs, u)
        draft.path[u, epoch] = nearest_allowed(rules, here, home, epoch, wish)
    is_granted = _route_all(airspace(rules), draft, epoch, uavs)
    for u in range(len(uavs) if rules.has_limits else 0):
        is_granted = is_granted and _is_paid_for(rules, draft, epoch, u, uavs[u], loads[u])
    if is_granted:
        for u in range(len(uavs)):
            _adopt(plan, draft, u, epoch)
    else:
        _replan_in_turn(rules, plan, draft, epoch, uavs, loads)
    return _follow(rules, plan, epoch, uavs, loads, action)


@inline
def _follow(
    rules: Record, plan: Plan, epoch: int, uavs: Array, loads: Array, action: Array
) -> tuple[float, int]:
    joules, corrections = 0.0, 0
    for u in range(len(uavs)):
        uav, point = uavs[u], _planned(plan, u, epoch)
        plan.path[u, epoch], plan.landed[u] = point, max(plan.landed[u], epoch)
        miss_m = length(point - _wish(rules, action, uavs, u))
        corrections += miss_m > _COUNTED_CORRECTION * rules.longest_move_m
        moved_m = length(point - position(uav))
        uav.speed_mps, move_j = moved_m / rules.epoch_s, battery.move_j(rules, moved_m)
        joules += move_j
        loads[u].reward += rules.weight_flight_energy_j * move_j
        keep_reserve(rules, plan, epoch, u, uav, loads[u], move_j)
        put(uav, point)
        if rules.ends_anywhere:
            uav.destination_x_m, uav.destination_y_m = point.real, point.imag
    return joules, corrections
