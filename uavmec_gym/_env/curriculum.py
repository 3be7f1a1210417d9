"""An environment's scenario: the first, from its keywords, and later ones, from reset to reset."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

from uavmec_gym import _forwarding
from uavmec_gym._env.form import Form
from uavmec_gym._errors import InputError, UnknownKeywordError, shown, unknown
from uavmec_gym._hooks.chain import Chain, as_chain, as_keys, own_mark
from uavmec_gym._hooks.extension import Extension, name_of
from uavmec_gym._scenario.groups import Group
from uavmec_gym._scenario.model import Scenario, ScenarioSource
from uavmec_gym._specs import as_json, not_json

AnyForm = TypeVar("AnyForm", bound=Form)

_OPTIONS = ("scenario", *Scenario.model_fields)

_forwarding.install()


@as_json.register
def _keys_as_json(keys: Group) -> Any:
    # A group that is given as an object replaces the scenario's whole group.
    return keys.model_dump(mode="json", exclude_unset=isinstance(keys, Scenario))


@as_json.register
def _extension_as_json(extension: Extension | Chain) -> Any:
    return as_keys(as_chain(extension))


@as_json.register
def class_as_json(kind: type) -> Any:
    """Return an extension's class as its name, which takes the scenario's parameters."""
    if not issubclass(kind, Extension):
        raise not_json(kind)
    return {name_of(kind): own_mark(kind)}


def load_scenario(source: ScenarioSource, keywords: dict[str, Any]) -> Scenario:
    """Return the scenario that an environment's remaining keywords describe."""
    try:
        return Scenario.load(source, **keywords)
    except InputError as error:
        strays = [key for key in keywords if key not in Scenario.model_fields]
        if not strays:
            raise
        # Libraries try keywords of their own, and go on without them after Python's usual words.
        usual = "; ".join(f"got an unexpected keyword argument {shown(key)}" for key in strays)
        raise UnknownKeywordError(f"{error} (The environment {usual}.)") from None


def scenario_keys(options: object) -> dict[str, Any]:
    """Return those of a reset's options that change the scenario, and warn of the others."""
    if not isinstance(options, Mapping):
        raise InputError(f"options must be a dictionary, not {shown(options)}")
    for name in options:
        if name not in _OPTIONS:
            warnings.warn(f"reset ignores an {unknown('option', name, _OPTIONS)}", stacklevel=4)
    return {name: value for name, value in options.items() if name in _OPTIONS}


class Curriculum(Generic[AnyForm]):
    """The form in force, and the one that waits for the next reset."""

    def __init__(self, build: Callable[[Scenario], AnyForm], scenario: Scenario) -> None:
        self._build = build
        self.form = build(scenario)
        self._next: AnyForm | None = None

    def assign(self, scenario: Scenario) -> None:
        """Prepare a scenario for the next reset. One that cannot be used changes nothing."""
        if scenario == self.form.scenario:
            self._next = None
            return
        form = self._build(scenario)
        for old, new in zip(self.form.spaces, form.spaces, strict=True):
            if old != new:
                raise InputError(
                    f"the new scenario would change a space from {old} to {new}. "
                    "Make a new environment for it."
                )
        self._next = form

    def read(self, options: object) -> None:
        """Prepare the scenario that a reset's options ask for, if they do."""
        if options is not None and (keys := scenario_keys(options)):
            source = keys.pop("scenario", (self._next or self.form).scenario)
            self.assign(Scenario.load(source, **keys))

    def move_on(self) -> bool:
        """Put the waiting form in force, and return whether there was one."""
        if self._next is None:
            return False
        self.form, self._next = self._next, None
        return True


class HasCurriculum(Generic[AnyForm]):
    """An environment whose scenario can be assigned."""

    _curriculum: Curriculum[AnyForm]

    @property
    def scenario(self) -> Scenario:
        """The scenario of the latest reset. One that is assigned applies from the next."""
        return self._curriculum.form.scenario

    @scenario.setter
    def scenario(self, source: ScenarioSource) -> None:
        self._curriculum.assign(Scenario.load(source))

    @property
    def reward_kind(self) -> str:
        """What the rewards add up to: `"objective"`, or `"system"` or `"service"` utility."""
        return self._curriculum.form.simulator.reward_kind
