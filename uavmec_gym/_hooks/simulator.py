"""A batch of worlds with extensions: compiled stages, and the hooks between them."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from uavmec_gym._core import slot
from uavmec_gym._core.observation import HIGH
from uavmec_gym._core.records import FLOAT, TERMS, Array
from uavmec_gym._env.simulator import Simulator, zeroed
from uavmec_gym._errors import check_memory
from uavmec_gym._hooks import stages
from uavmec_gym._hooks.calls import RUN_TWICE, Call, store_of
from uavmec_gym._hooks.extension import HOOKS, hooks_of
from uavmec_gym._hooks.layout import layout_of
from uavmec_gym._hooks.values import Rows
from uavmec_gym._scenario.model import Scenario

Step = int | str  # a stage or a hook
Program = list[Array | str]  # stages that follow each other run in one call

_LINKS = (
    "power_w",
    "gain",
    stages.RATES,
    "rate_mbps",
    "extra_delay_s",
    "size_mbit",
    stages.UPLOADS,
)
_ACT = ("cpu_share", "velocity_mps", stages.DECIDE, "after_slot", "is_over")
_BROKEN = "a hook failed in the middle of a slot: call reset()"
_SHOW = np.array([stages.SHOW])


class HookedSimulator(Simulator):
    """Runs the hooks of a scenario's extensions.

    Attributes:
        declared: Each state's and term's array.
        on_call: If set, hears of each hook's call: its extension, name and worlds.
    """

    def __init__(self, scenario: Scenario, reward: str | None, size: int, record: bool) -> None:
        super().__init__(scenario, reward, size, record)
        self.setting.rules["has_objective"] = True  # hooks read the terms without one too
        layout = layout_of(scenario)
        self.has_terms |= bool(layout.terms)
        self.extra = _new_extra(scenario, size, self._action_shape[1])
        entries = layout.states | layout.terms
        count = sum(math.prod(entry.shape) for entry in entries.values())
        check_memory("the extensions' states", 8 * size * count, "Use fewer environments.")
        self.declared = {name: np.zeros((size, *entry.shape)) for name, entry in entries.items()}
        self.on_call: Callable[[str, str, Array], None] | None = None
        self._slot_terms, self._seen_missed = zeroed(size, TERMS), np.zeros(size, np.int64)
        self._totals, self._unreported = np.zeros((2, size, len(layout.terms)))
        self._reads_action, self._is_broken = np.zeros((2, size), bool)
        # A fork's hooks draw by the old seed until its slot is over. Then these apply, unless 0.
        self._next_seeds, self._is_fork = np.zeros(size, np.uint64), False
        self._tie()

    def _tie(self) -> None:
        """Work out what pickling must leave out."""
        self._layout = layout = layout_of(self.scenario)
        own = self.declared | {"": self._slot_terms}
        self._store = store_of(self.scenario, layout, self.batch, self.extra, own)
        defined = {name: hooks_of(extension) for name, extension in layout.extensions.items()}
        self._owners = {hook: [n for n in defined if hook in defined[n]] for hook in HOOKS}
        self.can_end_early = bool(self._owners["is_over"])
        self._objective = [self.scenario.objective.weights.get(name, 0.0) for name in layout.terms]
        self._is_paid = self.reward_kind in ("objective", "gain")
        self._term_type = np.dtype([*TERMS.descr, *((name, FLOAT) for name in layout.terms)])
        arrivals = (stages.PROPOSE, "arrivals", stages.ENQUEUE) if self._owners["arrivals"] else ()
        opening = ("device_xy_m", "height_m", "server_ghz", "spare_kj", *arrivals, stages.ATTEND)
        opening += ("device_ghz", *_LINKS, stages.FINISH, stages.SHOW)
        # A device whose CPU is taken away keeps no share, so its choice may change.
        cpu = ("device_ghz", stages.CHOOSE) if self._owners["device_ghz"] else ()
        again = (stages.REWIND, stages.CHOOSE, *cpu, *_LINKS)
        self._first_slot = self._program(stages.OPEN, "begin", *opening)
        self._slot = self._program(stages.READ, stages.CHOOSE, *_ACT, stages.OPEN, *opening)
        self._slot_with_rerun = self._program(stages.READ, *again, *_ACT, stages.OPEN, *opening)

    def _program(self, *steps: Step) -> Program:
        program: Program = []
        used = (step for step in steps if isinstance(step, int) or self._owners[step])
        for is_hook, group in itertools.groupby(used, lambda step: isinstance(step, str)):
            run = list(group)
            program += map(str, run) if is_hook else [np.array(run)]
        return program

    def __getstate__(self) -> dict[str, Any]:
        return {n: each for n, each in vars(self).items() if n not in ("_store", "_layout")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.extra = stages.Extra(*(array.copy() for array in self.extra))
        self.declared = {name: array.copy() for name, array in self.declared.items()}
        vars(self).update({n: a.copy() for n, a in vars(self).items() if isinstance(a, np.ndarray)})
        self._tie()

    def new_output(self) -> slot.Output:
        """Return arrays for one call to fill."""
        out = super().new_output()
        return out if self.has_terms else out._replace(terms=zeroed(len(self._all), TERMS))

    def _open(self, no_actions: Array, out: slot.Output, worlds: Array) -> None:
        counts = (self._totals, self._unreported, self._seen_missed, self.shared_reward)
        marks = (self.extra.is_over, self._is_broken, self._next_seeds)
        for array in (*self.declared.values(), *counts, *marks):
            array[worlds] = 0
        self.extra.controls[worlds] = self.extra.meanings["default"]
        self._play(self._first_slot, no_actions, out, worlds)

    def advance(self, actions: Array, out: slot.Output, worlds: Array) -> None:
        """Step some worlds by actions as `checked` returns them, and write their rows of `out`."""
        rows = self._rows(worlds)
        if not np.isfinite(actions[rows]).all():
            self.check_finite(actions)
        if any(self._is_broken[rows].tolist()):
            raise ResetNeeded(_BROKEN)
        if not all((slots_left := self.slots_left[rows]).tolist()):
            self._play([_SHOW], actions, out, worlds[slots_left == 0])
            worlds = rows = worlds[slots_left > 0]
        # A hook that has not looked at the action would give the same again.
        reruns = any(self._reads_action[rows].tolist())
        self._play(self._slot_with_rerun if reruns else self._slot, actions, out, worlds)

    def step(self, actions: Array, worlds: Array | None = None) -> slot.Output:
        """Step all worlds, or those listed, into new arrays that have every term."""
        out = super().step(actions, worlds)
        terms = self.all_terms(out.terms, self._all if worlds is None else worlds)
        return out._replace(terms=terms)

    def check_forkable(self, b: int) -> None:
        """Refuse a world that cannot be given another future."""
        if self._is_broken[b]:
            raise ResetNeeded(_BROKEN)
        super().check_forkable(b)

    def state(self) -> list[Array]:
        """Return the arrays that the worlds' next steps depend on, each with a row for a world."""
        own = (self._totals, self._seen_missed, self._reads_action, self._next_seeds)
        of_hooks = (*self.extra[1:], *self.declared.values())
        return [*super().state(), *own, *of_hooks]

    def _future_seeds(self) -> Array:
        return np.where(self._next_seeds, self._next_seeds, self.batch.episode["seed"])

    def _set_future_seeds(self, seeds: Array) -> None:
        self._next_seeds, self._is_fork = seeds, True

    def _rows(self, worlds: Array) -> Rows:
        """Return an index for some worlds, which gives views if they are all in order."""
        is_all = worlds is self._all or (
            len(worlds) == len(self._all) and (worlds == self._all).all()
        )
        return slice(None) if is_all else worlds

    def _play(self, program: Program, actions: Array, out: slot.Output, worlds: Array) -> None:
        if not len(worlds):
            return
        rows, reads_action, is_opened = self._rows(worlds), False, False
        arguments = (self.setting, self.batch, self.extra, self._scales, actions, out, worlds)
        try:
            for step in program:
                if isinstance(step, str):
                    reads_action |= self._call_all(step, out, worlds, rows) and is_opened
                else:
                    if not is_opened and stages.OPEN in step.tolist():
                        is_opened = True
                        if self._is_fork:  # the stages before `OPEN` draw nothing
                            self.batch.episode["seed"][rows] = self._future_seeds()[rows]
                    stages.run(*arguments, step)
        except BaseException:
            self._is_broken[rows] = True
            raise
        self._reads_action[rows] = reads_action
        self._show_states(out.observation, rows)

    def _call_all(self, hook: str, out: slot.Output, worlds: Array, rows: Rows) -> bool:
        """Call a hook of every extension. Returns whether it must run again with the action."""
        if (is_due := self._is_due(hook, rows)) is not None and not is_due.all():
            worlds = rows = worlds[is_due]
        if hook == ("after_slot" if self._owners["after_slot"] else "is_over"):
            self._note_terms(out, rows)
        reads_action = False
        for owner in self._owners[hook] if len(worlds) else ():
            call = Call(self._store, owner, hook, worlds, rows)
            if (is_over := call.run()) is not None:
                self.extra.is_over[rows] |= is_over
            reads_action |= call.reads_action
            if self.on_call:
                self.on_call(owner, hook, worlds)
        if hook == "after_slot":
            self._count_terms(out, rows)
        return reads_action and hook in RUN_TWICE

    def _is_due(self, hook: str, rows: Rows) -> Array | None:
        """Return which worlds call a hook that is not called in every slot."""
        clock, time = self.batch.clock, self.scenario.time
        is_due: Array | None = None
        if hook == "device_xy_m":
            is_due = clock["slots_to_move"][rows, 0] == time.slots_per_epoch - 1
        elif hook == "velocity_mps":
            is_due = clock["slots_to_move"][rows, 0] == 0
        elif hook == "arrivals":
            is_due = self.slots_left[rows] > 0
        return is_due

    def _note_terms(self, out: slot.Output, rows: Rows) -> None:
        """Show this slot's built-in terms to hooks, and clear their own."""
        episode = self.batch.episode[rows]
        lost = episode["dropped"] + episode["expired"]
        unserved = episode["generated"] - episode["completed"]
        missed = np.where(self.slots_left[rows] == 1, unserved, lost)
        self._slot_terms[rows] = out.terms[rows]
        self._slot_terms["missed"][rows] = missed - self._seen_missed[rows]
        self._seen_missed[rows] = missed
        for name in self._layout.terms:
            self.declared[name][rows] = 0

    def _count_terms(self, out: slot.Output, rows: Rows) -> None:
        for column, (name, entry) in enumerate(self._layout.terms.items()):
            values = self.declared[name][rows]
            sums = values.reshape(len(values), -1).sum(axis=1)
            self._totals[rows, column] += sums
            self._unreported[rows, column] += sums
            if weight := self._objective[column]:
                self.batch.episode["added_objective"][rows] += weight * sums
            if weight and self._is_paid:
                out.report["reward_other_terms"][rows] += weight * sums
                self._pay_agents(entry.declared.per, rows, weight * values, weight * sums)

    def _pay_agents(self, per: str, rows: Rows, parts: Array, sums: Array) -> None:
        if per == "device":
            self.batch.queues["reward"][rows] += parts
        elif per == "uav":
            self.batch.loads["reward"][rows, self.scenario.server_count - parts.shape[1] :] += parts
        else:
            self.shared_reward[rows] += sums

    def _show_states(self, observations: Array, rows: Rows) -> None:
        tail = observations[:, observations.shape[1] - self._layout.observed_count :]
        for name, entry in self._layout.observed.items():
            values = self.declared[name][rows]
            scaled = values.reshape(len(values), -1) / entry.declared.unit
            tail[rows, entry.columns] = np.minimum(np.maximum(scaled, -HIGH), HIGH)

    def observe(self) -> Array:
        """Return every world's present observation."""
        observations = super().observe()
        self._show_states(observations, slice(None))
        return observations

    def all_terms(self, terms: Array, worlds: Array) -> Array:
        """Return a step's terms, with what the extensions' have added in some worlds since."""
        if not self._layout.terms:
            return terms
        words = np.zeros((len(terms), len(TERMS.descr) + len(self._layout.terms)))
        words[:, : len(TERMS.descr)] = terms.view(np.float64).reshape(len(terms), -1)
        words[worlds, len(TERMS.descr) :], self._unreported[worlds] = self._unreported[worlds], 0
        return words.view(self._term_type)[:, 0]

    def metrics(self) -> dict[str, Array]:
        """Return each metric of each world's episode so far."""
        return super().metrics() | dict(zip(self._layout.terms, self._totals.T.copy(), strict=True))

    def as_drawn(self) -> tuple[Array, Array]:
        """Return the first world's devices and servers without what hooks have changed."""
        devices, servers = (each.copy() for each in super().as_drawn())
        for name in ("cpu_ghz", "power_w"):
            devices[name] = self.extra.devices[name][0]
        servers["cpu_ghz"] = self.extra.servers["cpu_ghz"][0]
        return devices, servers

    def left_by(self, hook: str, b: int) -> Array:
        """Return all that a hook may have set in one world, as one row of numbers."""
        parts = [array[b] for array in (*self.declared.values(), self.extra.is_over)]
        if hook in self._store.values:
            parts.append(self._store.values[hook].get(np.array([b])).view(np.float64))
        return np.concatenate([np.ravel(part) for part in parts], dtype=float)

    def noted(self) -> dict[str, Array]:
        """Return the first world's states and controls."""
        names = (*self._layout.states, *self._layout.controls)
        return {name: self._store.declared[name][0] for name in names}


def _new_extra(scenario: Scenario, size: int, action_size: int) -> stages.Extra:
    layout, devices, servers = layout_of(scenario), scenario.device_count, scenario.server_count
    each = 8 * (5 * devices * servers + 9 * devices + 2 * action_size)
    check_memory("the extensions' arrays", size * each, "Use fewer environments or devices.")
    meanings = np.zeros(layout.control_count, stages.CONTROL)
    for name in ("low", "high", "default"):
        meanings[name] = layout.of_controls(name)
    meanings["default_action"] = layout.as_action(meanings["default"])
    meanings["is_uav"] = [per == "uav" for per in layout.of_controls("per")]
    return stages.Extra(
        meanings=meanings,
        controls=np.zeros((size, layout.control_count)),
        actions=np.zeros((size, action_size)),
        devices=np.zeros((size, devices), stages.DRAWN_DEVICE),
        servers=np.zeros((size, servers), stages.DRAWN_SERVER),
        arrivals=np.zeros((size, devices), stages.ARRIVAL),
        links=np.zeros((size, 5, devices, servers)),
        choices=np.zeros((size, devices), stages.CHOICE),
        is_over=np.zeros(size, bool),
    )
