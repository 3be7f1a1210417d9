"""One call of a hook: what it may read and write there, and whose fault an error is."""

import functools
import hashlib
import math
from typing import Any, NamedTuple

import numpy as np

from uavmec_gym._core.energy import computing_j
from uavmec_gym._core.records import Array, Batch
from uavmec_gym._errors import InputError, check_choice, shown, unknown, whole_number
from uavmec_gym._hooks import stages
from uavmec_gym._hooks.declarations import MOST_SIZE, PER, Control, Term
from uavmec_gym._hooks.extension import HOOKS
from uavmec_gym._hooks.layout import Layout
from uavmec_gym._hooks.values import Rows, Value, as_numbers, check_range, values_in
from uavmec_gym._hooks.world import World
from uavmec_gym._scenario.model import Scenario

RUN_TWICE = HOOKS[HOOKS.index("device_ghz") : HOOKS.index("cpu_share")]
_FIRST_READER = {
    "gain": "gain",
    "rate_mbps": "rate_mbps",
    "started": "after_slot",
    "terms": "after_slot",
}
_PLACE = {hook: place for place, hook in enumerate(HOOKS)}


class Store(NamedTuple):
    """Every array that hooks can reach, with a row for each world of a batch."""

    scenario: Scenario
    layout: Layout
    batch: Batch
    of_world: dict[str, Array]  # read-only to hooks
    declared: dict[str, Array]
    values: dict[str, Value]


def store_of(
    scenario: Scenario, layout: Layout, batch: Batch, extra: stages.Extra, own: dict[str, Array]
) -> Store:
    """Return views of a simulator's arrays. `own` has states and terms, and ours under ""."""
    shown_of_started = [name for name in batch.started.dtype.names or () if name != "slot"]
    of_world = {
        "clock": batch.clock,
        "devices": batch.devices,
        "servers": batch.servers,
        "started": batch.started[shown_of_started],
        "gain": extra.links[:, stages.GAIN],
        "rate_mbps": extra.links[:, stages.RATE],
        "choices": extra.choices,
        "terms": own[""],
    }
    controls = {name: extra.controls[:, e.columns] for name, e in layout.controls.items()}
    values = values_in(scenario, batch, extra)
    return Store(scenario, layout, batch, of_world, own | controls, values)


class Call:
    """The `Source` of a hook's `World`. `reads_action` tells whether it looked at the action."""

    __slots__ = ("_hook", "_owner", "_rows", "_store", "_worlds", "_written", "reads_action")

    def __init__(self, store: Store, owner: str, hook: str, worlds: Array, rows: Rows) -> None:
        self._store, self._owner, self._hook = store, owner, hook
        self._worlds, self._rows = worlds, rows
        self._written: dict[str, Array] = {}
        self.reads_action = False

    def run(self) -> Array | None:
        """Call the hook, and check and store what it gave and wrote. Returns that of `is_over`."""
        try:
            return self._run()
        except InputError as error:
            raise InputError(f"{self._culprit()}: {error}") from error
        except Exception as error:
            if isinstance(error, ValueError) and "read-only" in str(error):
                raise InputError(f"{self._culprit()}: {self._what_is_writable()}") from error
            error.add_note(f"in {self._culprit()}")
            raise

    def _culprit(self) -> str:
        return f"extension {self._owner!r}, hook {self._hook}"

    def _what_is_writable(self) -> str:
        if self._hook in RUN_TWICE:
            return "it may write no state, since it runs twice in a slot. Do that in after_slot."
        return "it may write only its own states, and in after_slot its own terms"

    def _run(self) -> Array | None:
        hook = getattr(self._store.layout.extensions[self._owner], self._hook)
        value = self._store.values.get(self._hook)
        if value is None:
            result = hook(World(self))
        else:
            shape = (old := value.get(self._rows)).shape
            value.put(self._rows, hook(World(self), old), shape)
        for name, array in self._written.items():
            check_range(array, -math.inf, math.inf, f"it wrote {name} =")
            if not isinstance(self._rows, slice):
                self._store.declared[name][self._rows] = array
        if self._hook == "is_over":
            return self._truths(result)
        if value is None and result is not None:
            raise InputError(f"it gave {shown(result)}, which nothing reads. Write world[name][:].")
        return None

    def _truths(self, result: Any) -> Array:
        numbers = as_numbers(result, self._worlds.shape)
        if not ((numbers == 0) | (numbers == 1)).all():
            raise InputError(f"it gave {shown(result)}, not an array of booleans")
        return numbers.astype(bool)

    @property
    def scenario(self) -> Scenario:
        """The scenario."""
        return self._store.scenario

    def read(self, name: str) -> Array:
        """Return one of the world's own arrays."""
        if name in _FIRST_READER and _PLACE[self._hook] < _PLACE[_FIRST_READER[name]]:
            raise InputError(f"world.{name} is known only from the hook {_FIRST_READER[name]} on")
        if name == "local_energy_j":
            devices, capacitance = self.read("devices"), self.scenario.capacitance
            return np.asarray(computing_j(capacitance, devices["cpu_ghz"], devices["gigacycles"]))  # type: ignore[arg-type]
        self.reads_action |= name == "choices"
        array: Array = self._store.of_world[name][self._rows]
        array.flags.writeable = False
        return array

    def declared(self, name: str) -> Array:
        """Return a control, state or term."""
        entries = self._store.layout.entries
        if not (isinstance(name, str) and name in entries):
            raise unknown("control, state or term", name, entries)
        if name in self._written:
            return self._written[name].view()
        owner, declared, *_ = entries[name]
        array: Array = self._store.declared[name][self._rows]
        if isinstance(declared, Control):
            self.reads_action = True
        elif owner == self._owner and self._may_write(declared):
            self._written[name] = array
            return array.view()
        array.flags.writeable = False
        return array

    def _may_write(self, declared: Any) -> bool:
        if isinstance(declared, Term):
            return self._hook == "after_slot"
        return self._hook not in RUN_TWICE

    def drawn(self, name: str, per: str, size: int | None, is_normal: bool) -> Array:
        """Return keyed draws."""
        check_choice("per", per, PER)
        last = () if size is None else (whole_number("size", size, 1, MOST_SIZE),)
        shape, batch = (*self._store.layout.shapes[per], *last), self._store.batch
        out = np.empty((len(self._worlds), math.prod(shape)))
        key = _key(self._owner, name, is_normal)
        stages.draw(batch.episode, batch.clock, self._worlds, key, is_normal, out)
        return out.reshape(len(out), *shape)


@functools.lru_cache(maxsize=1024)
def _key(owner: str, name: str, is_normal: bool) -> int:
    text = f"{owner} {'normal' if is_normal else 'uniform'} {name}"
    return int.from_bytes(hashlib.sha256(text.encode(errors="backslashreplace")).digest()[:7])
