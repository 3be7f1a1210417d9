"""`uavmec sweep`."""

from typing import Annotated

import typer

from uavmec_gym._cli import options
from uavmec_gym._errors import InputError
from uavmec_gym._scenario.overrides import parse_settings


def sweep(
    key: Annotated[str, typer.Argument(metavar="KEY", help="A scenario key: devices.count.")],
    values: Annotated[
        list[str],
        typer.Argument(metavar="VALUE...", help="As for --set. Negative numbers go after --."),
    ],
    scenario: options.ScenarioOption = "paper",
    settings: options.SetOption = None,
    extensions: options.ExtensionOption = None,
    policies: options.Policies = None,
    seeds: options.Seeds = 30,
    first_seed: options.FirstSeed = 0,
    bound: options.Bound = False,
    out: options.Out = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Compare policies at each value of one scenario key."""
    from uavmec_gym._cli.comparing import run_and_report
    from uavmec_gym.benchmarks._run.experiment import seed_range
    from uavmec_gym.benchmarks._run.sweep import Sweep

    if "=" in key or not (key := key.strip()):
        raise InputError("give a key and then its values: uavmec sweep devices.count 10 30 50")
    if key in dict(parse_settings(settings)):
        raise InputError(f"{key} is swept, so it cannot also be given with --set")
    swept = [f"{key}={text}" for text in values]
    fixed = settings or []
    scenarios = (options.load_scenario(scenario, [*fixed, each], extensions) for each in swept)
    plan = Sweep(key, zip((value for _, value in parse_settings(swept)), scenarios, strict=True))
    request = plan.request(options.chosen_policies(policies), seed_range(seeds, first_seed), bound)
    run_and_report(request, plan.report, out, jobs, scheduler)
