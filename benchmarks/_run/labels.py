"""What policies are called: by their user, by default, and in a row of several training runs."""

import contextlib
import json
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from uavmec_gym._errors import InputError, shown
from uavmec_gym._scenario import files
from uavmec_gym.benchmarks._run.agent import Agent
from uavmec_gym.benchmarks._store.stored import PolicyEntry, dotted
from uavmec_gym.policies._by_name import POLICY_NAMES, identify, unwrapped

OBJECT = "object"  # the digest of a policy that came from no file, so has nothing to hash
_MOST_SETTINGS_NAMED, _LONGEST_VALUE = 3, 30

Policies = Iterable[Any] | Mapping[str, Any] | str | os.PathLike[str] | None


class Named(NamedTuple):
    """A policy under its label. With `LABEL=POLICY`, the user has named its row too."""

    label: str
    thing: Any
    row: str = ""


def named(policies: Policies) -> list[Named]:
    """Return what was given to compare, under checked labels."""
    things = listed(policies)
    if isinstance(policies, Mapping):
        check_labels(list(policies))
        return [Named(*pair) for pair in policies.items()]
    return with_labels([split_label(thing) for thing in things])


def listed(policies: Policies) -> list[Any]:
    """Return what was given to compare, without a dict's labels."""
    if policies is None:
        return list(POLICY_NAMES)
    if isinstance(policies, str | os.PathLike) or not isinstance(policies, Iterable):
        return [policies]
    if not (things := list(policies.values() if isinstance(policies, Mapping) else policies)):
        raise InputError("a comparison needs at least one policy, such as tjcct")
    return things


def split_label(thing: Any) -> tuple[str, Any]:
    """Return the two parts of `LABEL=POLICY`. A path that exists keeps its equals signs."""
    if not isinstance(thing, str) or "=" not in thing or _exists(thing):
        return "", thing
    cuts = [(thing[:n].strip(), thing[n + 1 :].strip()) for n, c in enumerate(thing) if c == "="]
    found = [cut for cut in cuts if _exists(cut[1]) or cut[1].lower() in POLICY_NAMES]
    label, policy = (found or cuts)[0]
    if not found and {"/", os.sep} & set(label):  # a path that was mistyped
        return "", thing
    if not (label and policy):
        raise InputError(f"a labelled policy is written LABEL=POLICY, not {shown(thing)}")
    return label, policy


def _exists(spec: str) -> bool:
    return any(map(os.path.exists, (spec, spec.rpartition(":")[0])))


def with_labels(pairs: list[tuple[str, Any]]) -> list[Named]:
    """Return policies under the labels before them, or under their own where those are empty."""
    counts = Counter(row for row, _ in pairs)
    shared = [row for row, count in counts.items() if row and count > 1]
    for row in shared:
        _check_runs(row, [thing for own, thing in pairs if own == row])
    defaults = iter(_default_labels([thing for row, thing in pairs if not row]))
    labels = [
        next(defaults) if not row else row if counts[row] == 1 else f"{row} ({thing})"
        for row, thing in pairs
    ]
    check_labels([*labels, *shared])
    return [Named(label, thing, row) for label, (row, thing) in zip(labels, pairs, strict=True)]


def _check_runs(row: str, things: list[Any]) -> None:
    entries = [entry_of(thing) for thing in things if isinstance(thing, str)]
    stages = {(entry.agent, entry.training_steps) for entry in entries}
    if len(stages) != 1 or len({e.training_seed for e in entries} - {None}) < len(things):
        raise InputError(
            f"{len(things)} policies are called {row}. Only training runs with the same settings, "
            "different seeds and equal steps can share a label."
        )


def entry_of(thing: Any) -> PolicyEntry:
    """Return a policy's identity, under its default label."""
    if isinstance(thing, str | os.PathLike):
        return PolicyEntry(**identify(thing)._asdict())
    inner = unwrapped(thing.act if isinstance(thing, Agent) else thing)
    label = getattr(inner, "__name__", type(inner).__name__)
    return PolicyEntry(label=label, digest=OBJECT, agent="")


def _default_labels(things: list[Any]) -> list[str]:
    """Return each policy's label, or the whole path where different files share a label."""
    entries = [entry_of(thing) for thing in things]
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
                f"{count} policies are called {label}. Give each once, or a label of its own."
            )


def agent_names(things_by_agent: Mapping[str, Any]) -> dict[str, str]:
    """Return agents' names with the settings that differ in place of their hashes.

    An agent keeps its hash if no setting tells it from another of its kind.
    """
    kinds: dict[str, dict[str, dict[str, Any]]] = {}
    for agent, thing in things_by_agent.items():
        kinds.setdefault(agent.rpartition(" #")[0], {})[agent] = _settings(thing)
    names: dict[str, str] = {}
    for kind, settings in kinds.items():
        keys = _telling_keys([each for each in settings.values() if each])
        own = {agent: " ".join([kind, *_words(each, keys)]) for agent, each in settings.items()}
        counts, is_known = Counter(own.values()), len(own) == 1 or all(settings.values())
        names |= {a: name if is_known and counts[name] == 1 else a for a, name in own.items()}
    return names


def _telling_keys(settings: list[dict[str, Any]]) -> list[str]:
    """Return the keys in which some settings differ. Of many, only those that tell more apart."""

    def kinds(keys: list[str]) -> int:
        return len({tuple(_words(each, keys)) for each in settings})

    keys = [key for key in dict.fromkeys(k for each in settings for k in each) if kinds([key]) > 1]
    if len(keys) <= _MOST_SETTINGS_NAMED:
        return keys
    return [key for n, key in enumerate(keys) if kinds(keys[: n + 1]) > kinds(keys[:n])]


def _words(settings: Mapping[str, Any], keys: list[str]) -> list[str]:
    texts = {key: value_text(settings[key]) for key in keys if settings.get(key) is not None}
    return [
        f"{key}={text if len(text) <= _LONGEST_VALUE else '…' + text[-_LONGEST_VALUE:]}"
        for key, text in texts.items()
    ]


def value_text(value: Any) -> str:
    """Return a setting's value for a label."""
    is_plain = isinstance(value, str) and value.isprintable()
    return value if is_plain else json.dumps(value, ensure_ascii=False, default=str)


def _settings(spec: Any) -> dict[str, Any]:
    """Return the settings and scenario keys of a run; nothing for an agent outside its folder."""
    folder = Path(spec) if os.path.isdir(spec) else Path(spec).parent  # noqa: PTH112
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        if identify(spec).label == folder.resolve().name:  # and not another file that lies there
            own = json.loads((folder / "run.json").read_bytes())["settings"] | {"seed": None}
            values = own.pop("hyperparameters") | own.pop("policy_kwargs", {})
            values["wrappers"] = "+".join(map(_code_text, own.pop("wrappers", []))) or None
            tables = {key: value for key, value in values.items() if isinstance(value, dict)}
            values |= {key: _code_text(value) for key, value in tables.items() if "code" in value}
            return {**own, **values, **dotted(files.read(folder / "scenario.toml"))}
    return {}


def _code_text(code: Mapping[str, Any]) -> str:
    """Return a class or function of a run's settings by its name, with any keywords."""
    keywords = ", ".join(f"{k}={value_text(v)}" for k, v in code.get("keywords", {}).items())
    return f"{code['code']}({keywords})" if keywords else str(code["code"])
