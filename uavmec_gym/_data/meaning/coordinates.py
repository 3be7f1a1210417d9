"""Positions from two columns, of metres or of degrees."""

from collections.abc import Sequence

import numpy as np

from uavmec_gym._data.inputs import Floats
from uavmec_gym._data.meaning.cells import Column

FARTHEST_M = 1e9


def read_degrees(
    longitudes: Column, latitudes: Column, mark: str = ".", *, gaps: bool = False
) -> Floats:
    """Return (rows, 2) longitudes and latitudes. With `gaps`, NaN for a row that has none."""
    longitude, latitude = (axis.numbers(mark, optional=gaps) for axis in (longitudes, latitudes))
    lon_lat = np.column_stack([longitude, latitude])
    valid = (np.abs(latitude) <= 90) & (longitude >= -180) & (longitude <= 360)
    if gaps and np.logical_or.reduceat(valid, latitudes.starts).all():
        return np.where(valid[:, np.newaxis], lon_lat, np.nan)
    could_swap = not ((np.abs(longitude) > 90) | (np.abs(latitude) > 180)).any()
    hint = ". Latitude and longitude seem to be swapped" if could_swap else ""
    latitudes.refuse(~(np.abs(latitude) <= 90), f"is not a latitude, from -90 to 90{hint}")
    longitudes.refuse(~valid, "is not a longitude in degrees")
    return lon_lat


def read_metres(xs: Column, ys: Column, mark: str = ".", *, gaps: bool = False) -> Floats:
    """Return (rows, 2) x and y in metres. With `gaps`, NaN for an empty cell."""
    xy_m = np.column_stack([axis.numbers(mark, optional=gaps) for axis in (xs, ys)])
    for column, values_m in zip((xs, ys), xy_m.T, strict=True):
        column.refuse(np.abs(values_m) > FARTHEST_M, "is too large for a position")
    if gaps and np.logical_and.reduceat(np.isnan(xy_m).any(axis=1), xs.starts).any():
        return read_metres(xs, ys, mark)
    return xy_m


def looks_like_degrees(xy: Floats, starts: Sequence[int] = (0,)) -> bool:
    """Tell whether a file's points would lie within 2 m and be given to the millimetre."""
    xy = np.where(np.isnan(xy).any(axis=1, keepdims=True), np.nan, xy)
    low, high = np.fmin.reduceat(xy, starts), np.fmax.reduceat(xy, starts)
    in_range = (np.sort(np.maximum(-low, high)) <= (90, 180)) & (high - low < 2)
    is_fine = np.logical_or.reduceat(np.abs(np.round(xy, 2) - xy) > 0, starts)
    return bool((in_range.all(axis=1) & is_fine.any(axis=1)).any())
