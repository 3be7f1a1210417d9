"""The local views of UAVs and devices, and their sizes."""

import numpy as np
from gymnasium.spaces import Box

from uavmec_gym._core.observation import HIGH
from uavmec_gym._core.records import CLOCK_UNITS, DEVICE_UNITS, Array
from uavmec_gym._core.scene import SceneArrays
from uavmec_gym._env.snapshot import OUTSIDE_THE_BOX, Snapshot
from uavmec_gym._env.spaces import FLOAT32, as_array
from uavmec_gym._errors import InputError
from uavmec_gym._hooks.layout import layout_of
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._scenario.setting import LIMIT_KEYS, action_columns, has_limit, limited_servers
from uavmec_gym.policies._envs import local_views_kernel
from uavmec_gym.policies._envs.local_views_kernel import SERVER_STATE_SIZE
from uavmec_gym.policies._planning import survey

_TIME_LEFT = list(CLOCK_UNITS).index("slots_left")


def box(*shape: int) -> Box:
    """Return the space of local observations."""
    return Box(-HIGH, HIGH, shape, np.float32)


def limits_size(scenario: Scenario) -> int:
    """Return how many batteries, limits on channels and queues the servers have."""
    return sum(len(limited_servers(scenario, key)) for key in LIMIT_KEYS)


def uav_size(scenario: Scenario) -> int:
    """Return the length of a UAV's view."""
    limits = sum(has_limit(scenario.uavs, key) for key in LIMIT_KEYS)
    states = layout_of(scenario).seen_by("uav").shape[1]
    return int(8 + SERVER_STATE_SIZE + survey.RINGS * survey.SECTORS + limits + states)


def device_size(scenario: Scenario) -> int:
    """Return the length of a device's view."""
    links = (3 + SERVER_STATE_SIZE) * scenario.server_count
    states = layout_of(scenario).seen_by("device").shape[1]
    return int(1 + len(DEVICE_UNITS) + links + limits_size(scenario) + states)


def flight_spaces(scenario: Scenario) -> tuple[Box, Box]:
    """Return the observation and action spaces of `UAVMEC-Flight-v0`."""
    states = layout_of(scenario).seen_by("uav")
    size = 1 + scenario.uavs.count * uav_size(scenario) - states.size + len(np.unique(states))
    return box(size), Box(-1, 1, (action_columns(scenario)["uavs"].size,), np.float32)


class LocalViews:
    """Turns any number of observations of `UAVMEC-v0` into new arrays of what agents see."""

    def __init__(self, scenario: Scenario) -> None:
        devices, uavs, snapshot = scenario.device_count, scenario.uavs.count, Snapshot(scenario)
        self._arrays, self._units = snapshot.arrays, snapshot.units
        self._device_shape = (devices, device_size(scenario))
        self._uav_shape = (uavs, uav_size(scenario))
        self._device_states, self._uav_states = map(layout_of(scenario).seen_by, ("device", "uav"))
        self._flight_states = np.unique(self._uav_states)
        self._room = (np.zeros(devices), np.zeros((uavs, survey.RINGS, survey.SECTORS)))

    def devices(self, observations: Array) -> Array:
        """Return (observations, devices, size): the time, its own state, and the servers."""
        out = np.empty((len(observations), *self._device_shape), np.float32)
        if not local_views_kernel.see_as_devices(*self._inputs(observations), out):
            raise InputError(OUTSIDE_THE_BOX)
        return _with_states(out, observations, self._device_states)

    def uavs(self, observations: Array) -> Array:
        """Return (observations, UAVs, size): place, way home, neighbour, state and demand."""
        out = np.empty((len(observations), *self._uav_shape), np.float32)
        if not local_views_kernel.see_as_uavs(*self._inputs(observations), out, *self._room):
            raise InputError(OUTSIDE_THE_BOX)
        return _with_states(out, observations, self._uav_states)

    def flight(self, observations: Array) -> Array:
        """Return the observations of `UAVMEC-Flight-v0`: time left, UAVs' views, and states."""
        views = self.uavs(observations)[..., : self._uav_shape[1] - self._uav_states.shape[1]]
        parts = [observations[:, _TIME_LEFT, None], views.reshape(len(observations), -1)]
        if len(self._flight_states):
            parts.append(observations[:, self._flight_states])
        return np.concatenate(parts, axis=1, dtype=np.float32)

    def _inputs(self, observations: Array) -> tuple[SceneArrays, Array, Array]:
        shape = (len(observations), len(self._units))
        return self._arrays, self._units, as_array("the observations", observations, FLOAT32, shape)


def _with_states(views: Array, observations: Array, indices: Array) -> Array:
    if indices.size:
        views[..., -indices.shape[1] :] = observations[:, indices]
    return views
