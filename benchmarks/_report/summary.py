"""The tables that summarise one comparison."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from uavmec_gym.benchmarks._report.tables import UNCLEAR_MARK, Table
from uavmec_gym.benchmarks._store.scores import DECISION_TIME, GAP_SHARE, SHARES, Scores
from uavmec_gym.benchmarks._store.statistics import (
    Estimate,
    estimate,
    excludes_zero,
    paired,
    run_spread,
)
from uavmec_gym.benchmarks._store.stored import BOUND, FLOOR

HEADINGS = {
    "system_utility": "system utility",
    "service_utility": "service utility",
    "processing_rate_ghz": "rate (GHz)",
    "mean_delay_s": "delay (s)",
    "completion_ratio": "completion",
}
_OBJECTIVE_HEADINGS = {
    "objective": "objective",
    "mbit": "served (Mbit)",
    "mean_delay_s": "delay (s)",
    "completion_ratio": "completion",
    "device_energy_j": "device energy (J)",
}
_NO_NUMBER = "n/a"


def headline_tables(results: Scores) -> list[Table]:
    """Return the tables that are printed."""
    tables = [means_table(results)]
    if len(results.policies) > 1:
        tables.append(differences_table(results))
    if results.manifest.bound:
        tables.append(_gap_table(results) if results.objective else _bound_table(results))
    return tables


def _headings(results: Scores) -> dict[str, str]:
    return _OBJECTIVE_HEADINGS if results.objective else HEADINGS


def objective_text(weights: Mapping[str, float]) -> str:
    """Return an objective as a sum."""
    terms = " ".join(f"{'−' if w < 0 else '+'} {abs(w):g} × {term}" for term, w in weights.items())
    return terms.replace(" 1 × ", " ").removeprefix("+ ")


def seeds_text(seeds: Sequence[int]) -> str:
    """Return a range of seeds in words."""
    if len(seeds) == 1:
        return f"seed {seeds[0]}"
    return f"{len(seeds):,} seeds ({seeds[0]} to {seeds[-1]})"


def means_table(results: Scores) -> Table:
    """Return each policy's headline metrics and decision time."""
    headings = _headings(results)
    columns = [mean_cells([results.mean(p, m) for p in results.policies]) for m in headings]
    times_us = [results.mean(policy, DECISION_TIME).mean for policy in results.policies]
    times = [_NO_NUMBER if math.isnan(time_us) else f"{time_us:.0f}" for time_us in times_us]
    return Table(
        f"Means over {seeds_text(results.seeds)}, ± 95% interval",
        ["policy", *headings.values(), "µs/step"],
        list(zip(results.policies, *columns, times, strict=True)),
        list(caveats(results)),
    )


def differences_table(results: Scores) -> Table:
    """Return each policy's paired difference from the reference."""
    reference, headings = results.reference, _headings(results)
    rows = [
        [policy, *(difference_cell(results.difference(policy, reference, m)) for m in headings)]
        for policy in results.policies
        if policy != reference
    ]
    title = f"Paired difference from {reference}, ± 95% interval"
    return Table(title, ["policy", *headings.values()], rows, unclear_notes(results))


def _bound_table(results: Scores) -> Table:
    columns = [mean_cells([results.mean(p, share) for p in results.policies]) for share in SHARES]
    system, service = mean_cells([estimate(results.values(BOUND, m)) for m in SHARES.values()])
    return Table(
        "Share of the upper bound, ± 95% interval",
        ["policy", *(HEADINGS[metric] for metric in SHARES.values())],
        list(zip(results.policies, *columns, strict=True)),
        [f"The bound itself is {system} in system utility, and {service} in service utility."],
    )


def _gap_table(results: Scores) -> Table:
    """Return the distance to the bound. A plain ratio would mislead: an objective can be a cost."""
    bounds, policies = results.values(BOUND, "objective"), results.policies
    shares = mean_cells([results.mean(policy, GAP_SHARE) for policy in policies])
    left = mean_cells([paired(bounds, results.values(policy, "objective")) for policy in policies])
    floor, bound = mean_cells([results.mean(BOUND, end) for end in (FLOOR, "objective")])
    return Table(
        "Share of the gap from ls to the upper bound, ± 95% interval",
        ["policy", "share closed", "objective below the bound"],
        list(zip(policies, shares, left, strict=True)),
        [f"The objective is {floor} for ls, which offloads nothing, and {bound} for the bound."],
    )


