"""Reads a scenario's data files into one frame and onto one clock."""

import dataclasses
import hashlib
from collections.abc import Sequence

import numpy as np

from uavmec_gym._data.episode import gaps
from uavmec_gym._data.episode.area import place
from uavmec_gym._data.episode.crop import crop_devices, crop_sites
from uavmec_gym._data.episode.schedule import schedule
from uavmec_gym._data.episode.tracks import Devices, follow
from uavmec_gym._data.formats import choice
from uavmec_gym._data.inputs import Inputs, Request, Source
from uavmec_gym._data.meaning.contents import Places, Tracks
from uavmec_gym._data.meaning.doubts import similar_ids
from uavmec_gym._data.meaning.projection import Points
from uavmec_gym._data.rows.text import listed
from uavmec_gym._errors import InputError


def load_inputs(request: Request) -> Inputs:
    """Return what the request's files hold for one episode. The arrays are the caller's own."""
    notes: list[str] = []
    warnings: list[str] = []
    points: dict[str, Points] = {}
    devices = tasks = None
    if request.stations:
        sites = choice.stations_in(dataclasses.replace(request.stations, crop=request.crop))
        points["stations"], site_notes = _stations(sites, request.stations, request)
        warnings += sites.warnings
        notes += _titled("stations", request.stations, site_notes)
    if request.devices:
        devices = _devices(request.devices, request)
        points["devices"] = devices.points
        notes += _titled("devices", request.devices, devices.notes)
        warnings += [*devices.warnings, *similar_ids(request.devices.path, devices.file_ids or ())]
    if request.tasks:
        tasks = schedule(choice.tasks_in(request.tasks), request.tasks, devices, request)
        notes += _titled("tasks", request.tasks, tasks.notes)
        warnings += tasks.warnings
    frame = place(list(points.values()), request) if points else None
    xy_m = dict(zip(points, frame.xy_m, strict=True)) if frame else {}
    values = (
        frame.area_m if frame else None,
        frame.shift_m if frame else (0.0, 0.0),
        xy_m["stations"][:, 0] if request.stations else None,
        xy_m.get("devices"),
        devices.present_slots if devices else None,
        tasks.tasks if tasks else None,
    )
    notes += frame.notes if frame else []
    skipped = tasks.skipped if tasks else 0
    return Inputs(*values, tuple(notes), _digest(values), skipped, tuple(warnings))


def _stations(sites: Places, source: Source, request: Request) -> tuple[Points, list[str]]:
    points, notes = _points(sites), list(sites.notes)
    if request.crop:
        points, note = crop_sites(points, request)
        notes.append(note)
    if source.distinct:
        is_first = np.zeros(len(points.coordinates), np.bool_)
        is_first[np.unique(points.coordinates[:, 0], axis=0, return_index=True)[1]] = True
        points = points.only(is_first)
        notes.append(f"sites: {is_first.sum():,}, without {(~is_first).sum():,} that repeat one")
    return points, notes


def _devices(source: Source, request: Request) -> Devices:
    contents = choice.devices_in(dataclasses.replace(source, crop=request.crop))
    if source.max_gap_s is not None and (isinstance(contents, Places) or contents.always_present):
        raise InputError(
            f"devices.max_gap_s is set, but the devices of {source.path} are always present."
            " Remove it: only sampled tracks have gaps"
        )
    if isinstance(contents, Tracks):
        devices = follow(contents, source, request)
    else:
        devices = _standing(contents, source, request)
    if request.crop:
        devices = crop_devices(devices, request)
    long_gaps = [gap for gap in devices.long_gaps if devices.number[gap.device] >= 0]
    if long_gaps and isinstance(contents, Tracks):
        devices.warnings.append(gaps.warning(contents, long_gaps))
    available, total = len(devices.present_slots), len(devices.number)
    if (request.device_count or 0) > available:
        others = f" during the episode, of {total:,} in all" if total > available else ""
        raise InputError(
            f"devices.count is {request.device_count:,}, but {source.path} has only"
            f" {available:,}{others}. Lower or remove devices.count"
        )
    return devices


def _standing(places: Places, source: Source, request: Request) -> Devices:
    """Return devices that stay where they are for the whole episode."""
    if source.start_time != "auto":
        raise InputError(f"devices.start_time is set, but {source.path} has no column of times")
    count = len(places.coordinates)
    present_slots = np.tile(np.array([0, request.slots - 1], np.int64), (count, 1))
    order = f"the order {listed(places.ids, 3)}" if places.ids else "the order of their rows"
    notes = [*places.notes, f"devices: {count:,}, at fixed positions, numbered in {order}"]
    number, warnings = np.arange(count), list(places.warnings)
    return Devices(_points(places), present_slots, places.ids, number, None, notes, warnings)


def _points(places: Places) -> Points:
    def source_of(row: int, _epoch: int) -> str:
        return f"{places.origin.at(places.lines[row])}: the position"

    coordinates = places.coordinates[:, np.newaxis]
    return Points(places.origin.path, coordinates, places.in_degrees, source_of)


def _titled(group: str, source: Source, notes: Sequence[str]) -> list[str]:
    return [f"{group}.file: {source.path}", *(f"  {note}" for note in notes)]


def _digest(values: Sequence[object]) -> str:
    digest = hashlib.sha256()
    for value in values:
        if isinstance(value, np.ndarray):
            digest.update(repr(value.shape).encode())
            digest.update(np.ascontiguousarray(value).view(np.uint8).data)
        else:
            digest.update(repr(value).encode())
    return digest.hexdigest()
