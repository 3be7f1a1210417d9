"""Running a study: check all of it, train what is missing, evaluate, and report."""

import contextlib
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from uavmec_gym._errors import InputError, cause_of
from uavmec_gym._progress import progress_bar
from uavmec_gym._seeds import VALIDATION_SEEDS
from uavmec_gym._storage import check_writable, digest
from uavmec_gym.benchmarks._report.files import Report, gist
from uavmec_gym.benchmarks._run import folders
from uavmec_gym.benchmarks._run.experiment import Experiment, Request
from uavmec_gym.benchmarks._run.labels import check_labels
from uavmec_gym.benchmarks._run.lineup import Entrant, enter
from uavmec_gym.benchmarks._run.running import run_request
from uavmec_gym.benchmarks._run.workers import Workers, open_workers
from uavmec_gym.benchmarks._store import stored
from uavmec_gym.benchmarks._store.pooling import runs_by_policy
from uavmec_gym.benchmarks._study.evaluation import carry_over, entrants_of
from uavmec_gym.benchmarks._study.findings import Finding
from uavmec_gym.benchmarks._study.plan import Plan, PlanSource, Variant
from uavmec_gym.benchmarks._study.recipes import recipe_for
from uavmec_gym.benchmarks._study.report import CURVES, study_report
from uavmec_gym.benchmarks._study.runs import RUNS, Run, as_name, folder_for
from uavmec_gym.policies._user_code.packing import packed

_KIND, _SCRATCH = "study", ".training"
_HASH_LENGTH = 12


