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
        levels = 2 if key.partition(".")[0] == "extensions" else 1
        *groups, name = key.split(".", levels)
        for group in reversed(groups):
            name, value = group, {name: value}
        _put(overrides, name, value, levels)
    return overrides


def _put(table: dict[str, Any], name: str, value: Any, levels: int) -> None:
    """Set a key with so many levels of groups in it. A table adds to a group, and loses no key."""
    is_group = levels > 0 and isinstance(value, dict)
    if levels and name in table and value is not None and isinstance(table[name], dict) != is_group:
        raise InputError(f"{name} is set both as a value and as a group of keys")
    if is_group:
        group = table.setdefault(name, {})
        for key, each in value.items():
            _put(group, key, each, levels - 1)
    else:
        table[name] = value


def parse_settings(settings: list[str] | None, option: str = "--set") -> list[tuple[str, Any]]:
    """Return the keys and values of `--set` options."""
    pairs = []
    for setting in settings or []:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            raise InputError(f"{option} needs KEY=VALUE, not {shown(setting)}")
        pairs.append((key, text if key.endswith(".file") else parse_value(text)))
    return pairs
