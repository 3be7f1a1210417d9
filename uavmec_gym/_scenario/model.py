"""The scenario: every constant of a world, checked and frozen."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import PrivateAttr, ValidationError, model_validator

from uavmec_gym._errors import InputError, shown
from uavmec_gym._hooks.chain import present
from uavmec_gym._hooks.fit import check_fit, declared_terms
from uavmec_gym._scenario import files, hints
from uavmec_gym._scenario.groups import Group
from uavmec_gym._scenario.keys import Keys
from uavmec_gym._scenario.site import Site, survey
from uavmec_gym._scenario.values import Pair


class Scenario(Keys):
    """Every constant of a world. A `[low, high]` value is drawn uniformly; one number fixes it.

    `Scenario(devices={"count": 60})` changes the defaults, which are the `paper` preset.
    `Scenario.load` starts from any preset, file or scenario. Bad values raise `InputError`.
    """

    _site: Site = PrivateAttr()

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise InputError("\n".join(map(_explain, error.errors()[:5]))) from None
        self._site = survey(self)
        check_fit(self)
        _check_terms(self)

    @model_validator(mode="before")
    @classmethod
    def _fit_area_to_files(cls, keys: Any) -> Any:
        groups = [keys.get(name) for name in ("devices", "stations")]
        files = [g.get("file") if isinstance(g, dict) else getattr(g, "file", None) for g in groups]
        return {"area_m": "auto", **keys} if any(file is not None for file in files) else keys

    @classmethod
    def load(cls, source: "ScenarioSource" = "paper", /, **overrides: Any) -> "Scenario":
        """Return a preset, a TOML or JSON file, a scenario or its keys, overridden by group."""
        if isinstance(source, Scenario):
            if not overrides:
                return source
            return cls(**_merged(source.model_dump(exclude_unset=True), overrides))
        if isinstance(source, Mapping):  # as a spec's JSON holds a scenario
            return cls(**_merged({str(key): each for key, each in source.items()}, overrides))
        if not isinstance(source, str | os.PathLike):
            raise InputError(
                f"scenario must be a preset's name, a file or a Scenario, not {shown(source)}"
            )
        keys = _merged(files.read(source), overrides)
        try:
            return cls(**keys)
        except InputError as error:
            if source in files.PRESETS:
                raise
            raise InputError(f"{source}: {error}") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write every key to a `.toml` or `.json` file."""
        files.write(self.model_dump(mode="json", exclude_none=True), Path(path))

    def to_toml(self) -> str:
        """Return every key as TOML."""
        return files.as_toml(self.model_dump(mode="json", exclude_none=True))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Return a copy, checked again: pydantic's own would skip the checks."""
        return type(self)(**{**self.model_dump(exclude_unset=True), **(update or {})})

    @property
    def extent_m(self) -> Pair:
        """The area's width and height, also where files decide them."""
        return self._site.airspace.area_m

    @property
    def device_count(self) -> int:
        """The number of devices, also where a file decides it."""
        return self._site.device_count

    @property
    def server_count(self) -> int:
        """The number of stations and UAVs."""
        return len(self._site.stations) + self.uavs.count


ScenarioSource = str | os.PathLike[str] | Scenario | Mapping[str, Any]


def site_of(scenario: Scenario) -> Site:
    """Return what a scenario's "auto" values and files came to."""
    return scenario._site


def _merged(keys: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(keys)
    for name, value in overrides.items():
        both_groups = isinstance(value, Mapping) and isinstance(keys.get(name), dict)
        merged[name] = {**keys[name], **value} if both_groups else value
    if "extensions" in overrides and "extensions" in keys:  # later entries change earlier ones
        merged["extensions"] = [[keys["extensions"]], [overrides["extensions"]]]
    return merged


def _default(key: str) -> Any:
    return Scenario.model_fields[key].default


def _keys_of(group: str | None) -> list[str]:
    if group is None:
        return list(Scenario.model_fields)
    return [f"{group}.{key}" for key in type(_default(group)).model_fields]


def _all_keys() -> list[str]:
    groups = [name for name in _keys_of(None) if isinstance(_default(name), Group)]
    return [key for group in (None, *groups) for key in _keys_of(group)]


def _check_terms(scenario: Scenario) -> None:
    """Refuse a weight for a term that no extension has, unless the class of one is missing."""
    extensions = present(scenario.extensions)
    terms = declared_terms(extensions.values())
    for term in scenario.objective.model_extra or ():
        if term not in terms and len(extensions) == len(scenario.extensions):
            ours = [*_all_keys(), *(f"objective.{each}" for each in terms)]
            raise InputError(hints.unknown_key(f"objective.{term}", ours))


def _explain(error: Any) -> str:
    """Return one of pydantic's errors as a sentence that names the key."""
    key = ".".join(map(str, error["loc"]))
    if error["type"] in ("extra_forbidden", "invalid_key"):
        return hints.unknown_key(key, _all_keys())
    if key == "extensions":
        return str(error["msg"].removeprefix("Value error, "))
    if error["type"] == "model_type":
        keys = ", ".join(_keys_of(key))
        return f"{key} must be a group of keys ({keys}), not {shown(error['input'])}"
    return hints.bad_value(key, error["msg"].removeprefix("Value error, "))
