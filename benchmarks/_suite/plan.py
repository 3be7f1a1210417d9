"""Which policy plays on which of the suite's presets."""

import contextlib
import os
import re
import sys
from collections.abc import Mapping
from typing import Any

from uavmec_gym._errors import InputError, check_choice
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.benchmarks._run import labels
from uavmec_gym.benchmarks._run.experiment import Experiment, Request
from uavmec_gym.benchmarks._run.labels import Named, Policies
from uavmec_gym.benchmarks._run.lineup import Entrant, enter_one
from uavmec_gym.benchmarks._suite import definition

_PLACEHOLDER = "{preset}"
_FOR_ONE_PRESET = re.compile(r"([^@=/\\]+)@(\w+)=(.+)")  # label@preset=policy


def suite_request(policies: Policies) -> Request:
    """Return what there is to run: a comparison on each preset that some policy fits."""
    suite = definition.load()
    scenarios = {name: Scenario(**preset.scenario) for name, preset in suite.presets.items()}
    entrants: dict[str, list[Entrant]] = {name: [] for name in scenarios}
    notes = []
    for policy in _named(policies, list(scenarios)):
        label, (fitting, reasons) = policy.label, _enter(policy, scenarios)
        for name, entrant in fitting.items():
            entrants[name].append(entrant)
        notes += [f"{label} has no score on {', '.join(at)}: {why}" for why, at in reasons.items()]
    seeds = range(suite.seed_count)
    parts = {n: Experiment(scenarios[n], each, seeds) for n, each in entrants.items() if each}
    return Request("suite", parts, suite.version, tuple(notes))


def _enter(
    policy: Named, scenarios: Mapping[str, Scenario]
) -> tuple[dict[str, Entrant], dict[str, list[str]]]:
    """Return a policy's entrant for each preset that it fits, and the others by the reason."""
    label, thing, _ = policy
    fitting, reasons = {}, dict[str, list[str]]()
    for name in thing if isinstance(thing, Mapping) else ():
        check_choice("preset", name, scenarios)
    for name, scenario in scenarios.items():
        if isinstance(thing, Mapping) and name not in thing:
            reasons.setdefault("no agent was given.", []).append(name)
            continue
        try:
            fitting[name] = enter_one(policy._replace(thing=_for_preset(thing, name)), scenario)
        except InputError as error:
            if isinstance(thing, Mapping):  # the user said that it fits
                raise InputError(f"{label} on {name}: {error}") from None
            reasons.setdefault(str(error), []).append(name)
    if not fitting:
        raise InputError(f"{label} fits no preset: {next(iter(reasons))}")
    return fitting, reasons


def _for_preset(thing: Any, name: str) -> Any:
    if isinstance(thing, Mapping):
        return thing[name]
    return _text(thing).replace(_PLACEHOLDER, name) if _PLACEHOLDER in _text(thing) else thing


def _text(thing: Any) -> str:
    return os.fsdecode(thing) if isinstance(thing, str | os.PathLike) else ""


def _named(policies: Policies, presets: list[str]) -> list[Named]:
    """Return each policy, or dict of policies by preset, under its label."""
    things = labels.listed(policies)
    if isinstance(policies, Mapping):
        if set(policies) <= set(presets):
            raise InputError('give agents by preset a label: {"mine": {"paper": ..., "city": ...}}')
        return labels.named(policies)
    if any(isinstance(thing, Mapping) for thing in things):
        raise InputError("agents by preset need a label, so give the policies as a dict by label")
    with contextlib.redirect_stdout(sys.stderr):  # a label may need a policy's file to run
        return labels.with_labels(_grouped(things, presets))


def _grouped(things: list[Any], presets: list[str]) -> list[tuple[str, Any]]:
    """Return each policy after its label, which is empty unless its own text gives one."""
    pairs, groups = list[tuple[str, Any]](), dict[str, dict[str, str]]()
    for thing in things:
        if not (found := _FOR_ONE_PRESET.fullmatch(_text(thing))):
            pairs.append(_split(thing, presets))
            continue
        label, preset, policy = found.groups()
        if label not in groups:
            pairs.append((label, groups.setdefault(label, {})))
        if groups[label].setdefault(preset, policy) != policy:
            raise InputError(f"{label} is given two agents for {preset}")
    return pairs


def _split(thing: Any, presets: list[str]) -> tuple[str, Any]:
    """Return a label and a policy. A path with the placeholder is by default its own label."""
    if _PLACEHOLDER not in (text := _text(thing)):
        return labels.split_label(thing)
    is_path = any(os.path.exists(_for_preset(thing, name)) for name in presets)  # noqa: PTH110
    label, policy = ("", thing) if is_path else labels.split_label(thing)
    return label or text, policy
