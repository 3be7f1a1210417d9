"""The paper's claims (Sun et al., arXiv:2403.15828), each held against our results."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from uavmec_gym.benchmarks._paper.verdicts import (
    NOT_TESTED,
    RULE,
    TOLERANCE,
    Finding,
    judge,
    percent_of,
    supports,
)
from uavmec_gym.benchmarks._report.summary import seeds_text
from uavmec_gym.benchmarks._report.tables import UNCLEAR_MARK, Table
from uavmec_gym.benchmarks._store.scores import Scores
from uavmec_gym.benchmarks._store.statistics import Estimate, excludes_zero, paired

BASELINES = ("ls", "ecras", "pas", "gcos", "stcs")
UTILITY, RATE = "system_utility", "processing_rate_ghz"
DELAY, COMPLETION = "mean_delay_s", "completion_ratio"
_WORDS = {UTILITY: "utility", RATE: "processing rate", DELAY: "delay", COMPLETION: "completion"}
_BETTER = {UTILITY: 1, RATE: 1, DELAY: -1, COMPLETION: 1}

# TJCCT's margins over the baselines, in percent, as the paper gives them.
_RATE_AT_10_MBIT = {"ecras": 138, "pas": 48, "gcos": 345, "stcs": 87}
_RANGES_AT_10_MBIT = {DELAY: (-55, -32), COMPLETION: (46, 377)}
_AT_90_DEVICES = {
    DELAY: {"ls": -79, "ecras": -41, "pas": -23, "gcos": -63, "stcs": -77},
    COMPLETION: {"ls": 661, "ecras": 30, "pas": 8, "gcos": 312, "stcs": 68},
}
_FROM_FEWEST_TO_90_DEVICES = {DELAY: (0.70, 1.25), COMPLETION: (1.0, 0.93)}
_COLLAPSE_FROM_GHZ = 7
# Our readings of "collapses" and "near".
_COLLAPSE_PERCENT = -50
_NEAR_SAFE_DISTANCES = 2

Series = Mapping[int, Scores]


class Evidence(NamedTuple):
    """The results of the paper's experiments."""

    default: Scores
    by_size_mbit: Series
    by_cpu_ghz: Series
    by_devices: Series
    flight: Scores
    matching: Scores


def verdict_table(evidence: Evidence) -> Table:
    """Return every claim with the paper's figure, ours, and a verdict."""
    claims = (
        _default_settings(evidence.default),
        _large_tasks(evidence.by_size_mbit[10]),
        _server_cpu(evidence.by_cpu_ghz),
        _more_devices(evidence.by_devices),
        _many_devices(evidence.by_devices[90]),
        _flight(evidence.flight),
        _matching(evidence.matching),
    )
    rows = [[str(n), *finding] for n, claim in enumerate(claims, start=1) for finding in claim]
    notes = [
        RULE,
        "ns: the difference is not told apart from zero. The baselines are our reconstructions.",
        "The task arrival rate was chosen to match TJCCT's delay and completion at 90 devices, "
        "so agreement on those two in claim 4 is no evidence.",
    ]
    title = f"The paper's claims, on {seeds_text(evidence.default.seeds)}"
    return Table(title, ["no.", "claim", "paper", "ours", "verdict"], rows, notes, text_columns=5)


def _lead(results: Scores, baseline: str, metric: str) -> Estimate:
    return results.difference("tjcct", baseline, metric)


def _is_ahead(results: Scores, baseline: str, metric: str) -> bool:
    return supports(_lead(results, baseline, metric), _BETTER[metric])


def _margin_percent(results: Scores, baseline: str, metric: str) -> float:
    return percent_of(_lead(results, baseline, metric).mean, results.mean(baseline, metric).mean)


def _marked(text: str, difference: Estimate) -> str:
    return text if excludes_zero(difference) else text + UNCLEAR_MARK


def _default_settings(results: Scores) -> Iterator[Finding]:
    for metric, word in _WORDS.items():
        beaten = [name.upper() for name in BASELINES if _is_ahead(results, name, metric)]
        verdict = judge(len(beaten) == len(BASELINES))
        ours = ", ".join(beaten) or "none"
        yield Finding(f"baselines that TJCCT leads in {word}", "all five", ours, verdict)
    leads = [_lead_grows(results, name, metric) for name in BASELINES for metric in _WORDS]
    ours = f"{sum(leads)} of {len(leads)}"
    yield Finding("leads that grow with time", f"all {len(leads)}", ours, judge(all(leads)))