class Study:
    """A plan that has passed every check, with its folder. Nothing is written until it runs."""

    def __init__(self, source: PlanSource, out: str | os.PathLike[str] | None) -> None:
        self._plan = plan = Plan(source)
        if out is None and not plan.name:
            raise InputError("a plan that is not a file needs out=, a folder for its runs")
        self.folder = stored.as_folder(folders.DEFAULT_PARENT / plan.name if out is None else out)
        self._out = self.folder.absolute()
        self._check_folder()
        self._baselines: dict[Any, list[Entrant]] = {}
        self._runs: list[Run] = []
        self._identities: set[str] = set()
        with plan.at_home():
            for value in plan.scenarios:
                self._add(value)
        self._look()

    def _add(self, value: Any) -> None:
        """Check the baselines and every agent at one swept value."""
        plan, scenario = self._plan, self._plan.scenarios[value]
        with _blaming(f"baselines{plan.at(value)}"):
            baselines = enter(plan.baselines, scenario) if plan.baselines else []
        self._baselines[value] = baselines
        experiment = Experiment(scenario, baselines, plan.seeds)
        rows = runs_by_policy(experiment.manifest) if baselines else {}
        taken = {*rows, *(each.entry.label for each in baselines)}
        check_labels([*taken, *plan.labels()])
        for variant in plan.variants:
            with _blaming(f"agent {variant.label}{plan.at(value)}"):
                self._runs += self._runs_of(variant, value)

    def _runs_of(self, variant: Variant, value: Any) -> list[Run]:
        recipe, identity = recipe_for(variant, self._plan.scenarios[value])
        while identity in self._identities:  # two labels for one recipe
            identity = digest(identity.encode())
        self._identities.add(identity)
        parent = folder_for(self._out, self._name(variant, value), identity[:_HASH_LENGTH])
        pickled = packed(recipe)
        return [
            Run(value, variant, number, recipe, pickled, identity, parent / f"run-{number}")
            for number in range(self._plan.runs)
        ]

    def _name(self, variant: Variant, value: Any) -> str:
        swept = [f"{key}={each}" for key, each in self._plan.tag(value).items()]
        return "@".join([as_name(variant.label) or "agent", *map(as_name, swept)])

    def _parts(self, value: Any) -> tuple[str, str]:
        """Return the folders of one value's evaluation and validation."""
        if sweep := self._plan.sweep:
            return sweep.folder(value), f"validation@{sweep.folder(value)}"
        return "evaluation", "validation"

    def _check_folder(self) -> None:
        check_writable(self._out)
        if not folders.holds(_KIND, self.folder) and (self.folder / CURVES).exists():
            raise InputError(f"{self.folder / CURVES} would be overwritten. Use another folder.")
        for part in (part for value in self._plan.scenarios for part in self._parts(value)):
            if folders.holds("benchmark", self.folder / part):
                stored.read_manifest(self.folder / part, stored.Manifest)

    def _look(self) -> None:
        for run in self._runs:
            run.look()

    def outlook(self) -> Iterator[str]:
        """Yield what there is to do, and which stored runs no longer count."""
        plan, missing = self._plan, sum(not run.record for run in self._runs)
        counts = {"agent": len(plan.variants), "value": len(plan.scenarios), "seed": plan.runs}
        factors = [_counted(n, what) for what, n in counts.items() if what != "value" or plan.sweep]
        done = plan.run_count - missing
        whole = f" The plan has {' × '.join(factors)}"
        whole += f", of which {done:,} are done." if done else "."
        yield f"{_counted(missing, 'training run')} to make.{whole if self._runs else ''}"
        used = {run.folder.parent for run in self._runs}
        for run in (run for run in self._runs if run.number == 0 and not run.record):
            pattern = f"{self._name(run.variant, run.value)}-{'?' * _HASH_LENGTH}"
            if earlier := set((self._out / RUNS).glob(pattern)) - used:
                yield (
                    f"{run.variant.label}{plan.at(run.value)} is trained anew: its settings, code, "
                    "scenario or release have changed. Its earlier runs stay in "
                    f"{self.folder / RUNS / min(earlier).name}."
                )

    def run(
        self, jobs: int | None, scheduler: str | None, progress: bool
    ) -> tuple[list[Finding], Report]:
        """Do what is missing, and write the report."""
        claim = folders.claimed_if(self.folder, self._check_folder)
        with open_workers(jobs, scheduler) as workers, claim:
            try:
                if not (self._out / stored.MANIFEST).exists():
                    stored.write_manifest(self._out, stored.Index(kind=_KIND, parts=[]))
                self._look()  # another command may have come and gone meanwhile
                if progress:
                    print(*self.outlook(), sep="\n", file=sys.stderr, flush=True)
                with _scratch(None if scheduler else self._out / _SCRATCH) as scratch:
                    self._train(workers, scratch, progress)
                findings = self._evaluate(workers, progress)
                return findings, study_report(findings, self._out)
            except KeyboardInterrupt as interrupt:
                kept = f"Finished runs are in {self.folder}; the same command goes on from there."
                interrupt.add_note(kept)
                raise

    def _train(self, workers: Workers, scratch: Path | None, progress: bool) -> None:
        # Every agent's first run comes first, so that a fault of any shows early.
        missing = sorted((run for run in self._runs if not run.record), key=lambda run: run.number)
        jobs = [run.job(scratch) for run in missing]
        shares = [0.0] * len(missing)
        with progress_bar(visible=progress and bool(missing)) as bar:
            task = bar.add_task("training runs", total=len(missing))

            def hear(index: int, share: float) -> None:
                shares[index] = max(shares[index], share)
                bar.update(task, completed=sum(shares))

            for count, (index, trained) in enumerate(workers.run(jobs, hear), 1):
                missing[index].keep(trained)
                hear(index, 1)
                if progress:
                    line = f"{count}/{len(missing)} {self._described(missing[index])}"
                    bar.console.out(line, highlight=False)

    def _described(self, run: Run) -> str:
        name = f"{run.variant.label}{self._plan.at(run.value)}, run {run.number}"
        if not run.record:
            return f"{name} failed: {gist(run.error)}"
        if not run.record.curve:
            return name
        steps, value = run.record.curve[-1]
        return f"{name}: {value:,.4g} after {steps:,} steps"

    def _evaluate(self, workers: Workers, progress: bool) -> list[Finding]:
        plan, parts = self._plan, {}
        runs = {value: [r for r in self._runs if r.value == value] for value in plan.scenarios}
        for value, scenario in plan.scenarios.items():
            compared, validated = list(self._baselines[value]), list(self._baselines[value])
            for variant in plan.variants:
                with plan.at_home():  # a partner may be a module there
                    row = list(entrants_of([r for r in runs[value] if r.variant is variant]))
                compared += row
                validated += row if variant.varied else []
            evaluation, validation = self._parts(value)
            parts[evaluation] = Experiment(scenario, compared, plan.seeds)
            if plan.variants and validated:
                parts[validation] = Experiment(scenario, validated, VALIDATION_SEEDS)
        carry_over(self._out, {name: part.manifest for name, part in parts.items()})
        scores = run_request(Request(_KIND, parts), self._out, workers, progress)
        findings = []
        for value, own in runs.items():
            evaluation, validation = self._parts(value)
            findings.append(Finding(plan, value, own, scores[evaluation], scores.get(validation)))
        return findings


def _counted(count: int, what: str) -> str:
    return f"{count:,} {what}{'s' * (count != 1)}"


@contextlib.contextmanager
def _blaming(what: str) -> Iterator[None]:
    """Say which part of the plan a fault is in."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{what}: {error}") from None
    except Exception as error:
        raise InputError(f"{what}: {cause_of(error)}") from error


@contextlib.contextmanager
def _scratch(folder: Path | None) -> Iterator[Path | None]:
    """Yield a folder for unfinished runs. What a kill leaves there goes the next time."""
    if folder:
        folder.mkdir(exist_ok=True)
    yield folder
    if folder:
        shutil.rmtree(folder, ignore_errors=True)
