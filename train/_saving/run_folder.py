"""Which run a folder holds, or is to hold."""

import contextlib
import dataclasses
import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from uavmec_gym._data.rows.text import read_text
from uavmec_gym._errors import InputError, cause_of, shown, whole_number
from uavmec_gym._hooks.chain import Chain, as_chain, as_keys, present
from uavmec_gym._scenario.model import Scenario, site_of
from uavmec_gym._storage import LOCK_FILE, check_version, lock_folder, versions, write_atomically
from uavmec_gym.policies._learned.agent_file import FILE_NAME
from uavmec_gym.policies._learned.trained import read_agent
from uavmec_gym.train._own.values import code_in, described
from uavmec_gym.train._saving.checkpoints import CHECKPOINT_FILE, steps_done
from uavmec_gym.train._setup.extended import Code, code_of
from uavmec_gym.train._setup.run_settings import (
    MOST_STEPS,
    OWN_KEYS,
    Settings,
    anchored,
    new_settings,
    plain,
)
from uavmec_gym.train._vec_env import WHOLE

FORMAT_VERSION = 3
RUN_FILE = "run.json"


def check_unused(folder: Path) -> None:
    """Refuse to begin a run where anything else is."""
    if os.path.isfile(folder / RUN_FILE):  # noqa: PTH113 (never raises)
        raise InputError(f"{folder} holds a run already: add --resume, or choose another --out")
    if os.path.lexists(folder) and not (folder.is_dir() and {*os.listdir(folder)} <= {LOCK_FILE}):  # noqa: PTH208
        raise InputError(f"{folder} is not an empty folder: choose another --out")


def save_run(folder: Path, settings: Settings, scenarios: Sequence[Scenario], code: Code) -> None:
    """Write the scenarios, then the settings and versions."""
    names = ["scenario.toml", *(f"scenario-{n}.toml" for n in range(2, len(scenarios) + 1))]
    for name, scenario in zip(names, scenarios, strict=True):
        scenario.save(folder / name)
    run = {
        "format_version": FORMAT_VERSION,
        "settings": settings.stored(),
        "scenarios": {name: site_of(s).digest for name, s in zip(names, scenarios, strict=True)},
        "extension_code": code,
        "versions": versions("stable-baselines3", "sb3-contrib", "torch"),
    }
    write_atomically(folder / RUN_FILE, json.dumps(run, indent=2).encode() + b"\n")


def _load_run(folder: Path) -> tuple[Settings, list[Scenario], Code]:
    """Read what `save_run` wrote. That runs no code, so the user's own classes are absent."""
    path = folder / RUN_FILE
    text = read_text(path)
    try:
        run = json.loads(text)
        check_version(path, run["format_version"], FORMAT_VERSION)
        known = ({"agents": None} if run["format_version"] == 1 else {}) | run["settings"]
        names = [each.name for each in dataclasses.fields(Settings) if each.compare]
        stored = {name: known[name] for name in names if name not in OWN_KEYS or name in known}
        if not all(isinstance(known.get(k, v), type(v)) for k, v in OWN_KEYS.items()):
            raise TypeError(f"{', '.join(OWN_KEYS)} have other types")
        unused = {"partner"} if stored["env"] == WHOLE or stored["agents"] == "all" else set()
        unused |= {key for key in ("imitate", "agents") if stored[key] is None}
        unused |= {"env", "network"} if stored["agents"] else set()
        settings = new_settings({key: stored[key] for key in stored.keys() - unused})
        digests = dict(run["scenarios"])
        hashes = run.get("extension_code", [{}] * len(digests))
        code = [dict(each) for each, _ in zip(hashes, digests, strict=True)]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is damaged ({cause_of(error)})") from None
    scenarios = [Scenario.load(folder / name) for name in digests]
    if [site_of(scenario).digest for scenario in scenarios] != list(digests.values()):
        raise InputError(f"the data files of the run in {folder} have changed since it began")
    return settings, scenarios, code


