"""`crop = true`: only what lies inside the area takes part."""

import numpy as np

from uavmec_gym._data.episode.area import PROJECTION_SLACK_M
from uavmec_gym._data.episode.stays import Stays
from uavmec_gym._data.episode.tracks import Devices
from uavmec_gym._data.inputs import Flags, Ints, Request
from uavmec_gym._data.meaning.projection import REACH_M, Points, project_near
from uavmec_gym._errors import InputError


def crop_sites(sites: Points, request: Request) -> tuple[Points, str]:
    """Return the sites inside the area, and a note that counts the others."""
    inside = _inside(sites, request)[:, 0]
    _check_some(inside, sites, "site", request)
    return sites.only(inside), _note("sites", inside)


def crop_devices(devices: Devices, request: Request) -> Devices:
    """Return the devices that are ever inside the area. Each is absent while it is outside."""
    inside = _inside(devices.points, request)
    tracked = Stays.of(devices.present_slots)
    stays = tracked.during(_visits(inside, request), request.slots)
    present_slots, kept = stays.padded(len(inside))
    _check_some(kept, devices.points, "device during the episode", request)
    points, inside = devices.points.only(kept), inside[kept]
    parked = np.take_along_axis(points.coordinates, _last_inside(inside)[..., np.newaxis], axis=1)
    renumbered = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
    notes = [*devices.notes, _note("devices", kept)]
    if away := int((stays.slots(len(kept)) < tracked.slots(len(kept)))[kept].sum()):
        notes.append(f"devices that are absent for a while, outside the area: {away:,}")
    return devices._replace(
        points=points._replace(coordinates=parked),
        present_slots=present_slots,
        number=renumbered[devices.number],
        notes=notes,
    )


def _inside(points: Points, request: Request) -> Flags:
    """Tell for each place and epoch whether it lies in the area. One that is NaN does not."""
    if request.area_m is None:
        raise InputError("crop needs area_m = [width, height], the size of the area to keep")
    xy_m, slack_m = points.coordinates, 0.0
    if points.in_degrees:
        if request.origin_lat_lon is None:
            raise InputError(
                f"{points.path} is in degrees, so crop needs origin_lat_lon = [latitude,"
                " longitude], the south-west corner of the area to keep"
            )
        if np.hypot(*request.area_m) > REACH_M:
            raise InputError(f"with degrees, crop needs area_m under {REACH_M // 1000} km across")
        xy_m, slack_m = project_near(xy_m, request.origin_lat_lon), PROJECTION_SLACK_M
    within: Flags = (xy_m >= -slack_m) & (xy_m <= np.add(request.area_m, slack_m))
    return within[..., 0] & within[..., 1]


def _visits(inside: Flags, request: Request) -> Stays:
    """Return the stretches of slots that each device spends inside."""
    edges = np.diff(inside[:, : request.epochs], axis=1, prepend=False, append=False)
    device, epoch = np.nonzero(edges)  # each entry is followed by its exit
    is_fixed = inside.shape[1] == 1
    slot = epoch * (request.slots if is_fixed else request.slots_per_epoch)
    return Stays(device[::2], slot[::2], slot[1::2] - 1)


def _last_inside(inside: Flags) -> Ints:
    """Return for each epoch the latest one inside the area or, before any, the first."""
    first = inside.argmax(axis=1, keepdims=True)
    return np.maximum.accumulate(np.where(inside, np.arange(inside.shape[1]), first), axis=1)


def _check_some(kept: Flags, points: Points, thing: str, request: Request) -> None:
    if kept.any():
        return
    known = points.coordinates[np.isfinite(points.coordinates).all(axis=2)]
    east, north = np.quantile(known, 0.5, axis=0, method="lower")
    middle, corner = f"x = {east:,.0f}, y = {north:,.0f}", "x = y = 0"
    if points.in_degrees:
        middle = f"latitude {north:.4f}, longitude {east:.4f}"
        corner = f"origin_lat_lon = {list(request.origin_lat_lon or ())}"
    raise InputError(
        f"crop leaves no {thing} of {points.path}. Its positions lie around {middle}, and the"
        f" area runs east and north from {corner}"
    )


def _note(things: str, kept: Flags) -> str:
    return f"{things} left out by crop: {(~kept).sum():,}; {kept.sum():,} remain"
