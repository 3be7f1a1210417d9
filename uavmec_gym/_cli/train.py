"""`uavmec train`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from uavmec_gym._cli.options import ExtensionOption, SetOption, load_scenario
from uavmec_gym._lazy import require_extra
from uavmec_gym._scenario.overrides import parse_settings

_MOST_TORCH_THREADS = 4  # the networks are small, and more threads only wait for each other


def _text(metavar: str, explanation: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar=metavar, help=explanation)
    return option


def train(
    algo: Annotated[
        str | None, _text("NAME", "ppo (default), mappo, a2c, sac, td3, ddpg, dqn or maskableppo.")
    ] = None,
    env: Annotated[
        str | None, _text("ID", "UAVMEC-v0 (default), UAVMEC-Flight-v0 or UAVMEC-Offload-v0.")
    ] = None,
    agents: Annotated[
        str | None, _text("uavs|devices|all", "Make each an agent, with ppo or mappo.")
    ] = None,
    scenario: Annotated[
        str | None, _text("NAME|FILE,...", "One scenario (default paper), or several to mix.")
    ] = None,
    extensions: ExtensionOption = None,
    settings: SetOption = None,
    steps: Annotated[int | None, _text("N", "Default: the algorithm's own.")] = None,
    seed: Annotated[int | None, _text("K", "Default 0.")] = None,
    out: Annotated[Path | None, _text("FOLDER", "Default: runs/<agent>-seed<K>.")] = None,
    network: Annotated[
        str | None,
        _text("shared|mlp", "Default: shared for ppo and a2c on UAVMEC-v0, if it can do all."),
    ] = None,
    imitate: Annotated[
        str | None, _text("POLICY", "Start the shared network by imitating this policy.")
    ] = None,
    partner: Annotated[
        str | None, _text("POLICY", "Does what the agents leave. Default tjcct.")
    ] = None,
    reward: Annotated[
        str | None,
        _text(
            "gain|objective|system|service",
            "Default: gain where missed has a weight, else the objective, else system.",
        ),
    ] = None,
    hyperparameter: Annotated[
        list[str] | None, _text("KEY=VALUE", "Override one: gamma=0.95. Repeatable.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the checkpoint.")] = False,
) -> None:
    """Train an agent with Stable-Baselines3."""
    require_extra("train", "Training")
    scenarios = classes = None
    if scenario is not None or settings:
        text = "paper" if scenario is None else scenario
        sources = [text] if os.path.isfile(text) else text.split(",")  # noqa: PTH113
        scenarios = [load_scenario(source.strip(), settings, extensions) for source in sources]
    elif extensions:  # for paper, or for the scenarios of a resumed run
        from uavmec_gym.policies._user_code import load_extension

        classes = [load_extension(spec.strip()) for spec in extensions]
    hyperparameters = dict(parse_settings(hyperparameter, "--hyperparameter"))

    import torch

    from uavmec_gym import train as training

    torch.set_num_threads(min(torch.get_num_threads(), _MOST_TORCH_THREADS))
    folder = training.train(
        out,
        scenario=scenarios,
        extensions=classes,
        algo=algo,
        env=env,
        agents=agents,
        network=network,
        steps=steps,
        seed=seed,
        reward=reward,
        partner=partner,
        imitate=imitate,
        hyperparameters=hyperparameters,
        resume=resume,
    )
    print(f"The agent is in {folder}. Give that folder to uavmec benchmark --policies.")