def _lead_grows(results: Scores, baseline: str, metric: str) -> bool:
    """Return whether TJCCT ends ahead, and by more than halfway through."""
    gaps = results.curves("tjcct", metric) - results.curves(baseline, metric)
    growth = paired(gaps[-1], gaps[(len(gaps) - 1) // 2])
    return _is_ahead(results, baseline, metric) and supports(growth, _BETTER[metric])


def _margin(results: Scores, where: str, metric: str, baseline: str, paper: float) -> Finding:
    ours = _margin_percent(results, baseline, metric)
    return Finding(
        f"{where}: {_WORDS[metric]} against {baseline.upper()}",
        f"{paper:+}%",
        _marked(f"{ours:+z.1f}%", _lead(results, baseline, metric)),
        judge(_is_ahead(results, baseline, metric), [(ours, paper)]),
    )


def _large_tasks(results: Scores) -> Iterator[Finding]:
    for baseline, paper in _RATE_AT_10_MBIT.items():
        yield _margin(results, "10 Mb tasks", RATE, baseline, paper)
    for metric, (least, most) in _RANGES_AT_10_MBIT.items():
        ours = [_margin_percent(results, baseline, metric) for baseline in _RATE_AT_10_MBIT]
        is_ahead = all(_is_ahead(results, baseline, metric) for baseline in _RATE_AT_10_MBIT)
        yield Finding(
            f"10 Mb tasks: {_WORDS[metric]} against those four",
            f"{least:+} to {most:+}%",
            f"{min(ours):+z.1f} to {max(ours):+z.1f}%",
            judge(is_ahead, [(min(ours), least), (max(ours), most)]),
        )


class _Change(NamedTuple):
    """A metric at two settings, on the same seeds."""

    before: float
    after: float
    difference: Estimate

    def __str__(self) -> str:
        decimals = 1 if max(self.before, self.after) >= 10 else 2
        return _marked(f"{self.before:.{decimals}f} to {self.after:.{decimals}f}", self.difference)


def _change(series: Series, start: int, policy: str, metric: str) -> _Change:
    """Return the change from one setting of a series to its last."""
    first, last = series[start], series[max(series)]
    difference = paired(last.values(policy, metric), first.values(policy, metric))
    return _Change(first.mean(policy, metric).mean, last.mean(policy, metric).mean, difference)


def _server_cpu(series: Series) -> Iterator[Finding]:
    span = f"{min(series)} to {max(series)} GHz"
    utility = _change(series, min(series), "ecras", UTILITY)
    falls = supports(utility.difference, -1)
    yield Finding(f"{span}: ECRAS's utility", "falls", str(utility), judge(falls))
    yield _collapse(series)
    steady = _change(series, min(series), "pas", UTILITY)
    is_steady = all(abs(end) <= TOLERANCE * steady.before for end in steady.difference)
    yield Finding(f"{span}: PAS's utility", "barely changes", str(steady), judge(is_steady))


def _collapse(series: Series) -> Finding:
    change = _change(series, _COLLAPSE_FROM_GHZ, "ecras", COMPLETION)
    # Any fall beyond the threshold is a collapse.
    fall = max(percent_of(change.difference.mean, change.before), _COLLAPSE_PERCENT)
    return Finding(
        f"{_COLLAPSE_FROM_GHZ} to {max(series)} GHz: ECRAS's completion",
        "collapses",
        str(change),
        judge(supports(change.difference, -1), [(fall, _COLLAPSE_PERCENT)]),
    )


def _more_devices(series: Series) -> Iterator[Finding]:
    for metric, word in _WORDS.items():
        claim = f"{min(series)} to {max(series)} devices: TJCCT's {word}"
        change = _change(series, min(series), "tjcct", metric)
        if metric in _FROM_FEWEST_TO_90_DEVICES:
            before, after = _FROM_FEWEST_TO_90_DEVICES[metric]
            sizes = [(change.difference.mean, after - before)]
            verdict = judge(supports(change.difference, after - before), sizes)
            yield Finding(claim, f"{before:.2f} to {after:.2f}", str(change), verdict)
        else:
            yield Finding(claim, "rises", str(change), judge(supports(change.difference, 1)))


def _many_devices(results: Scores) -> Iterator[Finding]:
    for metric, margins in _AT_90_DEVICES.items():
        for baseline, paper in margins.items():
            yield _margin(results, "90 devices", metric, baseline, paper)


def _flight(results: Scores) -> Iterator[Finding]:
    nearer = _lead(results, "stcs", "task_to_uav_m")
    ours = _marked(f"{nearer.mean:+.1f} m", nearer)
    claim = "task to nearest UAV, against STCS"
    yield Finding(claim, "UAVs follow demand", ours, judge(supports(nearer, -1)))
    safe_m = results.manifest.scenario["uavs"]["safe_distance_m"]
    least_m = np.min(results.values("tjcct", "least_separation_m"))
    paper, verdict = f"{safe_m:g} m or more", judge(least_m >= safe_m)
    yield Finding("least distance between UAVs", paper, f"{least_m:.1f} m", verdict)
    farthest_m = np.max(results.values("tjcct", "farthest_from_destination_m"))
    verdict = judge(farthest_m <= _NEAR_SAFE_DISTANCES * safe_m)
    yield Finding("farthest end from a destination", "near", f"{farthest_m:.1f} m", verdict)


def _matching(results: Scores) -> Iterator[Finding]:
    slots = results.values("tjcct", "matchings").sum()
    counts = {"stable": "unstable_matchings", "weakly Pareto optimal": "dominated_matchings"}
    for quality, metric in counts.items():
        faults = results.values("tjcct", metric).sum()
        ours = f"{slots - faults:,.0f} of {slots:,.0f} slots"
        yield Finding(f"90 devices: matching {quality}", "always", ours, judge(faults == 0))
    yield Finding("cost per slot", "polynomial", "no run can show it", NOT_TESTED)
