"""A run's checkpoint: Stable-Baselines3's `.zip`, with the agent and the run's progress inside.

One file holds everything, so that one atomic write keeps all of it consistent.
"""

import contextlib
import io
import json
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.save_util import load_from_zip_file

from uavmec_gym._data.rows.text import read_bytes
from uavmec_gym._errors import InputError, cause_of
from uavmec_gym._storage import write_atomically
from uavmec_gym.policies._learned.agent_file import FILE_NAME, AgentFile
from uavmec_gym.policies._learned.own.file import FILE_MEMBER, PICKLE_MEMBER, OwnFile
from uavmec_gym.train._scoring.curve import Point

CHECKPOINT_FILE = "model.zip"
_PROGRESS_MEMBER = "progress.json"


def _statistics(model: BaseAlgorithm) -> dict[str, Any]:
    normaliser = model.get_vec_normalize_env()
    return {"observations": normaliser.obs_rms, "returns": normaliser.ret_rms} if normaliser else {}


def save(folder: Path, model: BaseAlgorithm, agent: AgentFile, curve: list[Point]) -> None:
    """Write the checkpoint, and then the agent beside it, unless that needs a pickle."""
    moments = {
        name: {key: np.asarray(getattr(each, key)).tolist() for key in ("mean", "var", "count")}
        for name, each in _statistics(model).items()
    }
    progress = {"steps": model.num_timesteps, "curve": curve, "normalisation": moments}
    members = {FILE_NAME: agent.to_bytes()}
    if isinstance(agent, OwnFile):
        members = {FILE_MEMBER: members[FILE_NAME], PICKLE_MEMBER: agent.pickled}
    model.save(buffer := io.BytesIO(), exclude=["lr_schedule"])  # loading makes it anew
    with zipfile.ZipFile(buffer, "a") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
        archive.writestr(_PROGRESS_MEMBER, json.dumps(progress))
    write_atomically(folder / CHECKPOINT_FILE, buffer.getvalue())
    if FILE_NAME in members:
        write_atomically(folder / FILE_NAME, members[FILE_NAME])


def steps_done(folder: Path) -> int:
    """Return how far a run has come."""
    if not (path := folder / CHECKPOINT_FILE).exists():
        return 0
    with reading(path) as content:
        return int(_progress(content)["steps"])


def restore(folder: Path, model: BaseAlgorithm) -> list[Point]:
    """Load a checkpoint's weights, optimisers and statistics, and return its learning curve."""
    with reading(folder / CHECKPOINT_FILE) as content:
        progress = _progress(content)
        loaded: Any = load_from_zip_file(io.BytesIO(content), load_data=False, device="cpu")
        _, parameters, variables = loaded
        model.set_parameters(parameters, device="cpu")
        for name, value in (variables or {}).items():  # SAC's entropy coefficient
            getattr(model, name).data = value.data
        for name, each in _statistics(model).items():
            for key, values in progress["normalisation"][name].items():
                setattr(each, key, np.array(values)[()])
        model.num_timesteps = int(progress["steps"])
        return [Point(*point) for point in progress["curve"]]


def _progress(content: bytes) -> Any:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return json.loads(archive.read(_PROGRESS_MEMBER))


@contextlib.contextmanager
def reading(path: Path) -> Iterator[bytes]:
    """Yield a file's content, and blame the file for whatever goes wrong with it."""
    content = read_bytes(path)
    try:
        yield content
    except Exception as error:  # zipfile and PyTorch each have many of their own
        cause = cause_of(error).splitlines()[0]
        raise InputError(f"{path} is damaged ({cause})") from None
