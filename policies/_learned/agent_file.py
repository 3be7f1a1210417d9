"""A trained agent as a file: named arrays and a JSON header in one `.npz`, without pickle."""

import functools
import io
import json
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from uavmec_gym._core.records import Array
from uavmec_gym._errors import InputError, cause_of
from uavmec_gym._storage import check_version

FORMAT_VERSION = 3
FILE_NAME = "agent.npz"
_MOST_BYTES = 2**30

Layers = list[tuple[Array, Array]]  # weights (outputs, inputs), and biases
# Maps rows to outputs, given the world of each row; None if there is one row for each world.
Network = Callable[[Array, Array | None], Array]


class Header(BaseModel):
    """What the arrays mean."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    name: str  # the same for runs that differ only in their seed
    settings_digest: str
    env: Literal["UAVMEC-v0", "UAVMEC-Flight-v0", "UAVMEC-Offload-v0", "parallel_env"]
    network: Literal["shared", "mlp", "local", "planner", "planner2"]
    partner: str
    activation: Literal["tanh", "relu", "softsign", "own"]  # the last is in an `OwnFile`'s pickle
    output: Literal["clip", "tanh", "argmax", "masked_argmax"]
    observation_clip: float = Field(ge=0, allow_inf_nan=False)
    # Format 1 has none of the following.
    seed: int | None = Field(None, ge=0)
    steps: int | None = Field(None, ge=0)  # trained so far
    rated_by: Literal["objective", "system", "service"] | None = None  # for the shared network
    agents: Literal["uavs", "devices", "all"] | None = None
    splits: bool = False  # whether devices choose a share to keep, and not a price
    # Format 2 has none of the following. They are its form's `Additions`.
    controls: tuple[str, ...] = ()
    states: tuple[str, ...] = ()
    scales: tuple[str, ...] = ()  # of all the scenarios that it was trained on
    is_wrapped: bool = False  # whether an `OwnFile` plays behind wrappers

    @property
    def form(self) -> str:
        """The id, or the kind of agents, that was trained."""
        return self.agents or self.env

    @property
    def sets_controls(self) -> bool:
        """Whether the network has an output for each control, and an input for each state."""
        return self.network == "mlp" or (self.network, self.output) == ("local", "tanh")

    @model_validator(mode="after")
    def _check_output(self) -> Self:
        chooses = not self.sets_controls and not self.network.startswith("planner")
        chooses |= self.env == "UAVMEC-Offload-v0"
        if chooses != self.output.endswith("argmax") and not self.is_wrapped:
            raise ValueError(f"the output {self.output} does not suit {self.env}")
        if len({self.network == "local", self.env == "parallel_env", bool(self.agents)}) > 1:
            raise ValueError(f"the network {self.network} does not suit {self.env}")
        if (self.activation == "softsign") != self.network.startswith("planner"):
            raise ValueError(f"the activation {self.activation} does not suit {self.network}")
        return self


class AgentFile:
    """A header and its arrays. A stack's layers are `<stack>.<n>.weight` and `<stack>.<n>.bias`."""

    def __init__(self, header: Header, arrays: dict[str, Array], source: str = "") -> None:
        self.header, self.arrays, self.source = header, arrays, source

    def to_bytes(self) -> bytes:
        """Return the file's content."""
        text = json.dumps({"format_version": FORMAT_VERSION, **self.header.model_dump()})
        members: dict[str, Any] = {"header": np.frombuffer(text.encode(), np.uint8), **self.arrays}
        np.savez_compressed(buffer := io.BytesIO(), **members)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes, path: Path) -> "AgentFile":
        """Read a file's content."""
        try:
            arrays = _read_arrays(content)
            keys = json.loads(arrays.pop("header").tobytes())
            check_version(path, keys.pop("format_version"), FORMAT_VERSION)
            header = Header(**keys)
        except InputError:
            raise
        except Exception as error:  # zipfile, zlib and NumPy each have many of their own
            cause = cause_of(error).splitlines()[0]
            raise InputError(f"{path} is not a trained agent, or is damaged ({cause})") from None
        for name, array in arrays.items():
            if array.dtype != np.float32 or not np.isfinite(array).all():
                raise InputError(f"{path}: {name} must hold finite float32 numbers")
        return cls(header, arrays, str(path))

    def layers(self, stack: str, inputs: int, outputs: int) -> Layers:
        """Return a stack of layers, which must map `inputs` numbers to `outputs`."""
        if self.header.activation == "own" or self.header.is_wrapped:
            raise InputError(f"{self.source} plays only inside its run's model.zip")
        layers: Layers = []
        width = inputs
        while (name := f"{stack}.{len(layers)}") + ".weight" in self.arrays:
            rows = len(np.atleast_1d(self.arrays[f"{name}.weight"]))
            weight = self.shaped(f"{name}.weight", rows, width)
            layers.append((weight, self.shaped(f"{name}.bias", rows)))
            width = rows
        if not layers or width != outputs:
            raise self.misfit()
        return layers

    def network(self, stack: str, inputs: int, outputs: int) -> Network:
        """Return a stack of layers as a function."""
        layers = self.layers(stack, inputs, outputs)
        return functools.partial(_run_in_any_world, layers, self.header.activation)

    def shaped(self, name: str, *shape: int) -> Array:
        """Return an array, which must have a shape."""
        if name not in self.arrays or self.arrays[name].shape != shape:
            raise self.misfit()
        return self.arrays[name]

    def misfit(self) -> InputError:
        """Return the error for arrays of other shapes than a scenario needs."""
        if not self.header.sets_controls:
            return InputError(f"{self.source} is damaged: its layers do not fit each other")
        return InputError(
            f"{self.source} was trained for other numbers of devices, stations or UAVs, or with "
            "other batteries, channels or splitting. "
            "Only the shared network runs at any size."
        )


class Normaliser:
    """Centres and scales observations of a shape, by the statistics of their training."""

    def __init__(self, file: AgentFile, *shape: int, prefix: str = "") -> None:
        self._mean, self._scale = (file.shaped(prefix + n, *shape) for n in ("mean", "scale"))
        self._limit = file.header.observation_clip or np.inf

    def __call__(self, observations: Array) -> Array:
        """Return what the network is to see."""
        scaled: Array = (observations - self._mean) * self._scale
        return scaled.clip(-self._limit, self._limit, out=scaled)


def _read_arrays(content: bytes) -> dict[str, Array]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
            raise ValueError("it unpacks to more than 1 GiB")
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        return {name: np.asarray(arrays[name]) for name in arrays.files}


def _run_in_any_world(layers: Layers, activation: str, rows: Array, worlds: Array | None) -> Array:
    return run_layers(layers, activation, rows)


def run_layers(layers: Layers, activation: str, values: Array) -> Array:
    """Apply layers, with the activation between them. Weights may be stacked, as may values."""
    for weight, bias in layers[:-1]:
        values = values @ weight.swapaxes(-1, -2)
        values += bias
        values = np.tanh(values) if activation == "tanh" else np.maximum(values, 0, out=values)
    result: Array = values @ layers[-1][0].swapaxes(-1, -2) + layers[-1][1]
    return result
