"""A batch of worlds: allocates their state, and calls the kernels on it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from uavmec_gym._core import records, slot
from uavmec_gym._core.action import describe
from uavmec_gym._core.records import FLOAT, INT, POINT, Array, Batch, Setting
from uavmec_gym._env.metrics import measure
from uavmec_gym._env.spaces import FLOAT32, as_array
from uavmec_gym._env.threads import Threads
from uavmec_gym._env.whatif import future_kernel
from uavmec_gym._errors import InputError, check_memory
from uavmec_gym._hooks.chain import has_hook
from uavmec_gym._hooks.layout import layout_of
from uavmec_gym._scenario.model import Scenario, site_of
from uavmec_gym._scenario.setting import (
    action_size,
    for_kernels,
    longest_deadline_s,
    make_setting,
    observation_units,
    reward_kind,
)

_NO_TERMS = np.zeros(1, records.TERMS)


class Simulator:
    """Any number of worlds of one scenario. One environment is a batch of one.

    Attributes:
        shared_reward: The part of each world's rewards so far that belongs to no one agent.
    """

    can_end_early = False

    def __init__(
        self, scenario: Scenario, reward: str | None, size: int, record: bool = False
    ) -> None:
        self.scenario, self.reward_kind = scenario, reward_kind(scenario, reward)
        self.has_terms = bool(scenario.objective)
        self.setting = make_setting(scenario, reward)
        self._scales = (1 / observation_units(scenario)).astype(np.float32)
        self._action_shape = (size, action_size(scenario))
        self._observation_shape = (size, len(self._scales))
        shapes = _shapes(
            scenario, self.setting, record, notes_starts=size == 1 or bool(scenario.extensions)
        )
        each = sum(math.prod(shape) * np.dtype(kind).itemsize for shape, kind in shapes.values())
        check_memory(
            f"the state{' and recording' if record else ''} of {size:,} environment(s)",
            size * (each + 4 * (len(self._scales) + self._action_shape[1])),
            "Use fewer environments, devices or slots, or shorter deadlines.",
        )
        self.batch = Batch(
            **{n: np.zeros((size, *shape), kind) for n, (shape, kind) in shapes.items()}
        )
        inputs = site_of(scenario).inputs
        self._never_present_tasks = inputs.skipped_tasks if inputs else 0
        self._all, self.shared_reward = np.arange(size), np.zeros(size)
        self.watchers: list[Callable[[Simulator], None]] = []  # of a single world, at each slot
        self._checking, self._threads = Threads(scenario, size), Threads(scenario, size)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickled arrays may be read-only views of the pickle, and kernels write to them.
        self.__dict__.update(state)
        self.batch = Batch(*(array.copy() for array in self.batch))
        self.setting = Setting(*map(for_kernels, self.setting))

    @property
    def slots_left(self) -> Array:
        """Each world's slots still to play: 0 if it is finished or has not begun."""
        return self.batch.clock["slots_left"][:, 0]

    @property
    def arrays(self) -> tuple[Setting, Batch, Array]:
        """The first arguments of `slot.advance`."""
        return self.setting, self.batch, self._scales

    def new_output(self) -> slot.Output:
        """Return arrays for one call to fill. They are new, so the caller may keep them."""
        size = len(self._all)
        observation = np.empty(self._observation_shape, np.float32)
        terms = zeroed(size, records.TERMS) if self.has_terms else _NO_TERMS
        return slot.Output(observation, np.zeros(size), zeroed(size, records.REPORT), terms)

    def reset(self, worlds: Array, seeds: list[int], observations: Array | None = None) -> Array:
        """Begin an episode in each of `worlds`, and write their rows of the observations."""
        batch, setting = self.batch, self.setting
        visible = (batch.clock, batch.devices, batch.servers, batch.upload_s)
        for array in (*visible, batch.episode, batch.queues, batch.wake_slot, batch.loads):
            _as_bytes(array)[worlds] = 0
        batch.clock["slot"][worlds] = records.NONE
        batch.started["place"][worlds] = records.WAIT
        batch.episode["seed"][worlds] = np.array(seeds, np.uint64)
        batch.episode["skipped"][worlds] = self._never_present_tasks
        batch.path[worlds, 0, :, : setting.first_path.shape[1]] = setting.first_path
        batch.landed[worlds, 0] = setting.first_landed
        out = self.new_output()
        if observations is not None:
            out = out._replace(observation=observations)
        self._open(np.zeros(self._action_shape, np.float32), out, worlds)
        return out.observation

    def _open(self, no_actions: Array, out: slot.Output, worlds: Array) -> None:
        slot.advance(*self.arrays, no_actions, out, True, worlds, 0)

    def check_forkable(self, b: int) -> None:
        """Refuse a world that cannot be given another future."""
        tracks, stays = self.setting.tracks, self.setting.present_slots
        come_or_go = (stays[:, 0] > 0) | (stays[:, 1] < self.scenario.time.slots - 1)
        if self.scenario.tasks.file is not None or tracks.shape[1] > 1 or come_or_go.any():
            key = "tasks.file" if self.scenario.tasks.file is not None else "devices.file"
            raise InputError(
                f"this scenario cannot be forked: {key} holds the future, which every fork would "
                "replay. Only files of stations and of devices without times can be."
            )
        if not self.slots_left[b]:
            raise ResetNeeded("the episode is over or has not begun: call reset()")

    def state(self) -> list[Array]:
        """Return the arrays that the worlds' next steps depend on, each with a row for a world."""
        kept = (a for name, a in self.batch._asdict().items() if name not in ("started", "log"))
        return [*kept, self.shared_reward]

    def go_on_from(self, source: "Simulator", b: int, seeds: list[int]) -> None:
        """Make each world a copy of another simulator's world b, with a future of its own."""
        for own, given in zip(self.state(), source.state(), strict=True):
            _as_bytes(own)[:] = _as_bytes(given)[b]
        futures = self._future_seeds()
        future_kernel.redraw(self.setting.rules, self.batch, futures, np.array(seeds, np.uint64))
        self._set_future_seeds(futures)

    def _future_seeds(self) -> Array:
        return self.batch.episode["seed"].copy()

    def _set_future_seeds(self, seeds: Array) -> None:
        self.batch.episode["seed"] = seeds  # the present slot's draws have all been made

    def observe(self) -> Array:
        """Return every world's present observation."""
        observations = np.empty(self._observation_shape, np.float32)
        slot.observe(self.setting.rules, self.batch, self._scales, observations)
        return observations

    def step(self, actions: Array, worlds: Array | None = None) -> slot.Output:
        """Step all worlds, or those listed, by their rows of `actions`, into new arrays."""
        out = self.new_output()
        self.advance(actions, out, self._all if worlds is None else worlds)
        return out

    def advance(self, actions: Array, out: slot.Output, worlds: Array) -> None:
        """Step some worlds by actions as `checked` returns them, and write their rows of `out`."""
        setting, batch, scales = self.setting, self.batch, self._scales
        if self._threads.rows == 1:  # called directly: a single step is mostly Python's own time
            faults = slot.advance(setting, batch, scales, actions, out, False, worlds, 0)
        else:  # a bad action must change no world, so all threads check before any steps
            faults = self._checking.call(slot.check, actions, worlds) or self._threads.call(
                slot.advance, setting, batch, scales, actions, out, True, worlds
            )
        if faults:
            self.check_finite(actions)

    def all_terms(self, terms: Array, worlds: Array) -> Array:
        """Return a step's terms, with those that extensions have added in some worlds since."""
        return terms

    def metrics(self) -> dict[str, Array]:
        """Return each metric of each world's episode so far."""
        return measure(self.batch, self.scenario)

    def as_drawn(self) -> tuple[Array, Array]:
        """Return the first world's devices and servers, with the CPU and power that it drew."""
        return self.batch.devices[0], self.batch.servers[0]

    def noted(self) -> dict[str, Array]:
        """Return the states and controls of the first world's extensions."""
        return {}

    def check_finite(self, actions: Array) -> None:
        """Refuse actions that hold NaN or infinity, and say where."""
        for world, index in np.argwhere(~np.isfinite(actions))[:1]:
            sizes = (self.scenario.device_count, self.scenario.server_count)
            where = layout_of(self.scenario).describe(index - actions.shape[1])
            where = where or describe(index, *sizes, self.scenario.tasks.divisible)
            which = f" of environment {world}" if len(actions) > 1 else ""
            raise InputError(f"action[{index}]{which} ({where}) is {actions[world, index]}")

    def checked(self, actions: Any) -> Array:
        """Return a batch of actions as `step` needs it."""
        return as_array("the batch of actions", actions, FLOAT32, self._action_shape)


