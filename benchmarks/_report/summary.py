"""The tables that summarise one comparison."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from uavmec_gym._hooks.parameters import OWN_MARK
from uavmec_gym._result_names import DECISION_TIME, GAP_SHARE, SHARES
from uavmec_gym.benchmarks._report.tables import UNCLEAR_MARK, Table
from uavmec_gym.benchmarks._store.scores import Scores
from uavmec_gym.benchmarks._store.statistics import Estimate, excludes_zero, paired, run_spread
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
_MOST_COLUMNS, _LONGEST_VALUE = 5, 60
NO_PLAN = "Built-in policies do not plan for extensions, so beating them here shows less."


def headline_tables(results: Scores, terms: Sequence[str] | None = None) -> list[Table]:
    """Return the tables that are printed. `terms` are by default those of its own extensions."""
    tables = [means_table(results)]
    if len(results.policies) > 1:
        tables.append(_differences_table(results))
    tables += _term_tables(results, results.manifest.terms if terms is None else terms)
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
    times_us = [results.mean(policy, DECISION_TIME).mean for policy in results.policies]
    times = [_NO_NUMBER if math.isnan(time_us) else f"{time_us:.0f}" for time_us in times_us]
    return Table(
        f"Means over {seeds_text(results.seeds)}, ± 95% interval",
        ["policy", *headings.values(), "µs/step"],
        [[*row, time] for row, time in zip(_mean_rows(results, headings), times, strict=True)],
        list(_caveats(results)),
    )


def _mean_rows(results: Scores, metrics: Iterable[str]) -> list[tuple[str, ...]]:
    """Return each policy's label, followed by its means."""
    columns = [mean_cells([results.mean(p, m) for p in results.policies]) for m in metrics]
    return list(zip(results.policies, *columns, strict=True))


def _differences_table(results: Scores) -> Table:
    """Return each policy's paired difference from the reference."""
    reference, headings = results.reference, _headings(results)
    rows = [
        [policy, *(difference_cell(results.difference(policy, reference, m)) for m in headings)]
        for policy in results.policies
        if policy != reference
    ]
    title = f"Paired difference from {reference}, ± 95% interval"
    return Table(title, ["policy", *headings.values()], rows, unclear_notes(results))


def _term_tables(results: Scores, terms: Sequence[str]) -> Iterator[Table]:
    """Yield the means and the paired differences of extensions' terms, whose scale is unknown."""
    policies, reference = results.policies, results.reference
    for some in _few_at_a_time(terms):
        header = ["policy", *some]
        means = {term: [results.mean(policy, term) for policy in policies] for term in some}
        most = {term: max(_decimals(_largest(column), 5), 4) for term, column in means.items()}
        columns = [mean_cells(means[term], most[term]) for term in some]
        title = "The extensions' terms, summed over an episode, ± 95% interval"
        yield Table(title, header, list(zip(policies, *columns, strict=True)))
        rows = [
            [p, *(difference_cell(results.difference(p, reference, t), most[t]) for t in some)]
            for p in policies
            if p != reference
        ]
        if rows:
            title = f"Paired difference from {reference} in those terms, ± 95% interval"
            yield Table(title, header, rows, unclear_notes(results))


def _few_at_a_time(metrics: Sequence[str]) -> list[Sequence[str]]:
    return [metrics[n : n + _MOST_COLUMNS] for n in range(0, len(metrics), _MOST_COLUMNS)]


