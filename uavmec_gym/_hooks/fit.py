"""Whether extensions fit each other and the rest of their scenario."""

from collections.abc import Collection
from typing import Any

from uavmec_gym._core.records import METRIC_NAMES, TERMS
from uavmec_gym._errors import InputError
from uavmec_gym._hooks.chain import present
from uavmec_gym._hooks.declarations import Term
from uavmec_gym._hooks.extension import Extension, declarations_of, hooks_of
from uavmec_gym._result_names import RESULT_NAMES

_OURS = {*(TERMS.names or ()), *METRIC_NAMES, *RESULT_NAMES}


def declared_terms(extensions: Collection[Extension]) -> list[str]:
    """Return the names of the terms that some extensions add."""
    pairs = (pair for each in extensions for pair in declarations_of(each).items())
    return [name for name, declared in pairs if isinstance(declared, Term)]


def check_fit(scenario: Any) -> None:
    """Refuse extensions that cannot run in a scenario."""
    owners: dict[str, str] = {}
    for name, extension in present(scenario.extensions).items():
        try:
            extension.check(scenario)
            _check_hooks(scenario, hooks_of(extension))
            for key in declarations_of(extension):
                _check_name(key, owners.setdefault(key, name), name)
        except ValueError as error:
            raise InputError(f"extensions.{name}: {error}") from None


def _check_hooks(scenario: Any, hooks: list[str]) -> None:
    if "arrivals" in hooks and scenario.tasks.file is not None:
        raise InputError("its hook arrivals cannot be used with tasks.file. Leave one of them out.")
    if "device_ghz" in hooks and scenario.objective.has_utility:
        raise InputError(
            "its hook device_ghz needs an objective without system_utility and service_utility, "
            "which measure a device's energy against its CPU. Give weights to other terms, such "
            "as objective.delay_s = -1 and objective.missed = -5."
        )


def _check_name(key: str, first_owner: str, owner: str) -> None:
    if key in _OURS:
        raise InputError(f"{key!r} is the name of one of our terms or metrics. Rename it.")
    if key.startswith("_"):
        raise InputError(f"the name of a control, state or term may not begin as {key!r} does")
    if first_owner != owner:
        raise InputError(f"{key!r} is declared by {first_owner} too. Rename one of them.")
