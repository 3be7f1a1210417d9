"""The one frame that all positions share: its origin, its area and the shift into it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uavmec_gym._data.inputs import CROP_ADVICE, Floats, Request
from uavmec_gym._data.meaning.projection import Points, middle_lat_lon, project
from uavmec_gym._errors import InputError

_SMALLEST_SIDE_M = 200.0
_LARGEST_SIDE_M = 1e7
# A line of latitude curves on the plane, so a point due east of the origin can be just outside.
PROJECTION_SLACK_M = 1.0


class Frame(NamedTuple):
    """Each file's positions inside the area."""

    area_m: tuple[float, float]
    shift_m: tuple[float, float]
    xy_m: list[Floats]
    notes: list[str]


def place(files: Sequence[Points], request: Request) -> Frame:
    """Project the files' positions, find the area unless it is given, and move them into it."""
    origin = _origin_lat_lon(files, request)
    files = [project(file, origin) if origin and file.in_degrees else file for file in files]
    if request.area_m is None:
        area_m, shift_m = _bounding_area(files, request)
    else:
        area_m = np.array(request.area_m, np.float64)
        # Degrees without an origin have no place in the area yet.
        floats = origin is not None and request.origin_lat_lon is None
        shift_m = _centring_shift_m(files, area_m) if floats else np.zeros(2)
    slack_m = PROJECTION_SLACK_M if origin else 0
    xy_m = [_inside(file, shift_m, area_m, slack_m) for file in files]
    notes = _notes(request, origin, area_m, shift_m)
    return Frame(_pair(area_m), _pair(shift_m), xy_m, notes)


def _origin_lat_lon(files: Sequence[Points], request: Request) -> tuple[float, float] | None:
    """Return the origin of the projection, or None if nothing is in degrees."""
    in_degrees = [file for file in files if file.in_degrees]
    if not in_degrees:
        return None
    if request.origin_lat_lon is not None:
        return request.origin_lat_lon
    in_metres = [str(file.path) for file in files if not file.in_degrees]
    if in_metres or request.given_xy_m:
        other = in_metres[0] if in_metres else "the scenario"
        raise InputError(
            f"{in_degrees[0].path} has latitude/longitude and {other} has x/y. Set"
            " origin_lat_lon = [latitude, longitude] to the place where x = y = 0"
        )
    return middle_lat_lon(in_degrees)


def _corners_m(point_sets: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Return the lower and the upper corner of the bounding box."""
    axes = [[points[..., axis] for points in point_sets if points.size] for axis in range(2)]
    low_m = np.array([min(map(np.min, values)) for values in axes])
    return low_m, np.array([max(map(np.max, values)) for values in axes])


def _bounding_area(files: Sequence[Points], request: Request) -> tuple[Floats, Floats]:
    """Return the size of the bounding box, padded evenly, and the shift to its corner."""
    given_m = np.array(request.given_xy_m, np.float64)
    low_m, high_m = _corners_m([given_m, *(file.coordinates for file in files)])
    if (high_m - low_m).max() > _LARGEST_SIDE_M:
        raise _too_wide(files, high_m - low_m)
    shift_m = np.maximum(_SMALLEST_SIDE_M - (high_m - low_m), 0) / 2 - low_m
    return np.maximum(high_m + shift_m, _SMALLEST_SIDE_M), shift_m


def _too_wide(files: Sequence[Points], extent_m: Floats) -> InputError:
    """Return the error that names the position farthest from the others."""
    middle_m = np.median(np.concatenate([file.coordinates[:, 0] for file in files]), axis=0)
    distances_m = [np.abs(file.coordinates - middle_m).max(axis=2) for file in files]
    file, distance_m = max(zip(files, distances_m, strict=True), key=lambda pair: pair[1].max())
    limit = f"the limit is {_LARGEST_SIDE_M:,.0f} m a side. {CROP_ADVICE}"
    return file.error(int(distance_m.argmax()), f"makes the area {_size(extent_m)}; {limit}")


def _centring_shift_m(files: Sequence[Points], area_m: Floats) -> Floats:
    low_m, high_m = _corners_m([file.coordinates for file in files])
    if (high_m - low_m > area_m).any():
        raise InputError(
            f"the positions in {' and '.join(str(file.path) for file in files)} span"
            f" {_size(high_m - low_m)}, more than area_m, {_size(area_m)}. Enlarge or remove"
            f" area_m. {CROP_ADVICE}"
        )
    return (area_m - low_m - high_m) / 2


def _inside(file: Points, shift_m: Floats, area_m: Floats, slack_m: float) -> Floats:
    """Return a file's positions in the area's frame, or refuse the first one outside."""
    xy_m = file.coordinates + shift_m
    outside = (xy_m < -slack_m) | (xy_m > area_m + slack_m)
    if outside.any():
        first = int(outside.argmax()) // 2
        x_m, y_m = xy_m.reshape(-1, 2)[first]
        raise file.error(
            first,
            f"is at x = {x_m:,.2f}, y = {y_m:,.2f}, outside area_m, which runs from 0 to"
            f" {_size(area_m)}. Remove area_m to fit the area to the data. {CROP_ADVICE}",
        )
    return np.clip(xy_m, 0, area_m, out=xy_m)


def _notes(
    request: Request, origin: tuple[float, float] | None, area_m: Floats, shift_m: Floats
) -> list[str]:
    fitted = f"the positions' bounding box, at least {_SMALLEST_SIDE_M:g} m a side"
    notes = [f"area: {_size(area_m)}, {fitted if request.area_m is None else 'as given'}"]
    if origin:
        notes.append(
            f"degrees became metres east and north of latitude {origin[0]:.7f},"
            f" longitude {origin[1]:.7f}"
        )
    if shift_m.any():
        notes.append(
            f"all positions were shifted by x {shift_m[0]:+,.2f} m, y {shift_m[1]:+,.2f} m"
        )
    return notes


def _size(extent_m: Floats) -> str:
    return f"{extent_m[0]:,.1f} x {extent_m[1]:,.1f} m"


def _pair(values: Floats) -> tuple[float, float]:
    return float(values[0]), float(values[1])
