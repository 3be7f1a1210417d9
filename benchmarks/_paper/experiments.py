"""The paper's experiments, and the report on them."""

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from uavmec_gym._scenario.model import Scenario
from uavmec_gym.benchmarks._paper import measures
from uavmec_gym.benchmarks._paper.claims import BASELINES, Evidence, verdict_table
from uavmec_gym.benchmarks._report import figures, summary
from uavmec_gym.benchmarks._report.files import Report
from uavmec_gym.benchmarks._report.tables import Table
from uavmec_gym.benchmarks._run.episodes import Player, Probe
from uavmec_gym.benchmarks._run.experiment import Experiment, Request
from uavmec_gym.benchmarks._run.lineup import Entrant, enter, pack
from uavmec_gym.benchmarks._run.sweep import stacked_tables
from uavmec_gym.benchmarks._store.scores import Scores
from uavmec_gym.benchmarks._store.stored import PolicyEntry
from uavmec_gym.policies import make_policy

_POLICIES = ("tjcct", *BASELINES)
_WITH_LOCAL_FIRST = tuple(name for name in _POLICIES if name != "ls")
_FLYERS = ("tjcct", "stcs")
_SWITCH_OFF = "{} local_first=False"


class _Axis(NamedTuple):
    """One of the paper's sweeps."""

    name: str
    label: str
    values: tuple[int, ...]
    overrides: Callable[[int], dict[str, Any]]

    def part(self, value: int) -> str:
        return f"{self.name}={value}"


def _mean_size(mbit: int) -> dict[str, Any]:
    return {"tasks": {"size_mbit": [mbit / 3, 5 * mbit / 3]}}


def _server_cpu(ghz: int) -> dict[str, Any]:
    return {group: {"cpu_ghz": [2 * ghz / 3, 4 * ghz / 3]} for group in ("stations", "uavs")}


def _devices(count: int) -> dict[str, Any]:
    return {"devices": {"count": count}}


_AXES = (
    _Axis("size_mbit", "mean task size (Mb)", (1, 2, 4, 6, 8, 10), _mean_size),
    _Axis("cpu_ghz", "mean server CPU (GHz)", (1, 3, 5, 7, 10, 15, 20), _server_cpu),
    _Axis("devices", "devices", (10, 30, 50, 70, 90), _devices),
)


def paper_request(seeds: range) -> Request:
    """Return the paper's experiments."""
    parts = {name: Experiment(scenario, entrants, seeds) for name, scenario, entrants in _parts()}
    return Request("paper", parts)


def _parts() -> Iterator[tuple[str, Scenario, list[Entrant]]]:
    default = Scenario()
    variant = functools.partial(_variant, scenario=default)
    switched = [variant(n, _SWITCH_OFF.format(n), local_first=False) for n in _WITH_LOCAL_FIRST]
    yield "default", default, enter(_POLICIES, default) + switched
    for axis in _AXES:
        for value in axis.values:
            scenario = Scenario(**axis.overrides(value))
            yield axis.part(value), scenario, enter(_POLICIES, scenario)
    yield "flight", default, [variant(n, n, probe=measures.measure_flight) for n in _FLYERS]
    crowded = Scenario(**_devices(90))
    audit = measures.AuditedMatching(crowded)
    audited = _variant("tjcct", "tjcct", crowded, measures.count_matchings, offloading=audit)
    yield "matching", crowded, [audited]


def _variant(
    name: str, label: str, scenario: Scenario, probe: Probe | None = None, **options: Any
) -> Entrant:
    player = Player(scenario, make_policy(name, scenario, **options), probe)
    return pack(PolicyEntry(label=label, digest="", agent=""), player)


def paper_report(results: Mapping[str, Scores]) -> Report:
    """Return the verdicts, and the figures and tables behind them."""
    default, scenario = results["default"], Scenario()
    series = {axis: {value: results[axis.part(value)] for value in axis.values} for axis in _AXES}
    by_size, by_cpu, by_count = series.values()
    evidence = Evidence(default, by_size, by_cpu, by_count, results["flight"], results["matching"])
    pictures = [
        figures.over_time(default, _POLICIES),
        *(figures.against(axis.name, axis.label, each) for axis, each in series.items()),
        *figures.trajectories(default, scenario, _FLYERS),
    ]
    details = summary.headline_tables(default)
    for axis, each in series.items():
        details += stacked_tables(axis.label, each)
    comparisons = [({"experiment": name}, each) for name, each in results.items()]
    headline = [verdict_table(evidence), _local_first_table(default)]
    return Report("The paper's experiments", scenario, comparisons, headline, pictures, details)


def _local_first_table(results: Scores) -> Table:
    rows = []
    for name in _WITH_LOCAL_FIRST:
        gains = [results.difference(_SWITCH_OFF.format(name), name, m) for m in summary.HEADINGS]
        rows.append([name, *map(summary.difference_cell, gains)])
    title = "What turning local_first off changes at the default settings, ± 95% interval"
    header = ["policy", *summary.HEADINGS.values()]
    return Table(title, header, rows, summary.unclear_notes(results))
