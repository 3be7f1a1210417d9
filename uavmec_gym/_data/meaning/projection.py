"""Latitude and longitude to metres east and north of an origin."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavmec_gym._data.inputs import CROP_ADVICE, Floats
from uavmec_gym._errors import InputError

# The WGS 84 ellipsoid, which GPS uses.
_EQUATOR_RADIUS_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)
METRES_PER_DEGREE = _EQUATOR_RADIUS_M * np.pi / 180
# This far from the origin, the plane shortens distances by 0.3%.
REACH_M = 500_000
_BLOCK_POINTS = 2**16


class Points(NamedTuple):
    """One file's positions during the episode."""

    path: Path
    coordinates: Floats  # (places, epochs + 1 or 1, 2): x and y, or longitude and latitude
    in_degrees: bool
    source_of: Callable[[int, int], str]  # names a place at an epoch, to start a message

    def error(self, flat_index: int, cause: str) -> InputError:
        """Return the error for one position."""
        place, epoch = divmod(flat_index, self.coordinates.shape[1])
        return InputError(f"{self.source_of(place, epoch)} {cause}")

    def only(self, kept: NDArray[np.bool_]) -> "Points":
        """Return some of the places."""
        places = np.flatnonzero(kept)
        return self._replace(
            coordinates=self.coordinates[places],
            source_of=lambda place, epoch: self.source_of(places[place], epoch),
        )


def middle_lat_lon(files: Sequence[Points]) -> tuple[float, float]:
    """Return the starting position nearest the median, which a stray row does not move."""
    lon_lat = np.concatenate([points.coordinates[:, 0] for points in files])
    # The median itself may be far from every position, as it is across the date line.
    distance = np.abs(lon_lat - np.median(lon_lat, axis=0)).sum(axis=1)
    longitude, latitude = np.unique(lon_lat[distance == distance.min()], axis=0)[0]
    return float(latitude), float(longitude)


def project(points: Points, origin_lat_lon: tuple[float, float]) -> Points:
    """Return the points on the plane that touches the Earth at the origin."""
    xy_m = project_near(points.coordinates, origin_lat_lon)
    if (too_far := np.isnan(xy_m[..., 0])).any():
        raise _too_far(points, int(too_far.argmax()), origin_lat_lon)
    return points._replace(coordinates=xy_m, in_degrees=False)


def project_near(coordinates: Floats, origin_lat_lon: tuple[float, float]) -> Floats:
    """Return x and y for longitudes and latitudes, or NaN beyond the plane's reach."""
    lon_lat = coordinates.reshape(-1, 2)
    xy_m = np.empty_like(lon_lat)
    for start in range(0, len(lon_lat), _BLOCK_POINTS):
        block = slice(start, start + _BLOCK_POINTS)
        offset_m = _east_north_up_m(lon_lat[block], origin_lat_lon)
        is_near = np.linalg.norm(offset_m, axis=1, keepdims=True) <= REACH_M
        xy_m[block] = np.where(is_near, offset_m[:, :2], np.nan)
    return xy_m.reshape(coordinates.shape)


def _east_north_up_m(lon_lat: Floats, origin_lat_lon: tuple[float, float]) -> Floats:
    """Return (points, 3) topocentric coordinates."""
    origin_latitude, origin_longitude = np.radians(origin_lat_lon)
    longitude, latitude = np.radians(lon_lat.T)
    from_axis_m, above_equator_m = _meridian_position_m(latitude)
    origin_from_axis_m, origin_above_equator_m = _meridian_position_m(origin_latitude)
    east_m = from_axis_m * np.sin(longitude - origin_longitude)
    outward_m = from_axis_m * np.cos(longitude - origin_longitude) - origin_from_axis_m
    poleward_m = above_equator_m - origin_above_equator_m
    sin, cos = np.sin(origin_latitude), np.cos(origin_latitude)
    north_m, up_m = cos * poleward_m - sin * outward_m, sin * poleward_m + cos * outward_m
    return np.column_stack([east_m, north_m, up_m])


def _meridian_position_m(latitude: Floats) -> tuple[Floats, Floats]:
    """Return the distances from the Earth's axis and from the equator's plane."""
    normal_m = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    return normal_m * np.cos(latitude), normal_m * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)


def _too_far(points: Points, flat_index: int, origin_lat_lon: tuple[float, float]) -> InputError:
    longitude, latitude = points.coordinates.reshape(-1, 2)[flat_index]
    swapped_m = _east_north_up_m(np.array([[latitude, longitude]]), origin_lat_lon)
    advice = f"Remove it, or check the other files and origin_lat_lon. {CROP_ADVICE}"
    if np.linalg.norm(swapped_m) <= REACH_M:
        advice = "Latitude and longitude seem to be swapped in one of the two"
    return points.error(
        flat_index,
        f"is at latitude {latitude:g}, longitude {longitude:g}, over {REACH_M // 1000} km from the"
        f" scenario's origin at {origin_lat_lon[0]:g}, {origin_lat_lon[1]:g}. {advice}",
    )
