"""The reading of a scenario's data files."""

import warnings
from pathlib import Path

import numpy as np

from uavmec_gym._data.inputs import CROP_ADVICE, Inputs, Request, Source
from uavmec_gym._errors import InputError
from uavmec_gym._scenario.groups import DEFAULT_DEVICES, FILE_KEYS, FileKeys
from uavmec_gym._scenario.keys import Keys


def read_files(scenario: Keys) -> Inputs | None:
    """Return what a scenario's files hold, if it has any, and warn of what may be misread."""
    request = _request(scenario)
    if request.crop and not (request.stations or request.devices):
        raise InputError("crop is set, but there is no stations.file or devices.file to crop")
    if not (request.stations or request.devices or request.tasks):
        return None
    if request.stations and scenario.stations.xy_m != "auto":
        raise InputError('give stations.file or stations.xy_m, not both: set xy_m = "auto"')
    from uavmec_gym._data.load import load_inputs  # its parsers are slow to import

    inputs = load_inputs(request)
    for message in inputs.warnings:
        warnings.warn(message, stacklevel=1)  # one place, so that Python shows each only once
    return inputs


def thinning_advice(inputs: Inputs | None) -> str:
    """Return how to take fewer places from the files, to end a message; empty without any."""
    if inputs is None or inputs.area_m is None:
        return ""
    sites = inputs.station_xy_m
    if sites is not None and (distinct := len(np.unique(sites, axis=0))) < len(sites):
        merged = f"stations.distinct = true makes one of each position, {distinct:,} in all"
        return f". {merged}. {CROP_ADVICE}"
    return f". {CROP_ADVICE}"


def _request(scenario: Keys) -> Request:
    typed = (scenario.stations.xy_m, scenario.uavs.start_xy_m, scenario.uavs.end_xy_m)
    count, time = scenario.devices.count, scenario.time
    unless_given = None if scenario.devices.file else DEFAULT_DEVICES
    return Request(
        stations=_source("stations", scenario.stations),
        devices=_source("devices", scenario.devices),
        tasks=_source("tasks", scenario.tasks),
        area_m=None if scenario.area_m == "auto" else scenario.area_m,
        origin_lat_lon=scenario.origin_lat_lon,
        given_xy_m=tuple(
            point for points in typed if not isinstance(points, str) for point in points
        ),
        device_count=unless_given if count == "auto" else count,
        slot_s=time.slot_s,
        slots_per_epoch=time.slots_per_epoch,
        epochs=time.epochs,
        crop=scenario.crop,
        is_count_chosen=count != "auto" and "count" in scenario.devices.model_fields_set,
    )


def _source(name: str, group: FileKeys) -> Source | None:
    options = {key: value for key, value in group if key in FILE_KEYS - {"file"}}
    if group.file is not None:
        return Source(Path(group.file), **options)
    for key in ("columns", "distinct", "max_gap_s"):
        if options.get(key):
            raise InputError(f"{name}.{key} is set, but {name}.file is not")
    return None
