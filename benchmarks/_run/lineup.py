"""The policies of a comparison: made, and packed for the workers."""

import contextlib
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

from uavmec_gym._errors import InputError, cause_of
from uavmec_gym._hooks.chain import complete
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.benchmarks._run.agent import Agent, ready_to_send
from uavmec_gym.benchmarks._run.episodes import Player
from uavmec_gym.benchmarks._run.labels import Named, Policies, agent_names, entry_of, named
from uavmec_gym.benchmarks._run.playing import Controller, own_env
from uavmec_gym.benchmarks._store.stored import PolicyEntry
from uavmec_gym.policies._by_name import POLICY_NAMES, names_user_code, policy_from
from uavmec_gym.policies._learned.zip_actor import DoubtWarning
from uavmec_gym.policies._user_code.packing import packed
from uavmec_gym.policies._user_code.specs import forget_loaded, load_named

_RULES = ("uavmec_gym.policies._baselines.", "uavmec_gym.policies._tjcct.")


class Entrant(NamedTuple):
    """A policy's identity, and its pickled `Player`. Without one, its row stays empty."""

    entry: PolicyEntry
    pickled: bytes


def enter(policies: Policies, scenario: Scenario) -> list[Entrant]:
    """Return the entrants for names, paths, classes or objects, or for a dict of them by label."""
    with _loading(scenario):
        lineup = [(each.thing, _entry(each)) for each in named(policies)]
        names = agent_names({entry.agent: thing for thing, entry in lineup if entry.agent})
        for _, entry in lineup:
            entry.agent_name = names.get(entry.agent, "")
        return [entrant_for(thing, entry, scenario) for thing, entry in lineup]


def enter_one(policy: Named, scenario: Scenario) -> Entrant:
    """Return the entrant for a policy that has its label."""
    with _loading(scenario):
        return entrant_for(policy.thing, _entry(policy), scenario)


@contextlib.contextmanager
def _loading(scenario: Scenario) -> Iterator[None]:
    complete(scenario.extensions)  # a missing class is no policy's fault
    forget_loaded()
    with contextlib.redirect_stdout(sys.stderr):  # standard output is for the table alone
        yield


def entrant_for(thing: Any, entry: PolicyEntry, scenario: Scenario) -> Entrant:
    """Return the entrant for anything that a comparison takes, with any doubts about it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DoubtWarning)
        made = controller(thing, entry.label, scenario)
        entrant = pack(entry, Player(scenario, made))
    for each in caught:
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    doubts = dict.fromkeys(str(each.message) for each in caught if each.category is DoubtWarning)
    is_built_in = entry.digest in ("", *POLICY_NAMES) or type(made).__module__.startswith(_RULES)
    found = {"doubts": list(doubts), "is_built_in": is_built_in}
    return entrant._replace(entry=entry.model_copy(update=found))


def pack(entry: PolicyEntry, player: Player) -> Entrant:
    """Return the entrant for a player."""
    others = " or the extensions" if player.scenario.extensions else ""
    with _blaming(f"cannot pickle policy {entry.label}{others} for the workers"):
        return Entrant(entry, packed(player))


def _entry(policy: Named) -> PolicyEntry:
    """Return an entry under a label. A built-in policy's own name then stands as its digest."""
    entry = entry_of(policy.thing)
    digest = entry.digest or ("" if policy.label == entry.label else entry.label)
    return entry.model_copy(update={"label": policy.label, "row": policy.row, "digest": digest})


def controller(thing: Any, label: str, scenario: Scenario) -> Controller:
    """Return the policy or agent for anything that a comparison takes."""
    is_named = isinstance(thing, str | os.PathLike) and names_user_code(os.fsdecode(thing))
    agent = load_named(os.fsdecode(thing))[0] if is_named else thing
    with _blaming(f"cannot make policy {label}"):
        if isinstance(agent, Agent):
            return _checked_agent(agent, label, scenario)
        policy = policy_from(thing, scenario)
    if getattr(policy, "scenario", None) != scenario:
        raise InputError(
            f"policy {label} was not made for this scenario. "
            "Pass its own as scenario=, or pass its class."
        )
    return policy


def _checked_agent(agent: Agent, label: str, scenario: Scenario) -> Agent:
    try:
        with own_env(agent, scenario) as env:
            return ready_to_send(agent, env, scenario)
    except InputError as error:
        raise InputError(f"policy {label} is refused: {error}") from None


@contextlib.contextmanager
def _blaming(what: str) -> Iterator[None]:
    """Turn a fault of the user's code into one message."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{what}: {cause_of(error)}") from error
