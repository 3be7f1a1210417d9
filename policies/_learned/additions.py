"""The controls and observed states that extensions add to what an agent does and sees."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

from uavmec_gym._core.records import Array
from uavmec_gym._errors import InputError
from uavmec_gym._hooks.layout import Entry, layout_of
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.policies._learned.agent_file import AgentFile
from uavmec_gym.policies._learned.zip_actor import DoubtWarning

# For an id or a kind of agents: whose controls it sets, and whose states it sees.
_OWNERS = {
    "UAVMEC-Flight-v0": (["uav"], ["uav"]),
    "UAVMEC-Offload-v0": ([], ["device"]),
    "uavs": (["uav"], ["uav"]),
    "devices": (["device"], ["device"]),
    "all": (["device", "uav"], ["device", "uav"]),
    "UAVMEC-v0": (["device", "uav"], ["device", "uav"]),
}


class Additions(NamedTuple):
    """What they are, in the order of the spaces, and what their numbers stand for."""

    controls: tuple[str, ...]  # such as power[device]
    states: tuple[str, ...]  # such as last_velocity_mps[uav, 2]
    scales: tuple[str, ...]  # such as power from 0.01 to 1

    @property
    def described(self) -> str:
        """The controls and states in words; empty if there are none."""
        return _in_words(self.controls, self.states)


def additions_of(scenario: Scenario, form: str) -> Additions:
    """Return those that belong to an id, or to a kind of agents."""
    layout, (setters, observers) = layout_of(scenario), _OWNERS[form]
    controls = _reached(layout.controls, layout.control_count, [*map(layout.set_by, setters)])
    states = _reached(layout.observed, layout.observed_count, [*map(layout.seen_by, observers)])
    ranges = (f"{n} from {e.declared.low:.9g} to {e.declared.high:.9g}" for n, e in controls)
    units = (f"{name} in units of {entry.declared.unit:.9g}" for name, entry in states)
    return Additions(_labels(controls), _labels(states), (*ranges, *units))


def _reached(entries: dict[str, Entry], count: int, parts: list[Array]) -> list[tuple[str, Entry]]:
    columns = {index + count for part in parts for index in part.ravel().tolist()}
    return [(n, e) for n, e in entries.items() if not columns.isdisjoint(range(count)[e.columns])]


def _labels(entries: list[tuple[str, Entry]]) -> tuple[str, ...]:
    axes = ((name, e.declared.per, getattr(e.declared, "size", None)) for name, e in entries)
    return tuple(f"{name}[{per}, {size}]" if size else f"{name}[{per}]" for name, per, size in axes)


def _in_words(controls: Sequence[str], states: Sequence[str]) -> str:
    kinds = {"control": controls, "observed state": states}
    return " and ".join(
        f"the {kind}{'s' * (len(names) > 1)} {', '.join(names)}"
        for kind, names in kinds.items()
        if names
    )


def check_additions(file: AgentFile, scenario: Scenario) -> None:
    """Refuse an agent that would mistake a scenario's controls or states, or warn of it."""
    header = file.header
    here = additions_of(scenario, header.form)
    if not header.sets_controls:
        if here.described:
            warnings.warn(
                f"{file.source} was trained without {here.described}. Its {header.network} "
                "network sets no control and reads no state.",
                DoubtWarning,
                stacklevel=2,
            )
    elif (header.controls, header.states) != (here.controls, here.states):
        none = "no control or observed state"
        raise InputError(
            f"{file.source} was trained with {_in_words(header.controls, header.states) or none}, "
            f"but in {header.env} this scenario has {here.described or none}. Give the scenario "
            "the extensions of the run's scenario.toml, in their order."
        )
    elif others := [scale for scale in here.scales if scale not in header.scales]:
        warnings.warn(
            f"{file.source} was trained with {', '.join(header.scales)}, but this scenario has "
            f"{', '.join(others)}. Its numbers stand for other values here.",
            DoubtWarning,
            stacklevel=2,
        )
