"""The spaces of `UAVMEC-v0`, and the checks on what users pass for them."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box

from uavmec_gym._core.observation import HIGH
from uavmec_gym._core.records import Array
from uavmec_gym._errors import InputError, shown
from uavmec_gym._hooks.layout import layout_of
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._scenario.setting import action_size, observation_units

FLOAT32, FLOAT64, INT64 = np.dtype(np.float32), np.dtype(np.float64), np.dtype(np.int64)
_LARGEST = np.finfo(np.float32).max


def observation_space(scenario: Scenario) -> Box:
    """Return the box of a scenario's observations."""
    low = np.zeros(len(observation_units(scenario)), np.float32)
    low[len(low) - layout_of(scenario).observed_count :] = -HIGH
    return Box(low, HIGH, low.shape, np.float32)


def action_space(scenario: Scenario) -> Box:
    """Return the box of a scenario's actions."""
    size = action_size(scenario)
    return Box(-1.0, 1.0, (size,), np.float32)


def as_array(name: str, values: Any, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Array:
    """Return values as an array that kernels can take, or say what is wrong with them."""
    ready = type(values) is np.ndarray and values.dtype is dtype and values.flags.carray
    array: Array = values if ready else _converted(name, values, dtype)
    if array.shape != shape:
        raise InputError(f"{name} must have shape {shape}, not {array.shape}")
    return array


def as_numpy(values: Any) -> Array:
    """Return numbers, lists or a tensor as an array, and anything else as an array of None."""
    try:
        return np.asarray(values.detach().cpu() if hasattr(values, "detach") else values)
    except (TypeError, ValueError, RuntimeError):
        return np.asarray(None)


def _converted(name: str, values: Any, dtype: np.dtype[Any]) -> Array:
    array = as_numpy(values)
    if not np.can_cast(array.dtype, dtype, "same_kind"):
        kind = {"f": "real numbers", "i": "whole numbers", "b": "booleans"}.get(dtype.kind, dtype)
        raise InputError(f"{name} must be an array of {kind}, not {shown(values)}")
    if dtype == FLOAT32 and array.dtype.itemsize > 4:  # a huge number must not become infinity
        array = np.where(np.isfinite(array), np.clip(array, -_LARGEST, _LARGEST), array)
    return np.array(array, dtype, order="C")


def finite_action(name: str, values: Any, *shape: int) -> Array:
    """Return actions, or parts of them, as float32, or say what is wrong with them."""
    action = as_array(name, values, FLOAT32, shape)
    if not np.isfinite(action).all():
        index = tuple(np.argwhere(~np.isfinite(action))[0])
        raise InputError(f"{name} is {action[index]} at index {', '.join(map(str, index))}")
    return action
