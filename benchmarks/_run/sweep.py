"""A comparison for each value of one scenario key."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from uavmec_gym._errors import InputError
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._storage import digest
from uavmec_gym.benchmarks._report import figures, summary
from uavmec_gym.benchmarks._report.files import Report
from uavmec_gym.benchmarks._report.tables import Table
from uavmec_gym.benchmarks._run.experiment import Experiment, Request
from uavmec_gym.benchmarks._run.lineup import enter
from uavmec_gym.benchmarks._store.scores import Scores, all_terms

_LONGEST_PLAIN_VALUE = 40


class Sweep:
    """One key's values, each with its checked scenario."""

    def __init__(self, key: str, scenarios: Iterable[tuple[Any, Scenario]]) -> None:
        self.key = key
        self.scenarios: dict[Any, Scenario] = {}
        for value, scenario in scenarios:
            if _plain(value) in self.scenarios:
                raise InputError(f"the value {_plain(value)} is given twice")
            self.scenarios[_plain(value)] = scenario
        if len({bool(each.objective) for each in self.scenarios.values()}) > 1:
            raise InputError("give every value an objective, or none: {system_utility = 1} is one")

    def request(self, policies: list[str] | None, seeds: range, bound: bool) -> Request:
        """Return what there is to run."""
        parts = {
            self.folder(value): Experiment(scenario, enter(policies, scenario), seeds, bound)
            for value, scenario in self.scenarios.items()
        }
        return Request("sweep", parts)

    def report(self, results: Mapping[str, Scores]) -> Report:
        """Return the report on the request's results."""
        by_value = {value: results[self.folder(value)] for value in self.scenarios}
        return Report(
            f"Sweep of {self.key}",
            next(iter(self.scenarios.values())),
            [({self.key: value}, each) for value, each in by_value.items()],
            list(stacked_tables(self.key, by_value)),
            [
                figures.against("sweep", self.key, by_value),
                *figures.terms_against(self.key, by_value),
            ],
            varied=self.key,
        )

    def folder(self, value: Any) -> str:
        """Return a name that every file system takes, and no other value shares."""
        text = str(value)
        if not re.fullmatch(r"[-+.a-z0-9]*[a-z0-9]", text) or len(text) > _LONGEST_PLAIN_VALUE:
            words = re.findall(r"[a-z0-9]+", text.lower()[-_LONGEST_PLAIN_VALUE:])
            text = "_".join([*words, digest(text.encode(errors="backslashreplace"))[:8]])
        return f"{self.key}={text}"


def _plain(value: Any) -> Any:
    """Return a number or text as it is, and a list or group as JSON."""
    return value if isinstance(value, int | float | str) else json.dumps(value, default=str)


def stacked_tables(key: str, by_value: Mapping[Any, Scores]) -> Iterator[Table]:
    """Yield each headline table with the rows of every value, one under the other."""
    terms = all_terms(by_value.values())
    for tables in zip(*(summary.headline_tables(r, terms) for r in by_value.values()), strict=True):
        pairs = list(zip(by_value, tables, strict=True))
        rows = [[str(value), *row] for value, table in pairs for row in table.rows]
        shared = [note for note in tables[0].notes if all(note in t.notes for t in tables)]
        if summary.NO_PLAN not in shared and any(summary.NO_PLAN in t.notes for t in tables):
            shared.append(summary.NO_PLAN)
        own = [f"At {value}: {n}" for value, t in pairs for n in t.notes if n not in shared]
        yield Table(tables[0].title, [key, *tables[0].header], rows, shared + own, text_columns=2)
