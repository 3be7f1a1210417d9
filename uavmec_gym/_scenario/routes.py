"""The UAVs' starting points, their landing points, and a first legal plan between them."""

import contextlib
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavmec_gym._core.records import SERVER, Airspace, Plan
from uavmec_gym._errors import InputError, check_memory

PointArray = NDArray[np.complex128]

PAPER_AREA_M = (1000.0, 1000.0)
_PAPER_STARTS = np.array([50 + 900j, 900 + 900j, 100 + 100j, 800 + 1000j])
PAPER_ENDS = np.array([500 + 0j, 500 + 500j, 500 + 500j, 500 + 500j])
_SHUFFLED_TRIES = 20
_MOST_BARRED = 0.9  # of the area, so that drawing a free point ends quickly
_SPACING = 1 + 1e-7  # of the safe distance, so that rounding never brings two closer


class FirstPlan(NamedTuple):
    """A legal flight for every UAV, cut off once all have landed."""

    path: PointArray  # (UAVs, epochs until the last landing + 1)
    landed: NDArray[np.int64]  # (UAVs,)


def first_plan(
    air: Airspace,
    count: int,
    starts: PointArray | None,
    ends: PointArray | None,
    *,
    is_surveyed: bool,
) -> FirstPlan:
    """Plan the given routes, or the paper's, or a grid. `is_surveyed`: files set the area."""
    for key, points in (("start_xy_m", starts), ("end_xy_m", ends)):
        if points is not None and len(points) != count:
            raise InputError(f"uavs.{key} has {len(points)} points, but uavs.count is {count}")
    is_paper = count == len(_PAPER_STARTS) and air.area_m == PAPER_AREA_M and not is_surveyed
    if is_paper and starts is None:
        usual = _PAPER_STARTS if air.ends_anywhere else PAPER_ENDS
        with contextlib.suppress(InputError):
            return _plan(air, _PAPER_STARTS, usual if ends is None else ends)
    starts = _grid(air, count) if starts is None else starts
    return _plan(air, starts, starts if ends is None else ends)


def plan_for_random_starts(air: Airspace, count: int, ends: PointArray | None) -> FirstPlan:
    """Return a plan in which every UAV stays where it is. Each episode draws where that is."""
    if ends is not None:
        raise InputError(
            'with uavs.start_xy_m = "random" each UAV returns to its start: '
            'set uavs.end_xy_m = "auto", or "anywhere"'
        )
    sides_m = np.minimum(air.area_m, 2 * air.safe_distance_m)
    barred_m2 = min(math.pi * air.safe_distance_m**2, sides_m.prod())  # by each earlier UAV
    if (count - 1) * barred_m2 > _MOST_BARRED * math.prod(air.area_m):
        raise InputError(
            f'uavs.start_xy_m = "random": area_m = {list(air.area_m)} may have no room for '
            f"{count} UAVs that are uavs.safe_distance_m = {air.safe_distance_m:g} apart"
        )
    return FirstPlan(np.zeros((count, 1), complex), np.zeros(count, np.int64))


def _grid(air: Airspace, count: int) -> PointArray:
    """Return the centres of the first cells of a near-square grid over the area."""
    width_m, height_m = air.area_m
    columns = min(max(math.ceil(math.sqrt(count * width_m / height_m) - 0.25), 1), max(count, 1))
    rows = max(math.ceil(count / columns), 1)
    columns = max(math.ceil(count / rows), 1)
    row, column = np.divmod(np.arange(count), columns)
    x_m, y_m = (column + 0.5) * width_m / columns, (row + 0.5) * height_m / rows
    centres = np.asarray(x_m + 1j * y_m, complex)
    if _conflicts(air, centres).any():
        raise InputError(
            f"uavs.count: {count} UAVs on a grid over area_m = {list(air.area_m)} would be closer "
            f"than uavs.safe_distance_m = {air.safe_distance_m:g}"
        )
    return centres


def _reach_m(air: Airspace) -> float:
    """Return how far a UAV can fly in an episode, with room for rounding."""
    return air.longest_move_m * air.epochs + 1e-7


