"""What an extension can add: an action, a state, and a term of the objective."""

import math
import numbers
from dataclasses import dataclass

from uavmec_gym._errors import InputError, check_choice, shown, whole_number

PER = ("world", "device", "server", "uav", "link")
MOST_SIZE = 100_000


def _check_finite(name: str, value: object) -> None:
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_real and math.isfinite(value)):  # type: ignore[arg-type]
        raise InputError(f"{name} must be a finite number, not {shown(value)}")


@dataclass(frozen=True)
class Control:
    """One more number in the action for each device or UAV.

    A device's is read in every slot, and a UAV's with its velocity. It holds until it is read
    again.

    Args:
        per: `"device"` or `"uav"`.
        low: What −1 in the action means.
        high: What 1 means.
        default: Its value until it is first read, and what built-in policies leave it at.
    """

    per: str
    low: float
    high: float
    default: float

    def __post_init__(self) -> None:
        check_choice("Control's `per`", self.per, ("device", "uav"))
        for name in ("low", "high", "default"):
            _check_finite(f"a Control's {name}", getattr(self, name))
        if not (self.low <= self.default <= self.high and self.low < self.high):
            raise InputError(f"{self} needs low < high, and a default from low to high")


@dataclass(frozen=True)
class State:
    """Floats that start each episode at 0, and that the extension's hooks change.

    Args:
        per: `"world"`, `"device"`, `"server"`, `"uav"` or `"link"`.
        size: The length of a last axis, if there is to be one.
        observed: Whether agents see it, at the end of their observations.
        unit: What they see as 1.
    """

    per: str
    size: int | None = None
    observed: bool = False
    unit: float = 1

    def __post_init__(self) -> None:
        check_choice("State's `per`", self.per, PER)
        if self.size is not None:
            whole_number("a State's size", self.size, 1, MOST_SIZE)
        if not isinstance(self.observed, bool):
            raise InputError(f"observed must be True or False, not {shown(self.observed)}")
        _check_finite("a State's unit", self.unit)
        if self.unit <= 0:
            raise InputError(f"a State's unit must be above 0, not {self.unit}")


@dataclass(frozen=True)
class Term:
    """One more term for the objective, and a metric of its name. `after_slot` writes it.

    Args:
        per: As for a `State`. A device's or UAV's part goes to its individual reward.
    """

    per: str = "world"

    def __post_init__(self) -> None:
        check_choice("Term's `per`", self.per, PER)


Declaration = Control | State | Term
