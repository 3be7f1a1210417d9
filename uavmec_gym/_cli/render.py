"""`uavmec render`."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from uavmec_gym._cli import options
from uavmec_gym._errors import InputError, shown
from uavmec_gym._progress import progress_bar
from uavmec_gym._storage import check_writable, write_atomically

if TYPE_CHECKING:
    from uavmec_gym._render.episodes import Player
    from uavmec_gym._scenario.model import Scenario

_MOST_POLICIES = 12
_KINDS = ("gif", "png", "pdf", "svg", "jpg", "jpeg")
_POLICIES_HELP = (
    "Names, training folders, Stable-Baselines3 .zip, file.py:NAME or module:NAME. "
    "LABEL=POLICY names one."
)


def render(
    policies: Annotated[str, typer.Option(metavar="A,B,C", help=_POLICIES_HELP)] = "tjcct",
    scenario: options.ScenarioOption = "paper",
    settings: options.SetOption = None,
    extensions: options.ExtensionOption = None,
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

    kind = out.suffix.lower().removeprefix(".")
    _check_out(out, kind)
    checked = options.load_scenario(scenario, settings, extensions)
    players = _players(options.split_policies(policies), checked, seed)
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
    if kind not in _KINDS:
        raise InputError(f"--out must end in .gif, .png, .pdf, .svg or .jpg, not {shown(str(out))}")
    check_writable(out.parent)
    try:
        is_folder = out.is_dir()
    except OSError as error:  # such as a name that is too long
        raise InputError(f"cannot write {out}: {error.strerror}") from None
    if is_folder:
        raise InputError(f"cannot write {out}: it is a folder")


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
