"""The run that `train`'s arguments ask for."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from uavmec_gym._errors import InputError, shown
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.train import _models
from uavmec_gym.train._own import values
from uavmec_gym.train._saving import run_folder
from uavmec_gym.train._setup.extended import doubt_gain
from uavmec_gym.train._setup.run_settings import Settings, new_settings
from uavmec_gym.train._vec_env import OFFLOAD


def plan_run(
    out: str | os.PathLike[str] | None,
    scenario: Any,
    extensions: Any,
    resume: bool,
    named: dict[str, Any],
) -> tuple[Path, Settings, list[Scenario], int]:
    """Return a run's folder, settings and scenarios, and the step to train up to."""
    given = {name: value for name, value in named.items() if value is not None}
    _load_own(given)
    sources: Any = scenario if isinstance(scenario, list | tuple) else [scenario]
    added = {} if extensions is None else {"extensions": extensions}

    def asked() -> list[Scenario]:
        if scenario is None:
            return [Scenario(**added)]
        return [Scenario.load(source, **added) for source in sources]

    if resume:
        folder = _default_folder(new_settings(given, asked())) if out is None else Path(out)
        again = None if scenario is None else asked()
        settings, scenarios, last_step = run_folder.resumed(folder, given, again, extensions)
    else:
        settings = new_settings(given, scenarios := asked())
        folder, last_step = _default_folder(settings) if out is None else Path(out), settings.steps
        if settings.reward == "gain":
            doubt_gain(scenarios)
    _models.check_hyperparameters(settings)
    _doubt_idle(settings, [*given.get("hyperparameters", {}), *given.get("policy_kwargs", {})])
    return folder, settings, scenarios, last_step


def _load_own(given: dict[str, Any]) -> None:
    """Load the code that `policy_kwargs` and `wrappers` name."""
    if not isinstance(hyperparameters := given.get("hyperparameters", {}), Mapping):
        raise InputError(f"hyperparameters must be a table, not {shown(hyperparameters)}")
    if "wrappers" in given:
        given["wrappers"] = values.layers(given["wrappers"])
    if "policy_kwargs" in given:
        given["policy_kwargs"] = values.policy_keywords(given["policy_kwargs"])
        for key in given["policy_kwargs"].keys() & hyperparameters.keys():
            raise InputError(f"{key} is both a hyperparameter and in policy_kwargs: give it once")


def _doubt_idle(settings: Settings, keys: list[str]) -> None:
    """Warn of keys that were given, and that this run would not read."""
    is_gaussian = settings.network == "mlp" and settings.algo in ("ppo", "a2c")
    is_gaussian &= settings.env != OFFLOAD or bool(settings.wrappers)  # they may change actions
    for key in keys:
        if key.startswith("imitation_") and not settings.imitate:
            warnings.warn(f"{key} has no effect without imitate", stacklevel=4)
        elif key == "log_std_init" and not is_gaussian:
            needs = "ppo or a2c, network mlp and continuous actions"
            warnings.warn(f"{key} has no effect on {settings.name}: it needs {needs}", stacklevel=4)


def _default_folder(settings: Settings) -> Path:
    return Path("runs", f"{settings.name}-seed{settings.seed}")
