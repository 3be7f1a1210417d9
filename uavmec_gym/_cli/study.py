"""`uavmec study`."""

from typing import Annotated

import typer

from uavmec_gym._cli.options import Jobs


def study(
    plan: Annotated[str, typer.Argument(metavar="PLAN", help="A TOML or JSON file.")],
    out: Annotated[
        str | None,
        typer.Option(
            metavar="FOLDER",
            help="Where results go. What it already holds is not run again. "
            "By default, results/<the plan's name>.",
        ),
    ] = None,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Train and evaluate on this Dask cluster.")
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Check the plan and count its runs, but make none.")
    ] = False,
) -> None:
    """Train and evaluate all the agents of a plan, and draw a paper's figures."""
    from uavmec_gym._cli.comparing import say_how_it_went
    from uavmec_gym.benchmarks._study.running import Study

    checked = Study(plan, out)
    if check:
        print(*checked.outlook(), sep="\n")
    else:
        say_how_it_went(checked.run(jobs, scheduler, progress=True)[1], checked.folder)
