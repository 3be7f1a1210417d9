"""`uavmec render`."""

import functools
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from uavmec_gym._cli.options import (
    ExtensionOption,
    PoliciesOption,
    ScenarioOption,
    SetOption,
    load_scenario,
    split_policies,
)
from uavmec_gym._errors import InputError, shown
from uavmec_gym._progress import progress_bar

if TYPE_CHECKING:
    from uavmec_gym._render.episodes import Player
    from uavmec_gym._scenario.model import Scenario

_MOST_POLICIES = 12
_FIGURE_KINDS = ("png", "pdf", "svg", "jpg", "jpeg")


def render(
    policies: PoliciesOption = "tjcct",
    scenario: ScenarioOption = "paper",
    settings: SetOption = None,
    extensions: ExtensionOption = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The episode that all policies play.")] = 0,
    out: Annotated[
        Path,
        typer.Option(
            metavar="PATH", help="A .gif; or a .png, .pdf, .svg or .jpg of the trajectories."
        ),
    ] = Path("episode.gif"),
) -> None:
    """Draw one episode of each policy, side by side."""
    from uavmec_gym._render import episodes
    from uavmec_gym._storage import write_atomically

    kind = out.suffix.lower().removeprefix(".")
    _check_out(out, kind)
    checked = load_scenario(scenario, settings, extensions)
    players = _players(split_policies(policies), checked, seed)
    is_gif = kind == "gif"
    figure = functools.partial(episodes.trajectory_figure, kind=kind)
    draw = episodes.animation if is_gif else figure
    with progress_bar() as progress:
        frames = len(episodes.slots_shown(checked)) if is_gif else 0
        task = progress.add_task("episodes and frames", total=len(players) + frames)
        content = draw(checked, players, lambda: progress.advance(task))
    write_atomically(out, content)
    print(f"Wrote {out} ({len(content) / 1e6:.2f} MB)")


def _check_out(out: Path, kind: str) -> None:
    """Refuse a path that could not be written, before any episode is played."""
    if kind not in ("gif", *_FIGURE_KINDS):
        raise InputError(f"--out must end in .gif, .png, .pdf, .svg or .jpg, not {shown(str(out))}")
    try:
        folder = next(parent for parent in out.absolute().parents if parent.exists())
        is_folder = out.is_dir()
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}") from None
    if is_folder:
        raise InputError(f"cannot write {out}: it is a folder")
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"cannot write {out}: {folder} is not a writable folder")


def _players(specs: list[str], scenario: "Scenario", seed: int) -> list["Player"]:
    from uavmec_gym._render.episodes import Player
    from uavmec_gym._seeds import checked_seed
    from uavmec_gym.benchmarks._run.labels import check_labels, split_label
    from uavmec_gym.benchmarks._run.lineup import controller
    from uavmec_gym.benchmarks._run.playing import play
    from uavmec_gym.policies._by_name import identify

    checked_seed(seed)
    if len(specs) > _MOST_POLICIES:
        raise InputError(f"--policies: {len(specs)} are past the limit of {_MOST_POLICIES}")
    pairs = [split_label(text) for text in specs]
    check_labels(list({label: None for label, _ in pairs if label}))
    labels, players = [label or identify(spec).label for label, spec in pairs], []
    for text, (_, spec), label in zip(specs, pairs, labels, strict=True):
        title = label if labels.count(label) == 1 else text
        episode = functools.partial(play, controller(spec, title, scenario), scenario, seed)
        players.append(Player(title, episode))
    return players
