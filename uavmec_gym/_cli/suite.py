"""`uavmec suite`."""

from typing import Annotated

import typer

from uavmec_gym._cli.options import Jobs, Out, Scheduler, chosen_policies


def suite(
    policies: Annotated[
        str | None,
        typer.Option(
            metavar="A,B,C",
            help="As for benchmark. For one agent on each preset, write runs/{preset}, or "
            "mine@paper=a.zip,mine@city=b.zip. By default, every built-in policy.",
        ),
    ] = None,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Score policies on six presets, from 0 (ls) to 100 (the upper bound)."""
    from uavmec_gym._cli.comparing import run_and_report
    from uavmec_gym.benchmarks._suite.plan import suite_request
    from uavmec_gym.benchmarks._suite.report import suite_report

    request = suite_request(chosen_policies(policies))
    run_and_report(request, lambda parts: suite_report(request.index, parts), out, jobs, scheduler)
