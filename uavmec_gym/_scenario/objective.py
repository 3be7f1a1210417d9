"""The objective: a weight for each of the terms that a step can add to."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import ConfigDict, Field, model_validator

from uavmec_gym._scenario.groups import Group
from uavmec_gym._scenario.values import WEIGHT

Weight = Annotated[float | None, WEIGHT]

_SERVICE = ("system_utility", "service_utility", "completed", "mbit", "gigacycles")
_COSTS = ("delay_s", "device_energy_j", "server_energy_j")


class Objective(Group):
    """The reward is the weighted sum of these terms. Without any weight, it is system utility."""

    model_config = ConfigDict(extra="allow")  # for the terms of extensions; a scenario checks them
    __pydantic_extra__: dict[str, Weight] = Field(init=False)

    system_utility: Weight = None
    service_utility: Weight = None
    completed: Weight = None
    missed: Weight = None
    delay_s: Weight = None
    mbit: Weight = None
    gigacycles: Weight = None
    device_energy_j: Weight = None
    server_energy_j: Weight = None
    flight_energy_j: Weight = None

    def __setstate__(self, state: dict[Any, Any]) -> None:
        super().__setstate__(state)
        if self.model_extra is None:  # it was pickled before there were extensions
            object.__setattr__(self, "__pydantic_extra__", {})

    @model_validator(mode="before")
    @classmethod
    def _forget_removed(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping):
            return keys
        return {
            key: each for key, each in keys.items() if each is not None or key in cls.model_fields
        }

    def __bool__(self) -> bool:
        return any(weight is not None for _, weight in self)

    @property
    def weights(self) -> dict[str, float]:
        """Every term's weight; system utility alone if none was given."""
        given = dict(self) if self else {"system_utility": 1.0}
        return {term: given.get(term) or 0.0 for term, _ in self}

    @property
    def has_utility(self) -> bool:
        """Whether either utility counts."""
        return bool(self.weights["system_utility"] or self.weights["service_utility"])

    @property
    def rewards_serving(self) -> bool:
        """Whether starting a task can ever score more than leaving it."""
        weights = self.weights
        if any((self.model_extra or {}).values()):  # we cannot know what an extension rewards
            return True
        return weights["missed"] < 0 or any(weights[term] > 0 for term in (*_SERVICE, *_COSTS))
