"""Copies of a policy that share no memory with it."""

import copy
import types
from typing import Any

from uavmec_gym._errors import InputError, shown


class NoCopyError(InputError, TypeError):
    """A policy holds something that Python cannot copy."""


def copy_of(policy: Any) -> Any:
    """Return a deep copy, in which functions that were set on the policy work on the copy."""
    copies: dict[int, Any] = {id(policy.scenario): policy.scenario}
    try:
        twin = copy.deepcopy(policy, copies)
    except (TypeError, RuntimeError, copy.Error) as error:
        raise NoCopyError(
            f"a batch needs a copy of {shown(policy)} for each environment, and got none: {error}."
        ) from error
    for thing in list(copies.values()):
        attributes = getattr(thing, "__dict__", {})
        for name, value in attributes.items():
            if isinstance(value, types.FunctionType):
                attributes[name] = _rebound(value, copies)
    return twin


def _rebound(function: types.FunctionType, copies: dict[int, Any]) -> types.FunctionType:
    """Return a function whose variables name the copies: `deepcopy` leaves functions alone."""

    def is_copied(value: Any) -> bool:
        owner = value.__self__ if isinstance(value, types.MethodType) else value
        return copies.get(id(owner), owner) is not owner

    def moved(value: Any) -> Any:
        return copy.deepcopy(value, copies) if is_copied(value) else value

    space, cells = function.__globals__, function.__closure__ or ()
    names = {n: moved(space[n]) for n in function.__code__.co_names if is_copied(space.get(n))}
    defaults, keywords = function.__defaults__ or (), function.__kwdefaults__ or {}
    held = [cell.cell_contents if cell != types.CellType() else None for cell in cells]
    if not (names or any(map(is_copied, (*held, *defaults, *keywords.values())))):
        return function
    closure = tuple(
        types.CellType(moved(value)) if is_copied(value) else cell
        for cell, value in zip(cells, held, strict=True)
    )
    space = space | names if names else space
    twin = types.FunctionType(function.__code__, space, None, tuple(map(moved, defaults)), closure)
    twin.__kwdefaults__ = {name: moved(value) for name, value in keywords.items()}
    return twin
