"""The policies of a comparison: made, named, and packed for the workers."""

import contextlib
import os
import sys
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from uavmec_gym._errors import InputError, shown
from uavmec_gym._hooks.chain import complete
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.benchmarks._run.agent import Agent, ready_to_send
from uavmec_gym.benchmarks._run.episodes import Player
from uavmec_gym.benchmarks._run.packing import packed
from uavmec_gym.benchmarks._run.playing import Controller, own_env
from uavmec_gym.benchmarks._store.stored import PolicyEntry
from uavmec_gym.policies._learned.zip_actor import DoubtWarning
from uavmec_gym.policies._loading import (
    POLICY_NAMES,
    identify,
    names_user_code,
    policy_from,
    unwrapped,
)
from uavmec_gym.policies._user_code import forget_loaded, load_named

OBJECT = "object"  # the digest of a policy that came from no file, so has nothing to hash
_RULES = ("uavmec_gym.policies._baselines.", "uavmec_gym.policies._tjcct.")

Policies = Iterable[Any] | Mapping[str, Any] | str | os.PathLike[str] | None


class Entrant(NamedTuple):
    """A policy's identity, and its pickled `Player`."""

    entry: PolicyEntry
    pickled: bytes


def enter(policies: Policies, scenario: Scenario) -> list[Entrant]:
    """Return the entrants for names, paths, classes or objects, or for a dict of them by label."""
    complete(scenario.extensions)  # a missing class is no policy's fault
    forget_loaded()
    with contextlib.redirect_stdout(sys.stderr):  # standard output is for the table alone
        return [
            _entrant(thing, _relabelled(_entry(thing), label), scenario)
            for label, thing in by_label(policies).items()
        ]


def by_label(policies: Policies) -> dict[str, Any]:
    """Return what was given to compare, under checked labels."""
    if not (things := listed(policies)):
        raise InputError("a comparison needs at least one policy, such as tjcct")
    labels = list(policies) if isinstance(policies, Mapping) else default_labels(things)
    check_labels(labels)
    return dict(zip(labels, things, strict=True))


def _entrant(thing: Any, entry: PolicyEntry, scenario: Scenario) -> Entrant:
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


def listed(policies: Policies) -> list[Any]:
    """Return what was given to compare, without any labels."""
    if policies is None:
        return list(POLICY_NAMES)
    if isinstance(policies, Mapping):
        return list(policies.values())
    if isinstance(policies, str | os.PathLike) or not isinstance(policies, Iterable):
        return [policies]
    return list(policies)


def _entry(thing: Any) -> PolicyEntry:
    if isinstance(thing, str | os.PathLike):
        return PolicyEntry(**identify(thing)._asdict())
    named = unwrapped(thing.act if isinstance(thing, Agent) else thing)
    label = getattr(named, "__name__", type(named).__name__)
    return PolicyEntry(label=label, digest=OBJECT, agent="")


def _relabelled(entry: PolicyEntry, label: str) -> PolicyEntry:
    """Return an entry under a label. A built-in policy's own name then stands as its digest."""
    digest = entry.digest or ("" if label == entry.label else entry.label)
    return entry.model_copy(update={"label": label, "digest": digest})


def default_labels(things: list[Any]) -> list[str]:
    """Return each policy's label, or the whole path where different files share a label."""
    entries = [_entry(thing) for thing in things]
    counts = Counter(entry.label for entry in entries)
    return [
        os.fsdecode(thing)
        if counts[entry.label] > 1 and entry.digest not in ("", OBJECT)
        else entry.label
        for thing, entry in zip(things, entries, strict=True)
    ]


def check_labels(labels: list[Any]) -> None:
    """Refuse labels that repeat, or that a table could not show."""
    for label, count in Counter(labels).items():
        if not (isinstance(label, str) and label.strip() and label.isprintable()):
            raise InputError(f"a policy's label must be one line of text, not {shown(label)}")
        if count > 1:
            raise InputError(
                f"{count} policies are called {label}. Give each once; from Python, "
                "a dict of label: policy tells them apart."
            )


def controller(thing: Any, label: str, scenario: Scenario) -> Controller:
    """Return the policy or agent for anything that a comparison takes."""
    is_named = isinstance(thing, str | os.PathLike) and names_user_code(os.fsdecode(thing))
    if isinstance(agent := load_named(os.fsdecode(thing))[0] if is_named else thing, Agent):
        return _checked_agent(agent, label, scenario)
    with _blaming(f"cannot make policy {label}"):
        policy = policy_from(thing, scenario)
    if getattr(policy, "scenario", None) != scenario:
        raise InputError(
            f"policy {label} was not made for this scenario. "
            "Pass its own as scenario=, or pass its class."
        )
    return policy


def _checked_agent(agent: Agent, label: str, scenario: Scenario) -> Agent:
    with _blaming(f"cannot make policy {label}"):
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
        raise InputError(f"{what}: {type(error).__name__}: {error}") from error
