"""`uavmec evolve`."""

import contextlib
import os
from pathlib import Path
from typing import Annotated

import typer

from uavmec_gym._errors import InputError, check_choice, whole_number


def evolve(
    seed: Annotated[int, typer.Option(metavar="K", help="The training seed.")] = 0,
    generations: Annotated[
        int, typer.Option(metavar="N", help="Of a few hundred episodes each.")
    ] = 120,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Default: runs/<agent>-seed<K>.")
    ] = None,
    agent: Annotated[
        str, typer.Option(metavar="NAME", help="generalist, or generalist2, which goes on from it.")
    ] = "generalist",
) -> None:
    """Train the generalist agent anew, by evolution strategies. This needs no extra."""
    from uavmec_gym._storage import LOCK_FILE, lock_folder
    from uavmec_gym.train._evolution import run, search

    check_choice("--agent", agent, search.SEARCHES)
    whole_number("--seed", seed, 0, 2**32 - 1)
    whole_number("--generations", generations, 1, 10**6)
    folder = Path("runs", f"{agent}-seed{seed}") if out is None else out
    if os.path.isdir(folder) and any(path.name != LOCK_FILE for path in folder.iterdir()):  # noqa: PTH112
        raise InputError(f"{folder} is not an empty folder: choose another --out")
    with contextlib.ExitStack() as stack:
        if not lock_folder(folder, stack):
            raise InputError(f"another process is training in {folder}")
        run.evolve(folder, search.SEARCHES[agent](seed), generations)
    print(f"The agent is in {folder}. Give that folder to uavmec suite --policies.")
