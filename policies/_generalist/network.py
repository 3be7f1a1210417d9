"""The three networks, as parts of one flat array of weights.

Each has one hidden layer, and its outputs also read the inputs. With outputs of zero, the planner
is close to `lyapunov`. Changing a size or a feature changes what stored agents do.
"""

import math
from typing import NamedTuple

from uavmec_gym._core.jit import inline
from uavmec_gym._core.records import Array


class Shape(NamedTuple):
    """One network's sizes, and where its weights begin."""

    start: int
    inputs: int
    hidden: int
    outputs: int

    @property
    def middle(self) -> int:
        """Where the output layer begins."""
        return self.start + self.inputs * self.hidden

    @property
    def stop(self) -> int:
        """Where the next network begins."""
        return self.middle + (self.inputs + self.hidden) * self.outputs


SERVERS = Shape(0, 22, 10, 7)
TASKS = Shape(SERVERS.stop, 16, 8, 4)
FLIGHT = Shape(TASKS.stop, 14, 6, 10)
SHAPES = {"servers": SERVERS, "tasks": TASKS, "flight": FLIGHT}
WEIGHT_COUNT = FLIGHT.stop
MOST_UNITS = max(shape.inputs + shape.hidden for shape in SHAPES.values())
MOST_OUTPUTS = max(shape.outputs for shape in SHAPES.values())


@inline
def soft(value: float) -> float:
    """Return a value that is near itself when small, and always between −2 and 2."""
    return value / (1 + abs(value) / 2) if math.isfinite(value) else 0.0


@inline
def log_of(ratio: float) -> float:
    """Return a feature for a ratio that may be anywhere from 0 to infinity."""
    return math.log(min(max(ratio, 1e-3), 1e3))


@inline
def share_of(output: float) -> float:
    """Return an output as a share from 0 to 1."""
    return 1 / (1 + math.exp(-output))


@inline
def run(
    shape: Shape, weights: Array, features: tuple[float, ...], units: Array, out: Array
) -> None:
    """Write a network's outputs. `units` is room for its inputs and its hidden layer."""
    at, width = shape.start, shape.inputs + shape.hidden
    for n in range(shape.inputs):
        units[n] = soft(features[n])
    for n in range(shape.inputs, width):
        units[n] = soft(_dot(weights[at : at + shape.inputs], units))
        at += shape.inputs
    for n in range(shape.outputs):
        out[n] = min(max(_dot(weights[at : at + width], units), -8.0), 8.0)
        at += width


@inline
def _dot(weights: Array, units: Array) -> float:
    total = 0.0
    for n in range(len(weights)):
        total += weights[n] * units[n]
    return total