def _bound_table(results: Scores) -> Table:
    system, service = mean_cells([results.mean(BOUND, m) for m in SHARES.values()])
    return Table(
        "Share of the upper bound, ± 95% interval",
        ["policy", *(HEADINGS[metric] for metric in SHARES.values())],
        _mean_rows(results, SHARES),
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


def other_metrics_tables(results: Scores) -> list[Table]:
    """Return the metrics that the headline leaves out, a few to a table."""
    shown = (*_headings(results), *results.shares, *results.manifest.terms, "objective")
    tables: list[Table] = []
    for metrics in _few_at_a_time([m for m in results.metrics if m not in shown]):
        title = "Other metrics, continued" if tables else "Other metrics, ± 95% interval"
        tables.append(Table(title, ["policy", *metrics], _mean_rows(results, metrics)))
    return tables


def mean_cells(column: Sequence[Estimate], most_decimals: int = 3) -> list[str]:
    """Return a column of means, all to the place of the largest one's fourth digit."""
    decimals = min(_decimals(_largest(column), 4), most_decimals)
    return [cell(each, decimals) for each in column]


def _largest(column: Sequence[Estimate]) -> float:
    return max((abs(each.mean) for each in column if math.isfinite(each.mean)), default=0.0)


def difference_cell(difference: Estimate, most_decimals: int = 4) -> str:
    """Return a difference to the place of its interval's second digit, marked if unclear."""
    half_width = difference.high - difference.mean
    decimals = _decimals(half_width, 2) if half_width > 0 else _decimals(abs(difference.mean), 3)
    is_unclear = not (excludes_zero(difference) or math.isnan(half_width))
    mark = UNCLEAR_MARK if is_unclear else " " * len(UNCLEAR_MARK)
    return cell(difference, min(decimals, most_decimals), "+") + mark


def unclear_notes(results: Scores) -> list[str]:
    """Return the note that explains the mark on differences."""
    if len(results.seeds) == 1:
        return ["One seed cannot tell a difference apart from zero."]
    return [f"{UNCLEAR_MARK.strip()}: not told apart from zero."]


def _decimals(size: float, digits: int) -> int:
    return max(digits - 1 - math.floor(math.log10(size)), 0) if 0 < size < math.inf else 0


def cell(value: Estimate, decimals: int, sign: str = "") -> str:
    """Return a mean with the half width of its interval."""
    if math.isnan(value.mean):
        return _NO_NUMBER
    mean = f"{value.mean:{sign}z.{decimals}f}"
    return mean if math.isnan(value.high) else f"{mean} ± {value.high - value.mean:.{decimals}f}"


def _caveats(results: Scores) -> Iterator[str]:
    """Yield what a reader must know before trusting the means."""
    if results.objective:
        yield f"The objective is {objective_text(results.objective)}. Higher is better."
    if extensions := results.manifest.scenario.get("extensions"):
        yield f"Extensions: {', '.join(_extension_text(*each) for each in extensions.items())}."
        if any(entry.is_built_in for entry in results.manifest.policies):
            yield NO_PLAN
    if len(results.seeds) == 1:
        yield "One seed gives no interval."
    if spreads := [
        f"{row}, {run_spread(results.values(row, results.main_metric)):.3g} over {len(runs)} runs"
        for row, runs in results.runs.items()
        if len(runs) > 1 and _is_given(results, row)
    ]:
        yield (
            "Intervals include the spread of training runs. The standard deviation of their "
            f"{_headings(results)[results.main_metric]}: {'; '.join(spreads)}."
        )
    for policy in results.policies:
        yield from _policy_caveats(results, policy)
    if any(map(results.early_ends, results.policies)):
        yield "Totals cover only the slots that were played."
    skipped = [episode["skipped"] for episode in results.episodes if episode.get("skipped")]
    if skipped:
        yield (
            f"Up to {max(skipped):,.0f} rows of the task file were skipped in an episode, "
            "because their device was absent."
        )


def _is_given(results: Scores, row: str) -> bool:
    """Return whether the user has said which runs a row holds, so that no note need list them."""
    return any(entry.row == row for entry in results.manifest.policies)


def _extension_text(name: str, table: Mapping[str, Any]) -> str:
    """Return an extension with its parameters, as a file has them."""
    texts = {k: json.dumps(v, ensure_ascii=False) for k, v in table.items() if k != OWN_MARK}
    parts = [
        f"{key} = {text[:_LONGEST_VALUE]}{'…' * (len(text) > _LONGEST_VALUE)}"
        for key, text in texts.items()
    ]
    label = f"your own {name}" if OWN_MARK in table else name
    return f"{label} ({', '.join(parts)})" if parts else label


def _policy_caveats(results: Scores, policy: str) -> Iterator[str]:
    """Yield what a reader must know of one row."""
    utilities = results.values(policy, results.main_metric)
    if len(runs := results.runs[policy]) > 1 and not _is_given(results, policy):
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
    if ends := results.early_ends(policy):
        yield (
            f"{policy}: {len(ends)} of {utilities.size} episodes ended early, after "
            f"{np.mean(ends):,.1f} slots on average."
        )
    for metric in results.metrics:
        undefined = np.isnan(results.values(policy, metric)).sum() - missing
        if undefined > 0:
            yield f"{policy}: {metric} is undefined in {undefined} episode(s), which are left out."
