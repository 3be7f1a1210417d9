"""The groups of scenario keys, with their defaults and limits.

The limits keep every observation inside its box and every formula finite.
"""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainSerializer, model_validator

from uavmec_gym._data.inputs import Columns
from uavmec_gym._scenario.values import (
    CHANCE,
    COLUMNS,
    DEADLINE,
    DEVICE_CPU,
    ENDS,
    FILE,
    FLAG,
    GAP,
    MOMENT,
    POINTS,
    RANGE,
    STARTS,
    Auto,
    Pair,
    Points,
    columns_as_typed,
    number,
    one_of,
    span,
    whole,
)

MOST_DEVICES = 10_000
MOST_SERVERS = 512
MOST_PAIRS = 1_000_000
MOST_SLOTS = 10_000_000
DEFAULT_DEVICES = 30

Share = Annotated[float, number(0, 1)]
Positive = Annotated[float, number(1e-6, 1e9)]
NonNegative = Annotated[float, number(0, 1e9)]
Weights = Annotated[Pair, span(0, 1)]
ServerCpu = Annotated[Pair, span(1e-3, 1e5)]
Cores = Annotated[tuple[int, int], span(1, 10_000, whole=True)]
Range = Annotated[float | Literal["unlimited"], RANGE]
Battery = Annotated[Pair | Literal["unlimited"], span(0, 500_000, "unlimited")]
Channels = Annotated[int | Literal["unlimited"], whole(1, 10_000, "unlimited")]
Flag = Annotated[bool, FLAG]
Exponent = Annotated[float, number(1, 8)]
Nakagami = Annotated[float, number(0.5, 1e9)]
Shadowing = Annotated[float, number(0, 30)]


