"""What a study has found: curves, scores, and each agent's best varied value."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from uavmec_gym._scenario.model import Scenario
from uavmec_gym.benchmarks._store.scores import Scores
from uavmec_gym.benchmarks._study.plan import Plan
from uavmec_gym.benchmarks._study.runs import Record, Run


@dataclass
class Finding:
    """The results at one swept value, or of a plan that sweeps nothing."""

    plan: Plan
    value: Any
    runs: list[Run]
    evaluation: Scores
    validation: Scores | None  # of the baselines and the varied agents

    @property
    def scenario(self) -> Scenario:
        """The scenario at this value."""
        return self.plan.scenarios[self.value]

    @cached_property
    def labels(self) -> dict[str, list[str]]:
        """Each agent's variants."""
        agents = dict.fromkeys(each.agent for each in self.plan.variants)
        return {a: [each.label for each in self.plan.variants if each.agent == a] for a in agents}

    @cached_property
    def baselines(self) -> list[str]:
        """The rows that the study has not trained."""
        trained = {each.label for each in self.plan.variants}
        return [policy for policy in self.evaluation.policies if policy not in trained]

    def validated(self, label: str, metric: str = "objective") -> float:
        """Return a row's mean on the validation seeds; NaN if any of its episodes has none."""
        return float(self.validation.values(label, metric).mean()) if self.validation else math.nan

    @cached_property
    def best(self) -> dict[str, str]:
        """The variant that stands for each agent. An agent with no score to choose by has none."""
        best = {}
        for agent, labels in self.labels.items():
            scored = [label for label in labels if not math.isnan(self.validated(label))]
            if len(labels) == 1 or scored:
                best[agent] = max(scored or labels, key=self.validated)
        return best

    def records(self, label: str) -> list[Record]:
        """Return a variant's finished runs."""
        return [run.record for run in self.runs if run.record and run.variant.label == label]

    def curve_rows(self) -> list[dict[str, Any]]:
        """Return the rows of `curves.csv`."""
        return [
            self._tag(run) | {"steps": steps, "value": value}
            for run in self.runs
            for steps, value in (run.record.curve if run.record else ())
        ]

    def failed_runs(self) -> list[dict[str, Any]]:
        """Return a row for each run that failed."""
        return [self._tag(run) | {"error": run.error} for run in self.runs if not run.record]

    def _tag(self, run: Run) -> dict[str, Any]:
        return self.plan.tag(self.value) | {"agent": run.variant.label, "run": run.number}

    @cached_property
    def chosen(self) -> Scores:
        """The evaluation with one row for each agent, under its own label: its best variant's."""
        rows = {label: label for label in self.baselines} | {v: a for a, v in self.best.items()}
        by_label = {run: rows[row] for row in rows for run in self.evaluation.runs[row]}
        manifest = self.evaluation.manifest
        entries = [
            entry.model_copy(update={"row": by_label[entry.label]})
            for entry in manifest.policies
            if entry.label in by_label
        ]
        update = {"policies": entries or manifest.policies}
        return Scores(manifest.model_copy(update=update), self.evaluation.log)