def other_metrics_tables(results: Scores) -> Iterator[Table]:
    """Yield the metrics that the headline leaves out, a few to a table."""
    others = [
        m for m in results.metrics if m not in (*_headings(results), *results.shares, "objective")
    ]
    for start in range(0, len(others), 5):
        metrics = others[start : start + 5]
        columns = [mean_cells([results.mean(p, m) for p in results.policies]) for m in metrics]
        title = "Other metrics, continued" if start else "Other metrics, ± 95% interval"
        yield Table(title, ["policy", *metrics], list(zip(results.policies, *columns, strict=True)))


def mean_cells(column: Sequence[Estimate]) -> list[str]:
    """Return a column of means, all to the place of the largest one's fourth digit."""
    largest = max((abs(e.mean) for e in column if math.isfinite(e.mean)), default=0.0)
    return [_cell(each, min(_decimals(largest, 4), 3), "") for each in column]


def difference_cell(difference: Estimate) -> str:
    """Return a difference to the place of its interval's second digit, marked if unclear."""
    half_width = difference.high - difference.mean
    decimals = _decimals(half_width, 2) if half_width > 0 else _decimals(abs(difference.mean), 3)
    is_unclear = not (excludes_zero(difference) or math.isnan(half_width))
    mark = UNCLEAR_MARK if is_unclear else " " * len(UNCLEAR_MARK)
    return _cell(difference, min(decimals, 4), "+") + mark


def unclear_notes(results: Scores) -> list[str]:
    """Return the note that explains the mark on differences."""
    if len(results.seeds) == 1:
        return ["One seed cannot tell a difference apart from zero."]
    return [f"{UNCLEAR_MARK.strip()}: not told apart from zero."]


def _decimals(size: float, digits: int) -> int:
    return max(digits - 1 - math.floor(math.log10(size)), 0) if 0 < size < math.inf else 0


def _cell(value: Estimate, decimals: int, sign: str) -> str:
    if math.isnan(value.mean):
        return _NO_NUMBER
    mean = f"{value.mean:{sign}z.{decimals}f}"
    return mean if math.isnan(value.high) else f"{mean} ± {value.high - value.mean:.{decimals}f}"


def caveats(results: Scores) -> Iterator[str]:
    """Yield what a reader must know before trusting the means."""
    if results.objective:
        yield f"The objective is {objective_text(results.objective)}. Higher is better."
    if len(results.seeds) == 1:
        yield "One seed gives no interval."
    for policy in results.policies:
        yield from policy_caveats(results, policy)
    skipped = [episode["skipped"] for episode in results.episodes if episode.get("skipped")]
    if skipped:
        yield (
            f"Up to {max(skipped):,.0f} rows of the task file were skipped in an episode, "
            "because their device was absent."
        )


def policy_caveats(results: Scores, policy: str) -> Iterator[str]:
    """Yield what a reader must know of one row."""
    utilities = results.values(policy, results.main_metric)
    if len(runs := results.runs[policy]) > 1:
        yield (
            f"{policy}: {len(runs)} training runs ({', '.join(runs)}), whose "
            f"{_headings(results)[results.main_metric]} has a "
            f"standard deviation of {run_spread(utilities):.3g}. Its intervals include that spread."
        )
        if results.manifest.format_version == 1:
            yield f"{policy}: these results do not say whether the runs had equal steps."
    entries = [entry for entry in results.manifest.policies if entry.label in runs]
    yield from (f"{entry.label}: {doubt}" for entry in entries for doubt in entry.doubts)
    if missing := np.isnan(utilities).sum():
        yield f"{policy}: {missing} of {utilities.size} episodes failed or have not run."
    for metric in results.metrics:
        undefined = np.isnan(results.values(policy, metric)).sum() - missing
        if undefined > 0:
            yield f"{policy}: {metric} is undefined in {undefined} episode(s), which are left out."
