"""Trained agents from files: our own in NumPy alone, and any Stable-Baselines3 model."""

import io
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from uavmec_gym._data.rows.text import read_bytes
from uavmec_gym._errors import InputError
from uavmec_gym.policies._base import Policy, scenario_of
from uavmec_gym.policies._generalist.agent import Generalist
from uavmec_gym.policies._learned.adapters import TrainedPolicy
from uavmec_gym.policies._learned.additions import check_additions
from uavmec_gym.policies._learned.agent_file import FILE_NAME, AgentFile
from uavmec_gym.policies._learned.local.agent import LocalAgents
from uavmec_gym.policies._learned.mlp import mlp_actor
from uavmec_gym.policies._learned.own.file import FILE_MEMBER, PICKLE_MEMBER, OwnFile
from uavmec_gym.policies._learned.own.wrapped import WrappedPolicy
from uavmec_gym.policies._learned.shared.agent import SharedAgent
from uavmec_gym.policies._learned.zip_actor import ZipActor

SHIPPED = Path(__file__).parent

# Returns the partner to play with, given the name of the one that an agent was trained with.
Partners = Callable[[str], Policy]


def read_agent(path: Path) -> tuple[bytes, AgentFile | None]:
    """Return the content of a run's folder, `.npz` or `.zip`, and our agent if it holds one."""
    if path.is_dir():
        if not (path / FILE_NAME).exists():
            raise _without_agent(path)
        path /= FILE_NAME
    content = read_bytes(path)
    if path.suffix.lower() != ".zip":
        return content, AgentFile.from_bytes(content, path)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            ours = {FILE_NAME, FILE_MEMBER, PICKLE_MEMBER}.intersection(archive.namelist())
            members = {name: archive.read(name) for name in ours}
    except Exception as error:  # zipfile and zlib have many of their own
        raise InputError(f"{path} is not a whole .zip file ({error})") from None
    if FILE_NAME in members:
        return members[FILE_NAME], AgentFile.from_bytes(members[FILE_NAME], path)
    if FILE_MEMBER in members:
        file = AgentFile.from_bytes(members[FILE_MEMBER], path)
        return members[FILE_MEMBER], OwnFile(file, members.get(PICKLE_MEMBER, b""))
    return content, None


def _without_agent(folder: Path) -> InputError:
    if (checkpoint := folder / "model.zip").exists():
        return InputError(
            f"{folder} has no {FILE_NAME}, and a folder never runs code. "
            f"If you trust it, give {checkpoint}."
        )
    return InputError(f"{folder} has no {FILE_NAME}: it is not a training run with a checkpoint")


def load_trained(path: Path, env: Any, partner: Partners) -> Policy:
    """Return a trained agent."""
    content, file = read_agent(path)
    if file is not None:
        if path.parent != SHIPPED:  # ours are built-in policies, and reported as such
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
    if isinstance(file, OwnFile) and header.is_wrapped:
        return WrappedPolicy(env, file, partner(header.partner))
    actor = mlp_actor(file, scenario_of(env))
    return TrainedPolicy(env, actor, header.env, partner(header.partner))
