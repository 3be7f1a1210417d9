"""Keys that are each allowed, but not together."""

import warnings
from collections.abc import Iterator

import numpy as np

from uavmec_gym._data.inputs import Inputs
from uavmec_gym._errors import InputError
from uavmec_gym._scenario.keys import Keys

NO_UTILITY = "a device's utility measures energy against its CPU"


def check_mixes(scenario: Keys) -> None:
    """Refuse an impossible mix, with all that must change, and warn of a hollow objective."""
    if faults := list(_faults(scenario)):
        raise InputError("\n".join(faults))
    if not (scenario.objective.rewards_serving or _serves_all(scenario)):
        warnings.warn(
            "this objective is best met by serving nobody. Give tasks that are not served a "
            "cost, such as objective.missed = -5.",
            stacklevel=1,  # one place, so that Python shows it only once
        )


def _faults(scenario: Keys) -> Iterator[str]:
    if scenario.tasks.divisible and scenario.market:
        yield "tasks.divisible needs market = false, since the market prices only whole tasks"
    for name, group in (("stations", scenario.stations), ("uavs", scenario.uavs)):
        needs = ["market = false"] * scenario.market + [f"{name}.cores = 1"] * (group.cores[1] > 1)
        if group.queue and needs:
            yield (
                f"{name}.queue needs {' and '.join(needs)}: a queue runs one task at a time, "
                "at its whole CPU"
            )
    if scenario.devices.cpu_ghz[0] == 0 and scenario.objective.has_utility:
        yield (
            f"devices.cpu_ghz = 0 needs an objective without system_utility and service_utility, "
            f"since {NO_UTILITY}. Give weights to other terms, such as objective.delay_s = -1 and "
            "objective.missed = -5."
        )


def _serves_all(scenario: Keys) -> bool:
    """Return whether no action can lose a task."""
    tasks, can_compute = scenario.tasks, scenario.devices.cpu_ghz[0] > 0
    has_time = tasks.deadline_s == "unlimited" and tasks.file is None
    return tasks.must_run and has_time and can_compute and not scenario.carry_over


def check_deadlines(scenario: Keys, inputs: Inputs | None) -> None:
    """Refuse a task file with deadlines where there are to be none."""
    rows = inputs.tasks if inputs and scenario.tasks.deadline_s == "unlimited" else None
    if rows is not None and not np.isnan(rows["deadline_s"]).all():
        raise InputError(
            f'tasks.deadline_s = "unlimited", but {scenario.tasks.file} has deadlines. Give '
            "tasks.deadline_s a number for the rows that have none, or take the column out."
        )
