"""The deterministic action of a Stable-Baselines3 `MlpPolicy`, normalisation included."""

from typing import Any

import numpy as np
from gymnasium.spaces import flatdim

from uavmec_gym._core.records import Array
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.policies._learned.adapters import Actor, spaces_by_id
from uavmec_gym.policies._learned.agent_file import AgentFile, Normaliser
from uavmec_gym.policies._learned.own.file import OwnFile, predict
from uavmec_gym.policies._learned.zip_actor import takes_masks


def mlp_actor(file: AgentFile, scenario: Scenario) -> Actor:
    """Return an actor for one observation, or for one of each world."""
    inputs, outputs = map(flatdim, spaces_by_id(scenario)[file.header.env])
    if isinstance(file, OwnFile):
        return _TorchActor(file, inputs, outputs)
    return _NumpyActor(file, inputs, outputs)


class _NumpyActor:
    def __init__(self, file: AgentFile, inputs: int, outputs: int) -> None:
        self._network, self._output = file.network("actor", inputs, outputs), file.header.output
        self._normalise = Normaliser(file, inputs)

    def begin(self) -> None:
        pass

    def __call__(self, observation: Array, mask: Array | None) -> Any:
        values = self._network(self._normalise(observation), None)
        if self._output == "masked_argmax" and mask is not None:
            return np.where(mask, values, -np.inf).argmax(axis=-1)
        if self._output == "argmax":
            return values.argmax(axis=-1)
        return np.tanh(values) if self._output == "tanh" else values.clip(-1, 1)


class _TorchActor:
    def __init__(self, file: OwnFile, inputs: int, outputs: int) -> None:
        self._file, self._normalise = file, Normaliser(file, inputs)
        if flatdim((policy := file.contents.network).action_space) != outputs:
            raise file.misfit()
        self._has_masks = takes_masks(policy)

    def begin(self) -> None:
        pass

    def __call__(self, observation: Array, mask: Array | None) -> Any:
        inputs = self._normalise(observation), mask if self._has_masks else None
        try:
            return predict(self._file.contents.network, *inputs)
        except ModuleNotFoundError:  # a layer imports one of the user's modules as it runs
            with self._file.opened() as contents:
                return predict(contents.network, *inputs)
