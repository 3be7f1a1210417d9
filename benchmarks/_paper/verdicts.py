"""How a claim is judged."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from uavmec_gym.benchmarks._store.statistics import Estimate

REPRODUCED, DIRECTION_ONLY, NOT_REPRODUCED = "reproduced", "direction only", "not reproduced"
NOT_TESTED = "not tested"
TOLERANCE = 0.25
RULE = (
    f"A claim is {REPRODUCED} if the paired 95% interval supports its direction and our size is "
    f"within {TOLERANCE:.0%} of the paper's, where it gives one. With the direction alone, it is "
    f"{DIRECTION_ONLY}. Otherwise it is {NOT_REPRODUCED}."
)


class Finding(NamedTuple):
    """One row of the verdict table."""

    claim: str
    paper: str
    ours: str
    verdict: str


def supports(difference: Estimate, direction: float) -> bool:
    """Return whether the whole interval has the sign of `direction`."""
    return difference.low > 0 if direction > 0 else difference.high < 0


def judge(has_direction: bool, sizes: Iterable[tuple[float, float]] = ()) -> str:
    """Return the verdict, given pairs of our size and the paper's."""
    if not has_direction:
        return NOT_REPRODUCED
    are_near = all(abs(ours - paper) <= TOLERANCE * abs(paper) for ours, paper in sizes)
    return REPRODUCED if are_near else DIRECTION_ONLY


def percent_of(value: float, base: float) -> float:
    """Return a value as a percentage of another; NaN if that is not above zero."""
    return 100 * value / base if base > 0 else math.nan
