"""One slot's waiting tasks, decided one at a time at bargained terms."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete, Space

from uavmec_gym._core.records import DEVICE_UNITS, LOCAL, SERVER_UNITS, WAIT, Array
from uavmec_gym._core.scene import DECISION
from uavmec_gym._core.utility import Terms
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.policies._envs import local_views, offload_kernel
from uavmec_gym.policies._planning import deals, stock

_OWN_PLACES = -WAIT  # wait, drop and local come before the servers
_OWN_SIZE = 4 + len(DEVICE_UNITS)
_SERVER_SIZE = 9


def offload_spaces(scenario: Scenario) -> tuple[Box, Space[Any]]:
    """Return the observation and action spaces."""
    servers = scenario.server_count
    return local_views.box(_OWN_SIZE + _SERVER_SIZE * servers), Discrete(_OWN_PLACES + servers)


class OffloadRound:
    """Goes through the devices that have a task. Each bargains for what earlier ones left."""

    def __init__(self, scenario: Scenario) -> None:
        self._view = View(scenario)
        self._price_cap = scenario.max_price_per_ghz
        self._decisions = np.zeros(scenario.device_count, DECISION)
        self._deals = np.zeros(scenario.server_count, deals.DEAL)
        self._local_utility = np.nan
        self._waiting: list[int] = []

    def open(self, observation: Array) -> None:
        """Begin a slot."""
        view = self._view
        snapshot_of(view).load(observation)
        stock.keep_headroom(snapshot_of(view).arrays.servers)
        self._decisions["place"] = WAIT
        has_task = view.devices["queue_length"] * view.slots_left > 0
        self._waiting = np.flatnonzero(has_task)[::-1].tolist()
        self._bargain()

    @property
    def is_open(self) -> bool:
        """Whether a task is still to be decided."""
        return bool(self._waiting)

    def _bargain(self) -> None:
        self._deals.fill(0)
        self._local_utility = np.nan
        if self._waiting:
            arrays, device = snapshot_of(self._view).arrays, self._waiting[-1]
            self._local_utility = offload_kernel.bargain_for(arrays, device, self._deals)

    def mask(self) -> Array:
        """Return which of wait, drop, local and the servers the present task may choose."""
        own = [True, self.is_open, not np.isnan(self._local_utility)]
        return np.concatenate([own, self._deals["cpu_ghz"] > 0])

    def observation(self) -> Array:
        """Return the present task and its deals; without a task, its part is zeros."""
        view, offers = self._view, self._deals
        device = self._waiting[-1] if self._waiting else 0
        can_stay = not np.isnan(self._local_utility)
        own = [len(self._waiting) / 8, can_stay, self._local_utility if can_stay else 0.0]
        servers = [
            *local_views.server_state(view.servers),
            view.upload_s[device] * self.is_open,
            offers["cpu_ghz"] / SERVER_UNITS["cpu_ghz"],
            offers["price_per_ghz"] / self._price_cap,
            offers["device_utility"],
            offers["server_utility"],
        ]
        task = local_views.device_state(view)[device] * self.is_open
        values = [[local_views.time_left(view), *own], task, np.transpose(servers).ravel()]
        return local_views.as_observation(np.concatenate(values))

    def choose(self, choice: int) -> Array:
        """Decide the present task, and return its utility's terms. A masked choice means wait."""
        terms = np.zeros(len(Terms._fields))
        place = choice - _OWN_PLACES if self.mask()[choice] else WAIT
        if self._waiting:
            device = self._waiting.pop()
            deal = self._deals[place][["cpu_ghz", "price_share"]].item() if place >= 0 else (0, 0)
            self._decisions[device] = (place, *deal, 0.0)
            if place >= LOCAL:
                offload_kernel.take_deal(
                    snapshot_of(self._view).arrays, device, place, self._deals, terms
                )
            self._bargain()
        return terms

    def action(self) -> Array:
        """Return the `UAVMEC-v0` action for the slot's decisions."""
        return snapshot_of(self._view).action_for(self._decisions)
