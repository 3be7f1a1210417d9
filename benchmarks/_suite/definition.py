"""What a version of the suite is. Its file never changes once it is released."""

import functools
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from uavmec_gym._errors import InputError, shown

VERSION = 1


class Preset(BaseModel):
    """A scenario, and the two ends of its scale: the objective on each of the suite's seeds."""

    scenario: dict[str, Any]
    ls: list[float]
    bound: list[float]


class Definition(BaseModel):
    """A version's seeds and presets."""

    version: int
    made_with: dict[str, str]
    seed_count: int  # from 0
    presets: dict[str, Preset]


def path_of(version: int | None) -> Path:
    """Return a version's file."""
    return Path(__file__).with_name(f"version-{version}.json")


@functools.cache
def load(version: int | None = VERSION) -> Definition:
    """Return a version of the suite."""
    if not path_of(version).is_file():
        raise InputError(f"this release has no suite of version {shown(version)}. Upgrade.")
    return Definition.model_validate_json(path_of(version).read_bytes())
