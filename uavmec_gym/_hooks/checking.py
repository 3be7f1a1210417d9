"""`check_extension`: the faults of an extension that show only when episodes are compared."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._errors import InputError
from uavmec_gym._hooks.simulator import HookedSimulator
from uavmec_gym._scenario.model import Scenario, ScenarioSource
from uavmec_gym._scenario.setting import action_columns, action_size

_SEEDS = (1_000_000, 1_000_001, 1_000_002)
_MOST_SLOTS = 200
_HEAD_START = 2  # steps of each world over the next, so that a batch's rows are at different slots

# What a hook left, by seed, slot, whether the action was known, extension and hook.
Trace = dict[tuple[int, int, bool, str, str], Array]


def check_extension(extension: Any, scenario: ScenarioSource = "slotted") -> None:
    """Play a few episodes of random actions, and raise `InputError` if an extension is unsound.

    That is a hook that draws without `world.uniform` or `world.normal`, that remembers anything
    outside a `State`, or whose result for one world depends on the others in its call.

    Args:
        extension: An instance, a class, a shipped name, or a list of those.
        scenario: What to add it to.
    """
    checked = Scenario.load(scenario, extensions=extension)
    if not checked.extensions:
        raise InputError("check_extension needs an extension")
    singly = [[seed] for seed in _SEEDS]
    alone = _traced(checked, singly)
    _compare(
        alone,
        _traced(checked, singly[::-1]),
        "when an episode was played again. Draw with world.uniform or world.normal, and keep all "
        "that changes in a State.",
    )
    _compare(
        alone,
        _traced(checked, singly, in_turns=True),
        "when other environments were stepped in between. It has hidden state: use a State.",
    )
    _compare(
        alone,
        _traced(checked, [list(_SEEDS)]),
        "in a batch than alone. Its rows mix: the first axis counts the worlds, so never reduce "
        "over it or take one row for all.",
    )


def _traced(scenario: Scenario, batches: list[list[int]], in_turns: bool = False) -> Trace:
    trace: Trace = {}
    plays = [_play(scenario, seeds, trace) for seeds in batches]
    while plays:
        for play in plays[: None if in_turns else 1]:
            if not next(play, False):
                plays.remove(play)
    return trace


def _play(scenario: Scenario, seeds: list[int], trace: Trace) -> Iterator[bool]:
    """Play a batch's episodes, and pause after each step."""
    simulator = HookedSimulator(scenario, None, len(seeds), False)
    simulator.on_call = functools.partial(_note, simulator, seeds, trace)
    generators, worlds = [np.random.default_rng(seed) for seed in seeds], np.arange(len(seeds))
    actions = np.zeros((len(seeds), action_size(scenario)), np.float32)
    own_places = action_columns(scenario)["devices"][:, :2]
    simulator.reset(worlds, seeds)
    for step in range(_MOST_SLOTS + _HEAD_START * len(seeds)):
        yield True
        is_on = (simulator.slots_left > 0) & (simulator.batch.clock["slot"][:, 0] < _MOST_SLOTS)
        if not is_on.any():
            return
        playing = worlds[is_on & (step >= _HEAD_START * worlds)]
        for b in playing:
            actions[b] = generators[b].uniform(-1, 1, actions.shape[1])
            actions[b, own_places] -= 0.5  # so that most tasks try a server
        simulator.step(actions, playing)


def _note(
    simulator: HookedSimulator, seeds: list[int], trace: Trace, owner: str, hook: str, worlds: Array
) -> None:
    for b in worlds.tolist():
        key = (seeds[b], int(simulator.batch.clock["slot"][b, 0]), owner, hook)
        is_rerun = (*key[:2], False, *key[2:]) in trace
        trace[(*key[:2], is_rerun, *key[2:])] = simulator.left_by(hook, b)


def _compare(expected: Trace, found: Trace, cause: str) -> None:
    for key, values in found.items():
        # Whether a hook runs again depends on the other worlds, and NumPy may round by length.
        if key in expected and not np.allclose(values, expected[key], rtol=1e-9, atol=0):
            _, slot, _, owner, hook = key
            raise InputError(
                f"extension {owner!r}, hook {hook}: slot {slot} came out differently {cause}"
            )
