"""Slots whose waiting tasks are decided one at a time, in any number of worlds."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete, Space

from uavmec_gym._core.records import DEVICE_UNITS, Array
from uavmec_gym._core.scene import DECISION
from uavmec_gym._env.snapshot import Snapshot
from uavmec_gym._env.spaces import as_numpy
from uavmec_gym._env.threads import Threads
from uavmec_gym._errors import whole_number
from uavmec_gym._hooks.layout import layout_of
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.policies._batches.scenes import Scenes
from uavmec_gym.policies._envs import local_views
from uavmec_gym.policies._envs.offload import offers_kernel, rounds_kernel
from uavmec_gym.policies._envs.offload.rounds_kernel import OWN_PLACES
from uavmec_gym.policies._planning.deals import DEAL
from uavmec_gym.policies._planning.rents import FACTORS
from uavmec_gym.policies._planning.search import RENTS
from uavmec_gym.policies._planning.worth import MEMORY

_OWN_SIZE = 4 + len(DEVICE_UNITS)
_SERVER_SIZE = 9


def offload_spaces(scenario: Scenario) -> tuple[Box, Space[Any]]:
    """Return the observation and action spaces."""
    servers = scenario.server_count
    tail = local_views.limits_size(scenario) + servers * scenario.tasks.divisible
    tail += layout_of(scenario).seen_by("device").shape[1]
    size = _OWN_SIZE + _SERVER_SIZE * servers + tail
    return local_views.box(size), Discrete(OWN_PLACES + servers)


class Rounds:
    """Goes through each world's devices that have a task: `open`, then `offer` and `choose`.

    Attributes:
        seen: The observation of each world's present task, after `offer`.
        actions: Each world's action for `UAVMEC-v0`, once it has no task left to decide.
    """

    def __init__(self, scenario: Scenario, size: int) -> None:
        snapshot = Snapshot(scenario)
        rules, *parts = snapshot.arrays
        each = (np.zeros((size, *part.shape), part.dtype) for part in parts)
        self.scenes = Scenes(rules, snapshot.units, *each)
        by_device, by_server = (size, scenario.device_count), (size, scenario.server_count)
        self.table = rounds_kernel.Table(
            waiting=np.zeros(size, np.int64),
            is_idle=np.zeros(size, bool),
            turns=np.zeros(by_device, np.int64),
            decisions=np.zeros(by_device, DECISION),
            deals=np.zeros(by_server, DEAL),
            kept_shares=np.zeros(by_server),
            local=np.zeros(size),
            masks=np.zeros((size, OWN_PLACES + scenario.server_count), bool),
        )
        self.table.masks[:, 0] = True
        self._threads = Threads(scenario, size)
        accounts = (np.zeros(by_server, MEMORY), np.zeros(by_server, RENTS), np.zeros(by_server))
        are_used = bool(scenario.objective)
        self.prices = offers_kernel.Prices(are_used, FACTORS, np.ones(size, bool), *accounts)
        self.seen = np.zeros((size, *offload_spaces(scenario)[0].shape), np.float32)
        self.actions = np.tile(snapshot.blank_action(), (size, 1))
        self._seen_states = layout_of(scenario).seen_by("device")
        self._states = np.zeros((size, *self._seen_states.shape), np.float32)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.actions = self.actions.astype(np.float32)  # a partner refuses an unpickled type

    def forget(self, worlds: Array) -> None:
        """Prepare some worlds for a new episode."""
        self.prices.is_first[worlds] = True

    def open(self, observations: Array, worlds: Array) -> Array:
        """Begin a slot, given observations in the box. Returns unfinished worlds with no task."""
        arrays = (self.scenes, self.table, self.prices)
        offers_kernel.open_slots(*arrays, observations, self.actions, worlds)
        if self._seen_states.size:
            self._states[worlds] = observations[worlds][:, self._seen_states]
        idle: Array = worlds[self.table.is_idle[worlds]]
        return idle

    def offer(self, worlds: Array) -> None:
        """Find the deals of each world's present task, and show them."""
        arrays = (self.scenes, self.table)
        if self.prices.are_used:
            self._threads.call(offers_kernel.offer_best, *arrays, self.prices, self.seen, worlds)
        else:
            self._threads.call(offers_kernel.offer_bargains, *arrays, self.seen, worlds)
        if self._seen_states.size:
            devices = self.table.turns[worlds, np.maximum(self.table.waiting[worlds] - 1, 0)]
            is_open = self.table.waiting[worlds, None] > 0
            self.seen[worlds, -self._states.shape[2] :] = self._states[worlds, devices] * is_open

    def choose(self, choices: Array, worlds: Array) -> Array:
        """Decide the present tasks by choices in the action space. Returns the completed worlds."""
        closed = np.empty(len(worlds), np.int64)
        count = rounds_kernel.choose(self.scenes, self.table, choices, self.actions, worlds, closed)
        return closed[:count]

    def checked(self, choice: Any) -> Array:
        """Return one world's choice as `choose` needs it."""
        array = as_numpy(choice)
        scalar = array.item() if array.size == 1 and array.dtype != object else choice
        last = self.table.masks.shape[1] - 1
        return np.array([whole_number("the action", scalar, 0, last)], np.int64)