def resumed(
    folder: Path, given: dict[str, Any], scenarios: Sequence[Scenario] | None, extensions: Any
) -> tuple[Settings, list[Scenario], int]:
    """Return a stored run, and the step to train up to.

    What was given again must agree with the run, apart from the steps. Those replace its own,
    unless it is past them.
    """
    if not os.path.isfile(folder / RUN_FILE):  # noqa: PTH113 (never raises)
        raise InputError(f"{folder} holds no run to resume")
    settings, stored, code = _load_run(folder)
    if scenarios is None:
        scenarios = _with_extensions(folder, stored, extensions)
    _check_same(folder, stored, code, scenarios)
    settings = _with_own_code(folder, settings, given)
    known = OWN_KEYS | settings.stored() | settings.hyperparameters
    for key, value in (given | dict(given.get("hyperparameters", {}))).items():
        if key in ("steps", "hyperparameters", "policy_kwargs", "wrappers"):
            continue
        value = anchored(value) if key in ("partner", "imitate") else value
        value = str(value).lower() if key == "algo" else plain(value)
        if (had := known.get(key)) != value:
            raise InputError(f"the run in {folder} has {key} = {had}, not {shown(value)}")
    steps = whole_number("steps", given.get("steps", settings.steps), 0, MOST_STEPS)
    if steps > steps_done(folder):
        settings = dataclasses.replace(settings, steps=steps)
    return settings, list(scenarios), steps


def _with_own_code(folder: Path, settings: Settings, given: dict[str, Any]) -> Settings:
    """Return stored settings with the code of their `policy_kwargs` and wrappers."""
    for key, option in (("policy_kwargs", "--policy-kwarg"), ("wrappers", "--wrapper")):
        stored = getattr(settings, key)
        names = code_in(stored) or (stored if key == "wrappers" else [])
        if names and key not in given:
            raise InputError(
                f"the run in {folder} needs {', '.join(map(str, names))}, and a folder never runs "
                f"code. Give all its {key} again, with {option} or {key}=."
            )
        if key in given and (now := described(given[key])) != stored:
            raise InputError(
                f"the run in {folder} has {key} = {stored}, not {now}. A hash changes with the "
                "code, and with the way in which it is given."
            )
    keywords = given.get("policy_kwargs", settings.keywords)
    return dataclasses.replace(settings, keywords=keywords, layers=given.get("wrappers", []))


def _with_extensions(folder: Path, stored: list[Scenario], extensions: Any) -> list[Scenario]:
    """Return a run's scenarios, each with those of some extensions that it names."""
    if extensions is None:
        return stored
    chains = [as_chain([[each.extensions], [extensions]]) for each in stored]
    for name in set().union(*chains) - {name for each in stored for name in each.extensions}:
        raise InputError(f"the run in {folder} has no extension {name}")
    kept = (
        Chain({name: member for name, member in chain.items() if name in each.extensions})
        for each, chain in zip(stored, chains, strict=True)
    )
    return [s.model_copy(update={"extensions": c}) for s, c in zip(stored, kept, strict=True)]


def _check_same(
    folder: Path, stored: list[Scenario], code: Code, scenarios: Sequence[Scenario]
) -> None:
    """Refuse scenarios that are not a run's own, in their keys or their extensions' code."""
    other = InputError(f"the run in {folder} has another scenario")
    if len(scenarios) != len(stored):
        raise other
    for then, hashes, now in zip(stored, code, scenarios, strict=True):
        if missing := [name for name in hashes if name not in present(now.extensions)]:
            name, kind = missing[0], missing[0].title().replace("_", "")
            raise InputError(
                f"the run in {folder} needs the class of its extension {name}, since a folder "
                f"never runs code. Pass --extension FILE.py:{kind}, or extensions=[{kind}]."
            )
        if changed := [n for n, new in code_of([now])[0].items() if hashes.get(n, new) != new]:
            raise InputError(
                f"the code of the extension {changed[0]} has changed since the run in {folder} "
                "began, or Python's version has. Put it back, or begin a new run with another "
                "--out."
            )
        before, after = as_keys(then.extensions), as_keys(now.extensions)
        if list(before.items()) != list(after.items()):
            raise InputError(f"the run in {folder} has extensions = {before}, not {after}")
        if then.model_copy(update={"extensions": now.extensions}) != now:
            raise other


def identity(folder: Path, settings: Settings, scenarios: Sequence[Scenario]) -> str:
    """Return the hash that a run shares with those that differ from it only in their seed.

    Another release may hash the same settings otherwise, so a run keeps its first hash for as
    long as its settings stay.
    """
    with contextlib.suppress(InputError):
        path = folder if (folder / FILE_NAME).exists() else folder / CHECKPOINT_FILE
        if _load_run(folder)[0] == settings and (agent := read_agent(path)[1]):
            return agent.header.settings_digest
    return settings.digest(scenarios)


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder for one run."""
    with contextlib.ExitStack() as stack:
        if not lock_folder(folder, stack):
            raise InputError(f"another process is training in {folder}")
        yield
