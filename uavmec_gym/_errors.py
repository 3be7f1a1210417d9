"""Errors that are the user's to fix, and the checks that raise them."""

import difflib
import numbers
import reprlib
from collections.abc import Collection

MEMORY_LIMIT_BYTES = 8 * 2**30


class InputError(ValueError):
    """A scenario, file, option or action cannot be used. The message names the cause."""


class UnknownKeywordError(InputError, TypeError):
    """An environment was given a keyword that is neither its own nor a scenario key."""


class UnknownKeyError(InputError, KeyError):
    """A mapping was asked for a name that it does not have."""

    __str__ = ValueError.__str__


class MissingExtraError(InputError, ImportError):
    """An optional dependency is not installed."""


def unknown(kind: str, name: object, allowed: Collection[str]) -> InputError:
    """Return the error for a name outside `allowed`, with the nearest valid one."""
    by_lower_case = {each.lower(): each for each in allowed}
    nearest = difflib.get_close_matches(str(name)[:200].lower(), by_lower_case, n=1)
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    return InputError(
        f"unknown {kind} {shown(name)}.{hint} Allowed: {', '.join(allowed) or 'none'}."
    )


def check_choice(kind: str, name: object, allowed: Collection[str]) -> None:
    """Refuse anything but one of the allowed names."""
    if not isinstance(name, str) or name not in allowed:
        raise unknown(kind, name, allowed)


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """Return `value` as an int, or refuse it unless it is a whole number in [low, high]."""
    is_truth_value = isinstance(value, bool)
    if isinstance(value, numbers.Integral) and not is_truth_value and low <= int(value) <= high:
        return int(value)
    raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {shown(value)}")


def check_memory(what: str, size_bytes: float, advice: str) -> None:
    """Refuse an allocation past the limit, before it is made."""
    if size_bytes > MEMORY_LIMIT_BYTES:
        raise InputError(
            f"{what} would need {size_bytes / 2**30:,.1f} GiB; the limit is 8 GiB. {advice}"
        )


def cause_of(error: BaseException) -> str:
    """Return an error's kind, its message and its notes, which may name a user's extension."""
    return "; ".join([f"{type(error).__name__}: {error}", *getattr(error, "__notes__", ())])


def shown(value: object) -> str:
    """Return a user's value, short enough for a message."""
    short = reprlib.Repr()
    short.maxstring = short.maxother = 120
    return short.repr(value)
