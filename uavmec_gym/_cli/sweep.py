"""`uavmec sweep`."""

from typing import Annotated

import typer

from uavmec_gym._cli.options import (
    Bound,
    ExtensionOption,
    FirstSeed,
    Jobs,
    Out,
    Policies,
    ScenarioOption,
    Scheduler,
    Seeds,
    SetOption,
    chosen_policies,
    load_scenario,
)


def sweep(
    key: Annotated[str, typer.Argument(metavar="KEY", help="A scenario key: devices.count.")],
    values: Annotated[
        list[str],
        typer.Argument(metavar="VALUE...", help="As for --set. Negative numbers go after --."),
    ],
    scenario: ScenarioOption = "paper",
    settings: SetOption = None,
    extensions: ExtensionOption = None,
    policies: Policies = None,
    seeds: Seeds = 30,
    first_seed: FirstSeed = 0,
    bound: Bound = False,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Compare policies at each value of one scenario key."""
    from uavmec_gym._cli.comparing import run_and_report
    from uavmec_gym.benchmarks._run.experiment import seed_range
    from uavmec_gym.benchmarks._run.sweep import Sweep

    plan = Sweep(
        key, values, settings or [], lambda keys: load_scenario(scenario, keys, extensions)
    )
    request = plan.request(chosen_policies(policies), seed_range(seeds, first_seed), bound)
    run_and_report(request, plan.report, out, jobs, scheduler)
