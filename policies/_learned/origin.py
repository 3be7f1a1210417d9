"""Where in its training an agent stands, as far as its files prove it."""

import io
import json
import zipfile
from pathlib import Path

from uavmec_gym.policies._learned.agent_file import FILE_NAME, AgentFile


def seed_and_steps(path: Path, content: bytes, file: AgentFile) -> tuple[int, int] | None:
    """Return the seed of an agent's run and the steps that it had trained, if both are known."""
    seed, steps = file.header.seed, file.header.steps
    if seed is not None and steps is not None:
        return seed, steps
    # An agent of format 1 has neither. A checkpoint with that very agent inside has both.
    if path.suffix.lower() != ".zip" or path.is_dir():
        path = (path if path.is_dir() else path.parent) / "model.zip"
    try:
        with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as archive:
            if archive.read(FILE_NAME) != content:
                return None
            model, progress = (json.loads(archive.read(n)) for n in ("data", "progress.json"))
        return int(model["seed"]), int(progress["steps"])
    except Exception:  # zipfile and zlib have many of their own
        return None
