"""The rewards, counts and terms of a step that is longer or shorter than a slot."""

from typing import NamedTuple

import numpy as np

from uavmec_gym._core import accounts
from uavmec_gym._core.jit import entry, inline, spliced
from uavmec_gym._core.records import REPORT, TERMS, Array

_REPORT_IS_REAL, _TERMS_IS_REAL = (
    np.array([kind[name].kind == "f" for name in kind.names or ()]) for kind in (REPORT, TERMS)
)


class Totals(NamedTuple):
    """What each world has earned and counted."""

    reward: Array
    report: Array
    terms: Array


@inline
def _move_fields(source: Array, target: Array, is_real: Array, sign: int) -> None:
    """Add one record to another, field by field, and clear it."""
    reals, real_sums = source.view(np.float64), target.view(np.float64)
    counts, count_sums = source.view(np.int64), target.view(np.int64)
    for field in range(len(is_real)):
        if is_real[field]:
            real_sums[field] += sign * reals[field]
        else:
            count_sums[field] += sign * counts[field]
        counts[field] = 0


@spliced
def move(source: Totals, target: Totals, b: int, sign: int) -> None:
    """Add or subtract one world's totals, and clear them."""
    target.reward[b] += sign * source.reward[b]
    source.reward[b] = 0.0
    _move_fields(source.report[b : b + 1], target.report[b : b + 1], _REPORT_IS_REAL, sign)
    _move_fields(source.terms[b : b + 1], target.terms[b : b + 1], _TERMS_IS_REAL, sign)


@entry
def add_slot(of_slot: Totals, of_step: Totals, worlds: Array) -> None:
    """Add a slot to the step of some worlds, and clear it for the next."""
    for b in worlds:
        move(of_slot, of_step, b, 1)


@entry
def add_up_parts(totals: Totals) -> None:
    """Set each world's reward to the sum of its parts."""
    for b in range(len(totals.reward)):
        totals.reward[b] = accounts.reward(totals.report[b])
