"""Imports that wait until they are needed."""

import importlib
import importlib.util
from collections.abc import Callable
from typing import Any

from uavmec_gym._errors import MissingExtraError

_MODULES_BY_EXTRA = {
    "train": ("stable_baselines3", "sb3_contrib", "tensorboard"),
    "multiagent": ("pettingzoo",),
    "cluster": ("distributed",),
}


def lazy_attributes(package: str, **module_by_name: str) -> Callable[[str], Any]:
    """Return a module `__getattr__` that imports each name from its submodule on first use."""

    def get(name: str) -> Any:
        if name not in module_by_name:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{package}.{module_by_name[name]}"), name)

    return get


def require_extra(extra: str, purpose: str) -> None:
    """Say how to install an optional extra if it is missing."""
    if not all(importlib.util.find_spec(module) for module in _MODULES_BY_EXTRA[extra]):
        raise MissingExtraError(
            f"{purpose} needs the [{extra}] extra. "
            f'In the uavmec-gym folder, run: pip install ".[{extra}]"'
        )
    if extra == "train":  # Stable-Baselines3 imports Matplotlib, which that package must start
        importlib.import_module("uavmec_gym._render")
