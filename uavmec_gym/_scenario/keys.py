"""The top level of a scenario's keys."""

from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, SerializationInfo

from uavmec_gym._hooks.chain import Chain, as_chain, as_keys
from uavmec_gym._scenario.groups import Channel, Devices, Group, Stations, Tasks, Time, Uavs
from uavmec_gym._scenario.objective import Objective
from uavmec_gym._scenario.routes import PAPER_AREA_M
from uavmec_gym._scenario.values import AREA, FLAG, LAT_LON, Auto, Pair, number


def _dumped(chain: Chain, info: SerializationInfo) -> Any:
    """Keep the classes in Python, so that a scenario can be made again from its keys."""
    return as_keys(chain) if info.mode_is_json() else chain


class Keys(Group):
    """Every key, each checked by itself. A `Scenario` also checks them against each other."""

    area_m: Annotated[Pair | Auto, AREA] = PAPER_AREA_M
    origin_lat_lon: Annotated[Pair | None, LAT_LON] = None
    crop: Annotated[bool, FLAG] = False
    capacitance: Annotated[float, number(0, 1e-18)] = 1e-27
    max_price_per_ghz: Annotated[float, number(1e-6, 1e9)] = 1.0
    market: Annotated[bool, FLAG] = True
    carry_over: Annotated[bool, FLAG] = True
    objective: Objective = Objective()
    time: Time = Time()
    devices: Devices = Devices()
    tasks: Tasks = Tasks()
    stations: Stations = Stations()
    uavs: Uavs = Uavs()
    channel: Channel = Channel()
    extensions: Annotated[
        Chain, PlainValidator(as_chain), PlainSerializer(_dumped, return_type=Any)
    ] = Chain()
