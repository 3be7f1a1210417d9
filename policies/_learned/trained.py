"""Trained agents from files: our own in NumPy alone, and any Stable-Baselines3 model."""

import io
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.spaces import flatdim

from uavmec_gym._core.records import Array
from uavmec_gym._data.text import read_bytes
from uavmec_gym._errors import InputError
from uavmec_gym.policies._base import Policy, scenario_of
from uavmec_gym.policies._generalist.agent import Generalist
from uavmec_gym.policies._learned.adapters import TrainedPolicy, spaces_by_id
from uavmec_gym.policies._learned.additions import check_additions
from uavmec_gym.policies._learned.agent_file import FILE_NAME, AgentFile, run_layers
from uavmec_gym.policies._learned.local.agent import LocalAgents
from uavmec_gym.policies._learned.shared.agent import SharedAgent
from uavmec_gym.policies._learned.zip_actor import ZipActor

SHIPPED = Path(__file__).parent

# Returns the partner to play with, given the name of the one that an agent was trained with.
Partners = Callable[[str], Policy]


def read_agent(path: Path) -> tuple[bytes, AgentFile | None]:
    """Return the content of a run's folder, `.npz` or `.zip`, and our agent if it holds one."""
    if path.is_dir():
        if not (path / FILE_NAME).exists():
            raise InputError(
                f"{path} has no {FILE_NAME}: it is not a training run with a checkpoint"
            )
        path /= FILE_NAME
    content = read_bytes(path)
    if path.suffix.lower() == ".zip":
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if FILE_NAME not in archive.namelist():
                    return content, None
                content = archive.read(FILE_NAME)
        except Exception as error:  # zipfile and zlib have many of their own
            raise InputError(f"{path} is not a whole .zip file ({error})") from None
    return content, AgentFile.from_bytes(content, path)


def load_trained(path: Path, env: Any, partner: Partners) -> Policy:
    """Return a trained agent."""
    content, file = read_agent(path)
    if file is not None:
        if path.parent != Path(__file__).parent:  # ours are built-in policies, and reported as such
            check_additions(file, scenario_of(env))
        return agent_from(file, env, partner)
    return stable_baselines_policy(ZipActor(content, str(path)), path, env, partner)


def stable_baselines_policy(actor: ZipActor, origin: Any, env: Any, partner: Partners) -> Policy:
    """Return the policy for the actor of a `.zip` or a live model, which is its `origin`."""
    env_id = actor.env_id(scenario_of(env))
    actor.find_scaling(origin)
    return TrainedPolicy(env, actor, env_id, partner("tjcct"))


def agent_from(file: AgentFile, env: Any, partner: Partners) -> Policy:
    """Return the policy that an agent file describes."""
    header = file.header
    if header.network == "shared":
        return SharedAgent(env, file)
    if header.network.startswith("planner"):
        return Generalist(env, file)
    if header.network == "local":
        return LocalAgents(env, file, partner(header.partner))
    inputs, outputs = map(flatdim, spaces_by_id(scenario_of(env))[header.env])
    return TrainedPolicy(env, _MlpActor(file, inputs, outputs), header.env, partner(header.partner))


class _MlpActor:
    """The deterministic action of a Stable-Baselines3 `MlpPolicy`, normalisation included."""

    def __init__(self, file: AgentFile, inputs: int, outputs: int) -> None:
        self._header = file.header
        self._layers = file.layers("actor", inputs, outputs)
        self._mean, self._scale = file.shaped("mean", inputs), file.shaped("scale", inputs)

    def begin(self) -> None:
        pass

    def __call__(self, observation: Array, mask: Array | None) -> Any:
        header = self._header
        limit = header.observation_clip
        normalised = np.clip((observation - self._mean) * self._scale, -limit, limit)
        values = run_layers(self._layers, header.activation, normalised)
        if header.output == "masked_argmax" and mask is not None:
            return np.where(mask, values, -np.inf).argmax()
        if header.output == "argmax":
            return values.argmax()
        return np.tanh(values) if header.output == "tanh" else np.clip(values, -1, 1)