class Group(BaseModel):
    """Keys that cannot be changed once they are checked."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        # Checkpoints hold pickled scenarios, and older ones lack the keys that came since.
        super().__setstate__(state)
        for name, field in type(self).model_fields.items():
            vars(self)[name] = vars(self).pop(name, field.default)  # in the order of the fields


class FileKeys(BaseModel):
    """The keys of a group that can take its data from a file."""

    model_config = ConfigDict(defer_build=True)

    file: Annotated[str | None, FILE] = None
    columns: Annotated[Columns | None, COLUMNS, PlainSerializer(columns_as_typed)] = None
    decimal: Annotated[str, one_of("auto", ".", ",")] = "auto"


class TimedFileKeys(FileKeys):
    """The keys of a group whose file can hold times."""

    start_time: Annotated[float | str, MOMENT] = "auto"
    date_order: Annotated[str, one_of("auto", "dmy", "mdy")] = "auto"


class TrackFileKeys(TimedFileKeys):
    """The keys of a group whose file can hold tracks."""

    max_gap_s: Annotated[float | Literal["unlimited"] | None, GAP] = None


class SiteFileKeys(FileKeys):
    """The keys of a group whose file holds sites."""

    distinct: Flag = False


FILE_KEYS = frozenset({*TrackFileKeys.model_fields, *SiteFileKeys.model_fields})


class Time(Group):
    """The two timescales."""

    slot_s: Annotated[float, number(1e-4, 1e3)] = 0.1
    slots_per_epoch: Annotated[int, whole(1, 100_000)] = 10
    epochs: Annotated[int, whole(1, MOST_SLOTS)] = 60

    @property
    def slots(self) -> int:
        """The length of an episode in steps."""
        return self.slots_per_epoch * self.epochs

    @property
    def epoch_s(self) -> float:
        """The time between two moves."""
        return self.slots_per_epoch * self.slot_s


class Devices(TrackFileKeys, Group):
    """The mobile devices."""

    count: Annotated[int | Auto, whole(1, MOST_DEVICES, "auto")] = DEFAULT_DEVICES
    cpu_ghz: Annotated[Pair, DEVICE_CPU] = (0.5, 1.0)
    power_dbm: Annotated[Pair, span(-60, 60)] = (10.0, 25.0)
    weight: Weights = (0.0, 1.0)
    budget: Positive = 20.0
    energy_wh_per_ghz: Positive = 1.0
    mean_speed_mps: Annotated[Pair, span(0, 1e4)] = (0.0, 1.0)
    speed_sigma_mps: Annotated[float, number(0, 1e4)] = 2.0
    speed_memory: Share = 0.9
    hotspots: Annotated[int, whole(0, MOST_DEVICES)] = 0
    hotspot_sigma_m: NonNegative = 60.0
    hotspot_area_share: Share = 0.8

    @model_validator(mode="before")
    @classmethod
    def _count_the_file(cls, keys: Any) -> Any:
        has_file = isinstance(keys, dict) and keys.get("file") is not None
        return {"count": "auto", **keys} if has_file else keys


class Tasks(TimedFileKeys, Group):
    """The workload."""

    arrival_prob: Annotated[float | Pair, CHANCE] = 0.025
    size_mbit: Annotated[Pair, span(1e-6, 1e4)] = (1.0, 5.0)
    cycles_per_bit: Annotated[Pair, span(1e-3, 1e5)] = (500.0, 1500.0)
    deadline_s: Annotated[Pair | Literal["unlimited"], DEADLINE] = (0.1, 5.0)
    divisible: Flag = False
    must_run: Flag = False


class Stations(SiteFileKeys, Group):
    """The servers on the ground."""

    xy_m: Annotated[Points | Auto, POINTS] = "auto"
    height_m: Annotated[float, number(0, 1e6)] = 10.0
    cpu_ghz: ServerCpu = (20.0, 40.0)
    cores: Cores = (2, 10)
    weight: Weights = (0.0, 1.0)
    bandwidth_mhz: Positive = 20.0
    energy_wh_per_ghz: Positive = 1.0
    range_m: Range = "unlimited"
    battery_kj: Battery = "unlimited"
    channels: Channels = "unlimited"
    queue: Flag = False


class Uavs(Group):
    """The flying servers."""

    count: Annotated[int, whole(0, MOST_SERVERS)] = 4
    start_xy_m: Annotated[Points | Auto | Literal["random"], STARTS] = "auto"
    end_xy_m: Annotated[Points | Auto | Literal["anywhere"], ENDS] = "auto"
    height_m: Annotated[float, number(1, 1e6)] = 100.0
    cpu_ghz: ServerCpu = (10.0, 20.0)
    cores: Cores = (2, 10)
    weight: Weights = (0.0, 1.0)
    bandwidth_mhz: Positive = 10.0
    energy_kj: Positive = 360.0
    max_speed_mps: Annotated[float, number(0.01, 1e4)] = 30.0
    safe_distance_m: Annotated[float, number(0, 1e6)] = 10.0
    range_m: Range = "unlimited"
    battery_kj: Battery = "unlimited"
    channels: Channels = "unlimited"
    queue: Flag = False
    blade_power_w: NonNegative = 79.856
    tip_speed_mps: Positive = 120.0
    induced_power_factor: NonNegative = 21.992
    induced_speed_term: Positive = 263.77
    drag_factor: NonNegative = 0.0092426

    @model_validator(mode="before")
    @classmethod
    def _count_the_routes(cls, keys: Any) -> Any:
        for name in ("start_xy_m", "end_xy_m"):
            route = keys.get(name) if isinstance(keys, dict) else None
            if isinstance(route, list | tuple) or (isinstance(route, np.ndarray) and route.ndim):
                return {"count": len(route), **keys}
        return keys


class Channel(Group):
    """The radio channel."""

    carrier_ghz: Annotated[float, number(1e-3, 1e3)] = 2.0
    noise_dbm: Annotated[float, number(-200, 0)] = -98.0
    reference_distance_m: Annotated[float, number(1e-3, 1e3)] = 1.0
    reference_gain_db: Annotated[float | Auto, number(-200, 0, "auto")] = "auto"
    fading: Flag = True
    always_los: Flag = False
    station_los_near_m: Positive = 18.0
    station_los_decay_m: Positive = 36.0
    station_los_exponent: Exponent = 2.42
    station_nlos_exponent: Exponent = 4.28
    station_los_nakagami: Nakagami = 4.0
    station_nlos_nakagami: Nakagami = 2.0
    station_los_shadowing_db: Shadowing = 4.0
    station_nlos_shadowing_db: Shadowing = 6.0
    uav_los_a: Annotated[float, number(1e-3, 90)] = 10.0
    uav_los_b: Annotated[float, number(0, 5)] = 0.6
    uav_los_exponent: Exponent = 2.0
    uav_nlos_exponent: Exponent = 2.0
    uav_los_nakagami: Nakagami = 3.0
    uav_nlos_nakagami: Nakagami = 1.0
    uav_nlos_gain: Share = 0.2
