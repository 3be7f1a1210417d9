"""What the commands share: their options, and how those are read."""

import contextlib
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from uavmec_gym._errors import InputError
from uavmec_gym._scenario.overrides import as_overrides, parse_settings

if TYPE_CHECKING:
    from uavmec_gym._scenario.model import Scenario

ScenarioOption = Annotated[
    str, typer.Option("--scenario", metavar="NAME|FILE", help="A preset, or a TOML or JSON file.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a key: devices.count=60. Repeatable."
    ),
]
ExtensionOption = Annotated[
    list[str] | None,
    typer.Option(
        "--extension",
        metavar="NAME",
        help="Add a shipped extension, or file.py:NAME or module:NAME (a class or an instance). "
        "Repeatable.",
    ),
]
Policies = Annotated[
    str | None,
    typer.Option(
        metavar="A,B,C",
        help="Names, training folders, Stable-Baselines3 .zip files, file.py:NAME or "
        "module:NAME (a class or an Agent). LABEL=POLICY names one. "
        "By default, every built-in policy.",
    ),
]
Seeds = Annotated[int, typer.Option(metavar="N", help="How many episodes each policy plays.")]
FirstSeed = Annotated[int, typer.Option(metavar="K", help="The seed of the first episode.")]
Bound = Annotated[
    bool,
    typer.Option(
        "--bound", help="Show how near each policy is to the upper bound. Seconds a seed."
    ),
]
Out = Annotated[
    str | None,
    typer.Option(
        metavar="FOLDER",
        help="Where results go. What it already holds is not run again. "
        "By default, a new folder in results/.",
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option(metavar="N", help="Worker processes. By default, up to one for each core."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the episodes on this Dask cluster.")
]


def load_scenario(
    source: str, settings: list[str] | None, extensions: list[str] | None = None
) -> "Scenario":
    """Return the scenario that `--scenario`, `--extension` and then `--set` describe."""
    from uavmec_gym._scenario.model import Scenario  # keeps --help quick

    overrides = as_overrides(parse_settings(settings))
    if extensions:
        overrides["extensions"] = [load_extensions(extensions), overrides.get("extensions")]
    return Scenario.load(source, **overrides)


def load_extensions(specs: list[str]) -> list[Any]:
    """Return what `--extension` options name."""
    from uavmec_gym.policies._user_code.specs import load_extension

    with contextlib.redirect_stdout(sys.stderr):  # standard output is for results alone
        return [load_extension(spec.strip()) for spec in specs]


def split_policies(text: str) -> list[str]:
    """Return the policies of a `--policies` option."""
    policies = [part.strip() for part in text.split(",") if part.strip()]
    if not policies:
        raise InputError("--policies needs at least one policy, such as tjcct")
    return policies


def chosen_policies(text: str | None) -> list[str] | None:
    """Return the policies of a `--policies` option, or None for the default ones."""
    return None if text is None else split_policies(text)
