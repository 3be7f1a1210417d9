"""What one UAV or one device sees. Values are near 1, by the scales of the full observation."""

import numpy as np
from gymnasium.spaces import Box

from uavmec_gym._core.observation import HIGH
from uavmec_gym._core.records import CLOCK_UNITS, DEVICE_UNITS, SERVER_UNITS, Array
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym._points import points_of
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.policies._planning import survey

UAV_SIZE = 12 + survey.RINGS * survey.SECTORS
_DEVICE_UNITS = np.array(list(DEVICE_UNITS.values()), float)
_METRES = SERVER_UNITS["x_m"]
_SERVER_STATE = ("cpu_ghz", "weight", "free_ghz", "idle_cores")
_SPARE_UNIT_S = 32
_DEMAND_UNIT = 1 / 8


def box(size: int) -> Box:
    """Return the space of a local observation."""
    return Box(-HIGH, HIGH, (size,), np.float32)


def as_observation(values: Array) -> Array:
    """Return values in a new array that lies in `box`."""
    observation: Array = np.clip(values, -HIGH, HIGH).astype(np.float32)
    return observation


def time_left(view: View) -> float:
    """Return the slots left, scaled."""
    return view.slots_left / CLOCK_UNITS["slots_left"]


def server_state(servers: Array) -> list[Array]:
    """Return the servers' CPU, weight, free CPU and idle cores, scaled."""
    return [servers[name] / SERVER_UNITS[name] for name in _SERVER_STATE]


def device_state(view: View) -> Array:
    """Return (devices, fields): `view.devices`, scaled."""
    state: Array = view.devices.view(np.float64).reshape(len(view.devices), -1) / _DEVICE_UNITS
    return state


def uav_rows(scenario: Scenario, view: View) -> Array:
    """Return (UAVs, UAV_SIZE): each one's place, way home, state, neighbour and nearby demand."""
    uavs = view.uavs
    here = points_of(uavs)
    home = uavs["destination_x_m"] + 1j * uavs["destination_y_m"] - here
    spare_s = view.slots_left * scenario.time.slot_s - np.abs(home) / scenario.uavs.max_speed_mps
    points = np.stack([here, home, _to_nearest(here)], axis=1).view(np.float64) / _METRES
    demand = np.empty((len(uavs), survey.RINGS, survey.SECTORS))
    survey.map_demand(snapshot_of(view).arrays, np.empty(len(view.devices)), demand)
    columns = [spare_s / _SPARE_UNIT_S, np.full(len(uavs), time_left(view)), *server_state(uavs)]
    around = demand.reshape(len(uavs), survey.RINGS * survey.SECTORS) / _DEMAND_UNIT
    return as_observation(np.column_stack([points, *columns, around]))


def _to_nearest(points: Array) -> Array:
    """Return the offset from each point to the nearest other one; 0 if there is none."""
    if len(points) < 2:
        return np.zeros_like(points)
    gaps = np.abs(points - points[:, None])
    np.fill_diagonal(gaps, np.inf)
    offsets: Array = points[gaps.argmin(axis=1)] - points
    return offsets


def device_size(scenario: Scenario) -> int:
    """Return the length of one of `device_rows`."""
    return 1 + len(DEVICE_UNITS) + (3 + len(_SERVER_STATE)) * scenario.server_count


def device_rows(view: View) -> Array:
    """Return (devices, size): the time, each one's own state, and the servers as it sees them."""
    devices, servers = view.devices, view.servers
    offsets = [(servers[axis] - devices[axis][:, None]) / _METRES for axis in ("x_m", "y_m")]
    links = np.stack(np.broadcast_arrays(*offsets, view.upload_s, *server_state(servers)), axis=-1)
    clock = np.full(len(devices), time_left(view))
    return as_observation(
        np.column_stack([clock, device_state(view), links.reshape(len(devices), -1)])
    )


def flight_spaces(scenario: Scenario) -> tuple[Box, Box]:
    """Return the observation and action spaces."""
    uavs = scenario.uavs.count
    return box(1 + uavs * UAV_SIZE), Box(-1, 1, (2 * uavs,), np.float32)


def flight_observation(scenario: Scenario, view: View) -> Array:
    """Return the time left, then each UAV's local observation."""
    rows = uav_rows(scenario, view)
    return np.concatenate([[time_left(view)], rows.ravel()], dtype=np.float32)
