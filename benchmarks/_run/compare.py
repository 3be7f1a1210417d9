"""`compare`: `uavmec benchmark` from Python."""

import contextlib
import os
import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from uavmec_gym._errors import InputError, shown
from uavmec_gym._scenario.model import Scenario, ScenarioSource
from uavmec_gym.benchmarks._results import Results
from uavmec_gym.benchmarks._run.experiment import Experiment, Request, seed_range
from uavmec_gym.benchmarks._run.folders import claimed
from uavmec_gym.benchmarks._run.labels import Policies
from uavmec_gym.benchmarks._run.lineup import enter
from uavmec_gym.benchmarks._run.running import run_request
from uavmec_gym.benchmarks._run.workers import open_workers
from uavmec_gym.benchmarks._store.scores import Scores
from uavmec_gym.benchmarks._store.stored import as_folder

if TYPE_CHECKING:
    from uavmec_gym.benchmarks._report.files import Report


def compare(
    policies: Policies = None,
    scenario: ScenarioSource = "paper",
    *,
    seeds: int = 30,
    first_seed: int = 0,
    bound: bool = False,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Results:
    """Run policies on the same seeds, in worker processes, and return the results.

    An episode that fails is left out, listed in the results' `failures`, and warned of. A
    daemonic process, such as a worker of a `multiprocessing.Pool`, plays the episodes itself.

    Args:
        policies: A list, or a dict by label. Each is whatever `make_policy` takes, a policy's
            class, a policy, a function of an observation, or an object with `predict`, such as
            a Stable-Baselines3 model. An `Agent` plays in an environment of its own. By default,
            every built-in policy.
        scenario: A preset's name, a TOML or JSON file, or a `Scenario`.
        seeds: How many episodes each policy plays.
        first_seed: The seed of the first.
        bound: Also find each seed's upper bound, and how near each policy comes.
        out: A folder for the episodes and the report. What it already holds is not run again.
            By default, nothing is written.
        jobs: The number of worker processes. By default, up to one for each core.
        scheduler: The address of a Dask scheduler, whose workers then run the episodes.
        progress: Show progress on standard error.
    """
    if not isinstance(bound, bool):
        raise InputError(f"bound must be True or False, not {shown(bound)}")
    checked, seed_numbers = Scenario.load(scenario), seed_range(seeds, first_seed)
    experiment = Experiment(checked, enter(policies, checked), seed_numbers, bound)
    request = Request("benchmark", {"": experiment})

    def report(parts: Mapping[str, Scores]) -> "Report":
        from uavmec_gym.benchmarks._report import files

        return files.benchmark_report(parts, checked)

    scores = run_from_python(request, report, out, jobs, scheduler, progress)[""]
    return Results(scores.manifest, scores.log)


def run_from_python(
    request: Request,
    make_report: Callable[[Mapping[str, Scores]], "Report"],
    out: str | os.PathLike[str] | None,
    jobs: int | None,
    scheduler: str | None,
    progress: bool,
) -> dict[str, Scores]:
    """Run a request, write its report if there is a folder, and warn of failures."""
    claim = contextlib.nullcontext() if out is None else claimed(request, as_folder(out))
    with open_workers(jobs, scheduler) as workers, claim as folder:
        parts = run_request(request, folder, workers, progress)
        if folder:
            from uavmec_gym.benchmarks._report import files  # Matplotlib is slow to import

            files.write_report(make_report(parts), folder)
    if failures := [(name, each) for name, part in parts.items() for each in part.failures]:
        name, failure = failures[0]
        first = "policy {policy}, seed {seed}{}:\n{error}".format(name and f" of {name}", **failure)
        message = f"{len(failures)} episode(s) failed and are left out. The first was {first}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return parts
