"""The `info` of a step: for one environment, for a batch, and with keys that never change."""

import functools
from typing import Any, SupportsFloat

import gymnasium
import numpy as np

from uavmec_gym._core.records import REPORT, TERMS, Array
from uavmec_gym._errors import InputError, shown
from uavmec_gym._hooks.layout import layout_of

INFO_KEYS: tuple[str, ...] = REPORT.names or ()
TERM_NAMES: tuple[str, ...] = TERMS.names or ()


def single_info(reports: Array, terms: Array, has_terms: bool) -> dict[str, Any]:
    """Return the `info` of a batch of one."""
    info = dict(zip(INFO_KEYS, reports.item(), strict=False))
    if has_terms:
        info["terms"] = dict(zip(terms.dtype.names or (), terms.item(), strict=True))
    return info


def batch_infos(reports: Array, terms: Array | None, stepped: Array) -> dict[str, Any]:
    """Return Gymnasium's vector infos, given records that are zero where nothing stepped."""
    infos = _columns(reports, stepped)
    if terms is not None:
        infos["terms"], infos["_terms"] = _columns(terms, stepped), stepped
    return infos


def _columns(records: Array, mask: Array) -> dict[str, Any]:
    names = records.dtype.names or ()
    columns = dict.fromkeys(_keys_with_masks(names), mask)
    for name in names:
        columns[name] = records[name]
    return columns


@functools.lru_cache(maxsize=16)
def _keys_with_masks(names: tuple[str, ...]) -> dict[str, None]:
    return dict.fromkeys(key for name in names for key in (name, f"_{name}"))


def only_where(records: Array, mask: Array) -> Array:
    """Return a copy of some records, with zeros outside a mask."""
    words = records.view(np.int64).reshape(len(records), -1)  # copying by field is slow
    kept: Array = (words * mask[:, None]).view(records.dtype)[:, 0]
    return kept


def masked(columns: dict[str, Any], mask: Array) -> dict[str, Any]:
    """Return columns as Gymnasium's vector infos: zero outside the mask, which is under `_key`."""
    values = {
        key: masked(column, mask) if isinstance(column, dict) else np.where(mask, column, 0)
        for key, column in columns.items()
    }
    return values | {f"_{key}": mask.copy() for key in columns}


class UniformInfo(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Gives every `info` the same keys, which Minari needs to record them.

    A reset's counts and rewards are 0, and `"metrics"` is always there, for the episode so far.
    """

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        self._bare: Any = getattr(env, "unwrapped", None)
        if not (isinstance(env, gymnasium.Env) and hasattr(self._bare, "reward_kind")):
            raise InputError(f"UniformInfo needs one environment of our ids, not {shown(env)}")
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.Wrapper.__init__(self, env)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin an episode."""
        observation, info = self.env.reset(seed=seed, options=options)
        added = dict.fromkeys(layout_of(self._bare.scenario).terms, 0.0)
        has_terms = bool(self._bare.scenario.objective or added)
        zeros = single_info(np.zeros(1, REPORT), np.zeros(1, TERMS), has_terms)
        zeros.get("terms", {}).update(added)
        return observation, zeros | info | {"metrics": self._bare.metrics()}

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        """Play one step."""
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, terminated, truncated, info | {"metrics": self._bare.metrics()}