def _conflicts(air: Airspace, points: PointArray) -> NDArray[np.bool_]:
    """Return which pairs of points are closer than the safe distance."""
    gaps = points[:, None] - points
    too_near = gaps.real**2 + gaps.imag**2 < air.safe_distance_m**2
    return too_near & ~np.eye(len(points), dtype=bool)


def _plan(air: Airspace, starts: PointArray, ends: PointArray) -> FirstPlan:
    if pairs := np.argwhere(_conflicts(air, starts)).tolist():
        raise InputError(
            f"uavs.start_xy_m: UAVs {pairs[0][0]} and {pairs[0][1]} start closer than "
            f"uavs.safe_distance_m = {air.safe_distance_m:g}"
        )
    if np.array_equal(starts, ends):
        return FirstPlan(starts[:, None].copy(), np.zeros(len(starts), np.int64))
    distance_m = np.abs(ends - starts)
    if distance_m.max() > _reach_m(air):
        raise InputError(
            f"uavs.end_xy_m: UAV {distance_m.argmax()} must fly {distance_m.max():,.1f} m, but "
            f"uavs.max_speed_mps allows {_reach_m(air):,.1f} m in an episode"
        )
    return _search(air, starts, _landing_points(air, starts, ends))


def _landing_points(air: Airspace, starts: PointArray, ends: PointArray) -> PointArray:
    """Spread conflicting destinations. The first to arrive lands innermost, so all get in."""
    landings = np.where(_conflicts(air, ends).any(axis=1), np.nan, ends)
    rings = np.arange(-(side := 2 * math.isqrt(len(ends)) + 2), side + 1)
    lattice = (rings[:, None] + rings * np.exp(1j * np.pi / 3)).ravel()
    for u in np.argsort(np.abs(ends - starts), kind="stable"):
        if not np.isnan(landings[u]):
            continue
        spots = ends[u] + lattice * air.safe_distance_m * _SPACING
        spots = spots[np.lexsort((np.abs(spots - starts[u]).round(6), np.abs(lattice).round(6)))]
        gaps_m = np.abs(spots[:, None] - landings[~np.isnan(landings)])
        usable = (gaps_m >= air.safe_distance_m * (1 + 1e-9)).all(axis=1)
        usable &= (spots.real >= 0) & (spots.real <= air.area_m[0])
        usable &= (spots.imag >= 0) & (spots.imag <= air.area_m[1])
        usable &= np.abs(spots - starts[u]) <= _reach_m(air)
        if not usable.any():
            raise InputError(
                f"uavs.end_xy_m: UAV {u} has no place to land near its destination that is "
                f"uavs.safe_distance_m = {air.safe_distance_m:g} from the others"
            )
        landings[u] = spots[usable.argmax()]
    return landings


def _search(air: Airspace, starts: PointArray, landings: PointArray) -> FirstPlan:
    """Route the UAVs one after another, trying several orders of precedence."""
    from uavmec_gym._core import flight  # Numba is slow to import

    check_memory("the flight plan", 16 * len(starts) * air.epochs, "Lower time.epochs.")
    plan = Plan(np.zeros((len(starts), air.epochs + 1), complex), np.zeros(len(starts), np.int64))
    uavs = np.zeros(len(starts), SERVER)
    nearest_first = np.argsort(np.abs(landings - starts), kind="stable")
    # Multiples of an irrational number shuffle the same way in every version of NumPy.
    spread = np.arange(1, len(starts) + 1) ** 2 * math.sqrt(2)
    shuffles = [np.argsort(spread * n % 1) for n in range(1, _SHUFFLED_TRIES + 1)]
    for order in [nearest_first, nearest_first[::-1], *shuffles]:
        plan.path[:, 0] = starts[order]
        uavs["destination_x_m"] = landings[order].real
        uavs["destination_y_m"] = landings[order].imag
        if flight.find_first_plan(air, plan, uavs):
            back = np.argsort(order)
            return FirstPlan(plan.path[back, : plan.landed.max() + 1], plan.landed[back])
    raise InputError(
        "uavs.start_xy_m, uavs.end_xy_m: no way was found to fly these routes in time and "
        "uavs.safe_distance_m apart. Raise time.epochs or uavs.max_speed_mps, or spread the routes."
    )
