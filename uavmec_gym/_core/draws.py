"""Random numbers as pure functions of a key.

A draw depends only on the seed and on what it is for, never on earlier draws. So every policy
meets the same world, and links that are not in use need not be drawn.
"""

import math

import numpy as np

from uavmec_gym._core.jit import inline, kernel
from uavmec_gym._core.records import Array

Key = np.uint64

# What a key is for. These numbers are part of every seed's results.
DEVICE_DRAW, SERVER_DRAW, HOTSPOT_DRAW, SAMPLE_DRAW = 1, 2, 3, 4
ARRIVAL_DRAW, TASK_DRAW, TASK_ROW_DRAW, MOVE_DRAW, LINK_DRAW = 5, 6, 7, 8, 9
START_DRAW, EXTENSION_DRAW = 10, 11

_LARGEST_SUMMED_SHAPE = 8


@inline
def child(key: Key, index: int) -> Key:
    """Return the independent key number `index` under `key` (the SplitMix64 generator)."""
    bits = key + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def key_for(seed: Key, purpose: int, slot: int, index: int) -> Key:
    """Return the key of one device, server or row in one slot."""
    return child(child(child(seed, purpose), slot), index)


@inline
def uniform(key: Key, index: int) -> float:
    """Return a draw from the open interval (0, 1)."""
    return (float(np.int64(child(key, index) >> np.uint64(12))) + 0.5) * 2.0**-52


@inline
def between(key: Key, index: int, span: Array) -> float:
    """Return a uniform draw from [low, high]."""
    return float(span[0] + (span[1] - span[0]) * uniform(key, index))


@inline
def below(key: Key, index: int, count: int) -> int:
    """Return one of 0 ... count - 1, each as likely."""
    return min(int(uniform(key, index) * count), count - 1)


@inline
def direction(key: Key, index: int) -> complex:
    """Return a unit vector of uniform heading."""
    angle = 2 * math.pi * uniform(key, index)
    return complex(math.cos(angle), math.sin(angle))


@kernel
def normal_pair(key: Key) -> complex:
    """Return two independent standard normal draws (Marsaglia's polar method)."""
    index = 0
    while True:
        x, y = 2 * uniform(key, index) - 1, 2 * uniform(key, index + 1) - 1
        square = x * x + y * y
        if square < 1:
            scale = math.sqrt(-2 * math.log(square) / square)
            return complex(x * scale, y * scale)
        index += 2


@inline
def unit_gamma(key: Key, shape: float) -> float:
    """Return a Gamma draw with mean 1."""
    if shape > _LARGEST_SUMMED_SHAPE or shape != int(shape):
        return _gamma(key, shape) / shape
    product = 1.0  # a whole shape is a sum of exponentials, which needs one logarithm
    for index in range(int(shape)):
        product *= uniform(key, index)
    return math.log(product) * (-1 / shape)


@kernel
def _gamma(key: Key, shape: float) -> float:
    """Return a Gamma draw of scale 1 (Marsaglia and Tsang 2000, drawn at shape + 1)."""
    boost: float = uniform(key, 0) ** (1 / shape)
    centre = shape + 2 / 3
    index = 1
    while True:
        normal = normal_pair(child(key, index)).real
        cube = (1 + normal / math.sqrt(9 * centre)) ** 3
        if cube > 0:
            bar = normal * normal / 2 + centre * (1 - cube + math.log(cube))
            if math.log(uniform(key, index + 1)) < bar:
                return centre * cube * boost
        index += 2
