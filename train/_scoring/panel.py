"""Several stages of one agent as a single one, each stage in worlds of its own.

Most of the cost of a few episodes is Python's, for each step. A panel pays that once.
"""

import functools
from collections.abc import Sequence

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym.policies._learned.agent_file import AgentFile, Layers, Network, run_layers


class Panel(AgentFile):
    """The first file plays in the first `each` worlds, the second in the next, and so on."""

    def __init__(self, files: Sequence[AgentFile], each: int) -> None:
        super().__init__(files[0].header, files[0].arrays)
        self._files, self._each = files, each
        # A product rounds by its shape. That hardly ever turns a choice, but a continuous action
        # keeps the difference, and a partner can enlarge it. So those round as they would alone.
        self._is_exact = not self.header.output.endswith("argmax")

    def shaped(self, name: str, *shape: int) -> Array:
        """Return an array for each world."""
        return np.stack([file.shaped(name, *shape) for file in self._files]).repeat(self._each, 0)

    def network(self, stack: str, inputs: int, outputs: int) -> Network:
        """Return the function that takes each row through its own world's layers."""
        layers: Layers = []
        for alike in zip(*(f.layers(stack, inputs, outputs) for f in self._files), strict=True):
            weights, biases = (np.stack(part) for part in zip(*alike, strict=True))
            if not self._is_exact:
                weights = weights.swapaxes(1, 2).copy().swapaxes(1, 2)  # as products read them
            layers.append((weights[:, None], biases[:, None, None]))
        return functools.partial(self._run, layers)

    def _run(self, layers: Layers, rows: Array, worlds: Array | None) -> Array:
        if worlds is None:
            return self._in_blocks(layers, rows, self._each if self._is_exact else 1)
        files = worlds // self._each
        places = np.arange(len(files)) - files.searchsorted(files)  # rows come world by world
        most = places.max(initial=0) + 1
        padded = np.zeros((len(self._files) * most, *rows.shape[1:]), np.float32)
        padded[taken := files * most + places] = rows
        chosen: Array = self._in_blocks(layers, padded, 1)[taken]
        return chosen

    def _in_blocks(self, layers: Layers, rows: Array, blocks: int) -> Array:
        """Return the outputs for rows that are dealt evenly to so many products for each file."""
        count, width = len(self._files), rows.shape[-1]
        dealt = rows.reshape(count, blocks, rows.size // (count * blocks * width), width)
        outputs = run_layers(layers, self.header.activation, dealt)
        return outputs.reshape(*rows.shape[:-1], outputs.shape[-1])
