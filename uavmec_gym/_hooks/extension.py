"""The class that extensions derive from."""

import difflib
import functools
import inspect
import re
from typing import Any, ClassVar, dataclass_transform

from uavmec_gym._core.records import Array
from uavmec_gym._errors import InputError, shown
from uavmec_gym._hooks.declarations import Declaration
from uavmec_gym._hooks.parameters import checked_parameters
from uavmec_gym._hooks.world import World

# In the order in which they run.
HOOKS = (
    "begin",
    "device_xy_m",
    "height_m",
    "server_ghz",
    "spare_kj",
    "arrivals",
    "device_ghz",
    "power_w",
    "gain",
    "rate_mbps",
    "extra_delay_s",
    "size_mbit",
    "cpu_share",
    "velocity_mps",
    "after_slot",
    "is_over",
)
_METHODS = ("check", *HOOKS)


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Extension:
    """A change to the model, in plain NumPy. Subclass it, and define the hooks that you need.

    Annotated fields are parameters, and never change. All that changes is a `State`. A hook with
    a value gets what the model and earlier extensions give, and returns its own. The first axis of
    every array counts some worlds of a batch, W, so rows must not mix. A declaration or hook that
    depends on a parameter can be a property, which gives None to leave it out.
    """

    _parameters: dict[str, Any]
    _order: ClassVar[tuple[str, ...]]

    def __init__(self, **parameters: Any) -> None:
        kind = type(self)
        _check_methods(kind)
        values = checked_parameters(kind, name_of(kind), parameters)
        vars(self).update(values, _parameters=values)

    def __init_subclass__(cls) -> None:
        if "__init__" in vars(cls):
            raise InputError(
                f"{cls.__name__} may not define __init__. Annotate its parameters as fields, "
                "such as `chance: float = 0.1`, and set its states in begin(world)."
            )
        # cloudpickle sorts a class's members, and their order is that of the action's controls.
        cls._order = tuple(vars(cls))

    def __setattr__(self, name: str, value: object) -> None:
        raise InputError(
            f"cannot set self.{name}: an extension is frozen, since all worlds share it. "
            f'Declare a State, and write world["{name}"][:].'
        )

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and parameters_of(other) == self._parameters

    def __hash__(self) -> int:
        return hash((type(self).__name__, *self._parameters.items()))

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in self._parameters.items())
        return f"{type(self).__name__}({values})"

    def check(self, scenario: Any) -> None:
        """Raise `ValueError` for parameters or a scenario that will not do."""

    def begin(self, world: World) -> None:
        """Set the states, once devices and servers have been drawn."""

    def device_xy_m(self, world: World, xy: Array) -> Array:
        """Return (W, devices, 2) points in the area, at the start and after each epoch."""
        return xy

    def height_m(self, world: World, height: Array) -> Array:
        """Return (W, UAVs) heights above 0."""
        return height

    def server_ghz(self, world: World, ghz: Array) -> Array:
        """Return (W, servers): at most what it gets, and 0 for an outage."""
        return ghz

    def spare_kj(self, world: World, spare: Array) -> Array:
        """Return (W, servers) spare energy from 0 up. It counts only where there is a battery."""
        return spare

    def arrivals(self, world: World, tasks: Array) -> Array:
        """Return (W, devices) records of `size_mbit`, `cycles_per_bit` and `deadline_s`.

        A size of 0 is no task.
        """
        return tasks

    def device_ghz(self, world: World, ghz: Array) -> Array:
        """Return (W, devices): at most what it gets, and 0 for a device that cannot compute."""
        return ghz

    def power_w(self, world: World, watts: Array) -> Array:
        """Return (W, devices) transmit powers."""
        return watts

    def gain(self, world: World, gain: Array) -> Array:
        """Return (W, devices, servers) linear gains, with fading."""
        return gain

    def rate_mbps(self, world: World, rate: Array) -> Array:
        """Return (W, devices, servers) rates. 0 is no link."""
        return rate

    def extra_delay_s(self, world: World, delay: Array) -> Array:
        """Return (W, devices, servers) times to add to a task's time away."""
        return delay

    def size_mbit(self, world: World, size: Array) -> Array:
        """Return (W, devices): how much of each offered task is run, above 0."""
        return size

    def cpu_share(self, world: World, share: Array) -> Array:
        """Return (W, devices): what each task asks of a server's total CPU."""
        return share

    def velocity_mps(self, world: World, velocity: Array) -> Array:
        """Return (W, UAVs, 2): the move that is asked for, at an epoch's end."""
        return velocity

    def after_slot(self, world: World) -> None:
        """Update the states and write the terms, once tasks have started and UAVs have moved."""

    def is_over(self, world: World) -> Array:
        """Return (W,) booleans: which episodes end now."""
        return world.slot < 0


def _check_methods(kind: type[Extension]) -> None:
    for name in dir(kind):
        if name[0] != "_" and name not in _METHODS and inspect.isroutine(getattr(kind, name)):
            if isinstance(getattr(kind, name), functools.cached_property):
                continue
            (nearest,) = difflib.get_close_matches(name, _METHODS, n=1, cutoff=0)
            raise InputError(
                f"extension {name_of(kind)!r} has a public method {shown(name)}, which is no "
                f"hook. Did you mean {nearest!r}? A helper's name must begin with an underscore."
            )


def name_of(kind: type[Extension]) -> str:
    """Return an extension's name: its class's, in snake case."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z0-9])(?=[A-Z][a-z])", "_", kind.__name__).lower()


def parameters_of(extension: Extension) -> dict[str, Any]:
    """Return an extension's parameters by name."""
    return dict(vars(extension)["_parameters"])


def hooks_of(extension: Extension) -> list[str]:
    """Return the hooks that an extension defines."""
    own = [name for name in HOOKS if getattr(type(extension), name) is not getattr(Extension, name)]
    return [name for name in own if callable(getattr(extension, name))]


def declarations_of(extension: Extension) -> dict[str, Declaration]:
    """Return an extension's controls, states and terms, in the order of its class."""
    members = [vars(kind) for kind in type(extension).__mro__[::-1]]
    names = {name: None for own in members for name in (*own.get("_order", ()), *own)}
    values = {name: getattr(extension, name) for name in names if not name.startswith("__")}
    return {name: value for name, value in values.items() if isinstance(value, Declaration)}
