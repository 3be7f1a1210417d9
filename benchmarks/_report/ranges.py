"""What each metric can be. Student's intervals know nothing of it, so figures cut them there."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from uavmec_gym._result_names import CHARGES, DECISION_TIME, GAP_SHARE, SHARES
from uavmec_gym.benchmarks._store.statistics import Estimate

Range = tuple[float, float]

ANY: Range = (-math.inf, math.inf)
SCORES: Range = (-math.inf, 100)  # of the suite; a policy can do worse than `ls`

_AMOUNTS = (
    *("processing_rate_ghz", "mean_delay_s", "delay_s", "mbit", "gigacycles", DECISION_TIME),
    *("device_energy_j", "server_energy_j", "flight_energy_j", *CHARGES),
    *("generated", "completed", "dropped", "expired", "missed", "waiting", "skipped"),
)
_RANGES: dict[str, Range] = {
    **dict.fromkeys(_AMOUNTS, (0, math.inf)),
    **dict.fromkeys(("completion_ratio", "fairness"), (0, 1)),
    **dict.fromkeys((*SHARES, GAP_SHARE), (-math.inf, 1)),  # a utility can be negative
}
_BATTERIES = dict(zip(CHARGES, ("stations", "uavs"), strict=True))


def range_of(metric: str, scenario: Mapping[str, Any]) -> Range:
    """Return the least and the most that a metric can be, given a scenario's stored keys."""
    if metric == "objective" and (weights := scenario.get("objective")):
        # A sum of costs is never positive, and one of gains never negative.
        terms = [sorted(w * end for end in _RANGES.get(t, ANY)) for t, w in weights.items() if w]
        return sum(low for low, _ in terms), sum(high for _, high in terms)
    if metric in _BATTERIES and not scenario.get("extensions"):  # an extension may charge them
        battery_kj = scenario[_BATTERIES[metric]].get("battery_kj")
        if isinstance(battery_kj, list | tuple):
            return 0, battery_kj[1]
    return _RANGES.get(metric, ANY)


def of_difference(possible: Range) -> Range:
    """Return the range of a difference between two values of one range."""
    return possible[0] - possible[1], possible[1] - possible[0]


def widest(ranges: Iterable[Range]) -> Range:
    """Return the range that holds all of some ranges."""
    lows, highs = zip(*ranges, strict=True)
    return min(lows), max(highs)


def clipped(value: Estimate, possible: Range) -> Estimate:
    """Return an estimate without the impossible part of its interval. The mean stays inside."""
    least, most = min(possible[0], value.mean), max(possible[1], value.mean)
    return Estimate(value.mean, max(value.low, least), min(value.high, most))  # NaN stays NaN
