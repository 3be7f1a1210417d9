"""`uavmec train`."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from uavmec_gym._cli.options import ExtensionOption, SetOption, load_extensions, load_scenario
from uavmec_gym._lazy import require_extra
from uavmec_gym._scenario.overrides import parse_settings

_MOST_TORCH_THREADS = 4  # the networks are small, and more threads only wait for each other


def _text(metavar: str, explanation: str) -> Any:
    return typer.Option(metavar=metavar, help=explanation)


def train(
    algo: Annotated[
        str | None,
        _text(
            "NAME", "ppo (default), a2c, sac, td3, ddpg, dqn, maskableppo, mappo, matd3 or maddpg."
        ),
    ] = None,
    env: Annotated[
        str | None, _text("ID", "UAVMEC-v0 (default), UAVMEC-Flight-v0 or UAVMEC-Offload-v0.")
    ] = None,
    agents: Annotated[
        str | None,
        _text("uavs|devices|all", "Make each an agent, with ppo, mappo, matd3 or maddpg."),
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
            "Default: gain if a weighted miss can be put off, else the objective, else system.",
        ),
    ] = None,
    hyperparameter: Annotated[
        list[str] | None, _text("KEY=VALUE", "Override one: gamma=0.95. Repeatable.")
    ] = None,
    policy_kwarg: Annotated[
        list[str] | None,
        _text("KEY=VALUE", "For the policy: activation_fn=ELU, or KEY=file.py:name. Repeatable."),
    ] = None,
    wrapper: Annotated[
        list[str] | None,
        _text("FILE.py:CLASS[={KEY=VALUE}]", "Or module:Class. Repeatable, innermost first."),
    ] = None,
    normalize: Annotated[
        bool | None, typer.Option(help="Normalise observations and rewards. Default: yes.")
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
        classes = load_extensions(extensions)
    hyperparameters = dict(parse_settings(hyperparameter, "--hyperparameter"))
    keywords = dict(parse_settings(policy_kwarg, "--policy-kwarg"))
    wrappers = [dict(parse_settings([w], "--wrapper")) if "=" in w else w for w in wrapper or ()]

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
        policy_kwargs=keywords or None,
        wrappers=wrappers or None,
        normalize=normalize,
        resume=resume,
    )
    if (folder / "agent.npz").exists():
        print(f"The agent is in {folder}. Give that folder to uavmec benchmark --policies.")
    else:
        file = folder / "model.zip"
        print(f"The agent is {file}. Give that file to uavmec benchmark --policies.")
