"""The `uavmec` command."""

import contextlib
import io
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Annotated

import typer

import uavmec_gym
from uavmec_gym._cli.benchmark import benchmark
from uavmec_gym._cli.evolve import evolve
from uavmec_gym._cli.paper import paper
from uavmec_gym._cli.render import render
from uavmec_gym._cli.scenario import scenario
from uavmec_gym._cli.speed import speed
from uavmec_gym._cli.study import study
from uavmec_gym._cli.suite import suite
from uavmec_gym._cli.sweep import sweep
from uavmec_gym._cli.train import train
from uavmec_gym._errors import InputError
from uavmec_gym._signals import sigterm_as_ctrl_c

_USERS_MISTAKE, _INTERRUPTED = 2, 130


@contextlib.contextmanager
def _interruptible() -> Iterator[None]:
    """Say that a command was interrupted, with its notes on what it has kept."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        print("Interrupted.", *getattr(interrupt, "__notes__", ()), file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None


_app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (benchmark, suite, sweep, paper, train, study, evolve, render, scenario, speed):
    _app.command()(_interruptible()(_command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"uavmec-gym {uavmec_gym.__version__}")
        raise typer.Exit


@_app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Compare, train and draw policies for UAV-assisted mobile edge computing."""


def _plain_warnings() -> Callable[..., None]:
    """Return a `showwarning` that prints each text once, without the line of code."""
    said: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    return show


@sigterm_as_ctrl_c()
def main() -> None:
    """Run the command. A user's mistake gets one message and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe cannot encode every name
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _plain_warnings()
            _app(prog_name="uavmec")
    except (InputError, MemoryError) as error:
        cause = "out of memory. " if isinstance(error, MemoryError) else ""
        print(f"error: {cause}{error}", file=sys.stderr)
        sys.exit(_USERS_MISTAKE)


if __name__ == "__main__":
    main()