def zeroed(size: int, dtype: np.dtype[np.void]) -> Array:
    """Return records of zeros, without the look at every field that `np.zeros` takes."""
    return np.frombuffer(bytearray(size * dtype.itemsize), dtype)


def _as_bytes(array: Array) -> Array:
    """Return a row of bytes for each world: records are slow to write field by field."""
    return array.view(np.uint8).reshape(len(array), array[:1].nbytes)


def _shapes(
    scenario: Scenario, setting: Setting, record: bool, notes_starts: bool
) -> dict[str, tuple[tuple[int, ...], Any]]:
    """Return the shape and type of each array of one world."""
    devices, servers, uavs = scenario.device_count, scenario.server_count, scenario.uavs.count
    waits = min(longest_deadline_s(scenario) / scenario.time.slot_s, scenario.time.slots)
    lifetime = math.ceil(waits) + 2  # of a task
    jobs = max(
        group.channels if group.queue and group.channels != "unlimited" else group.cores[1]
        for group in (scenario.stations, scenario.uavs)
    )
    return {
        "clock": ((1,), records.CLOCK),
        "devices": ((devices,), records.DEVICE),
        "servers": ((servers,), records.SERVER),
        "upload_s": ((devices, servers), FLOAT),
        "episode": ((), records.EPISODE),
        "queues": ((devices,), records.QUEUE),
        "motion": ((devices,), records.MOTION),
        "pool": ((_most_tasks(scenario, setting, lifetime),), records.TASK),
        "jobs": ((servers, jobs), records.JOB),
        "loads": ((servers,), records.LOAD),
        "path": ((2, uavs, scenario.time.epochs + 1), POINT),
        "landed": ((2, uavs), INT),
        "wake_slot": ((devices,), INT),
        "awake": ((devices,), INT),
        "best_score": ((devices,), FLOAT),
        "started": ((devices * notes_starts,), records.STARTED),
        "log": (
            (_most_tasks(scenario, setting, scenario.time.slots) if record else 0,),
            records.LOGGED_TASK,
        ),
    }


def _most_tasks(scenario: Scenario, setting: Setting, slots: int) -> int:
    """Return a count that the tasks of any run of so many slots do not pass.

    For random arrivals, Bernstein's inequality puts the chance of more under 1e-40.
    """
    if scenario.tasks.file is not None:
        arrivals = setting.task_rows["slot"]
        ends = np.searchsorted(arrivals, arrivals + slots)
        return int(np.max(ends - np.arange(len(arrivals)), initial=0))
    chances = scenario.device_count * min(slots, scenario.time.slots)
    if has_hook(scenario.extensions, "arrivals"):
        return chances
    mean = chances * float(np.max(scenario.tasks.arrival_prob))
    return min(chances, math.ceil(mean + 14 * math.sqrt(mean) + 100))
