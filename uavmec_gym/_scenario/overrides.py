"""Scenario keys as they are typed: `devices.count=60`."""

import contextlib
import json
import tomllib
from collections.abc import Iterable
from typing import Any

from uavmec_gym._errors import InputError, shown


def parse_value(text: str) -> Any:
    """Return a value typed on the command line: TOML or JSON if it is either, else the text."""
    with contextlib.suppress(ValueError, RecursionError):
        return json.loads(text)
    with contextlib.suppress(ValueError, RecursionError):
        return tomllib.loads(f"value = {text}")["value"] if "\n" not in text else text
    with contextlib.suppress(ValueError):
        return float(text)  # .5 and 5. are neither
    return text


def as_overrides(values: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Return dotted keys and their values as the overrides that `Scenario.load` takes."""
    overrides: dict[str, Any] = {}
    for key, value in values:
        *groups, name = key.split(".", 2 if key.startswith("extensions.") else 1)
        table = overrides
        for group in groups:
            if not isinstance(table := table.setdefault(group, {}), dict):
                raise InputError(f"{group} is set both as a value and as a group of keys")
        table[name] = value
    return overrides


def parse_settings(settings: list[str] | None, option: str = "--set") -> list[tuple[str, Any]]:
    """Return the keys and values of `--set` options."""
    pairs = []
    for setting in settings or []:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            raise InputError(f"{option} needs KEY=VALUE, not {shown(setting)}")
        pairs.append((key, text if key.endswith(".file") else parse_value(text)))
    return pairs
