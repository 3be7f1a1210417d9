"""How an agent of each kind reads its local view, and what it may choose.

A view becomes one row for each heading, or for each server. The same layers score every row, so
what is learned of one holds for all, and for any number of servers. Changing a row changes what
every stored agent does.
"""

import itertools
from typing import Any

import numpy as np

from uavmec_gym._core.action import row_size
from uavmec_gym._core.records import (
    BACKLOG_UNIT_S,
    DEVICE_UNITS,
    DROP,
    LOCAL,
    SERVER_UNITS,
    WAIT,
    Array,
)
from uavmec_gym._errors import InputError
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._scenario.setting import limited_servers, upload_cap_s
from uavmec_gym.policies._envs.local_views import device_size, uav_size
from uavmec_gym.policies._envs.local_views_kernel import SERVER_STATE_SIZE
from uavmec_gym.policies._planning.moves import COMPASS
from uavmec_gym.policies._planning.options import LEVELS
from uavmec_gym.policies._planning.survey import MOVES, RINGS, SECTORS

_LIMITS = ("battery_kj", "channels")
_PLENTY = 1.0  # stands for a limit that a server does not have
_WIDEST = 8.0
_OFFSET_GAIN = 3  # brings the distances that matter near 1


class Seat:
    """One kind of agent. Views are (agents, size), and a choice is a whole number."""

    inputs: int  # of a row
    per_row: int  # choices that belong to a row; they come first
    overall: int  # choices that belong to none, scored by their mean over the rows
    choices: int
    count: int  # of such agents in a world
    view_size: int

    def is_deciding(self, views: Array) -> Array:
        """Return which agents have anything to decide."""
        return np.ones(len(views), bool)

    def rows(self, views: Array) -> Array:
        """Return (agents, rows, inputs)."""
        raise NotImplementedError

    def possible(self, views: Array) -> Array:
        """Return (agents, choices)."""
        return np.ones((len(views), self.choices), bool)

    def actions(self, views: Array, chosen: Array) -> Array:
        """Return each agent's action for `parallel_env`."""
        raise NotImplementedError

    def parts(self, outputs: Any) -> list[Any]:
        """Return the two parts of the logits, given a NumPy or PyTorch stack's outputs."""
        own = outputs[..., : self.per_row].reshape(len(outputs), self.choices - self.overall)
        return [own, outputs[..., self.per_row :].mean(1)]


def _padded(views: Array) -> Array:
    """Return views with a last entry, index -1, for the limits that are absent."""
    return np.concatenate([views, np.full((len(views), 1), _PLENTY, np.float32)], axis=1)


class UavSeat(Seat):
    """Flies at full speed on a heading, or hovers. Each row is the view turned to one heading."""

    _HOME, _NEIGHBOUR, _DEMAND = 2, 4, 8 + SERVER_STATE_SIZE  # where each starts
    _LIMITS_AT = _DEMAND + RINGS * SECTORS
    inputs, per_row, overall, choices = _LIMITS_AT - _HOME + len(_LIMITS), 1, 1, MOVES

    def __init__(self, scenario: Scenario) -> None:
        self.count, self.view_size = scenario.uavs.count, uav_size(scenario)
        places = itertools.count(self._LIMITS_AT)
        has = [getattr(scenario.uavs, key) != "unlimited" for key in _LIMITS]
        limits = [next(places) if is_limited else -1 for is_limited in has]
        demand = np.arange(self._DEMAND, self._LIMITS_AT).reshape(RINGS, SECTORS)
        plain = range(self._HOME, self._DEMAND)
        turned = (np.roll(demand, -heading, axis=1).ravel() for heading in range(SECTORS))
        self._columns = np.array([[*plain, *each, *limits] for each in turned])
        self._headings = np.array(COMPASS[:SECTORS], np.complex64)
        moves = np.append(self._headings, 0)
        self._velocities = np.stack([moves.real, moves.imag], axis=1).astype(np.float32)

    def rows(self, views: Array) -> Array:
        """Return (UAVs, headings, inputs). The position is left out: only offsets matter."""
        rows: Array = np.take(_padded(views), self._columns, axis=1)
        for at in (self._HOME, self._NEIGHBOUR):
            offset = _OFFSET_GAIN * (views[:, at] + 1j * views[:, at + 1])
            turned = offset[:, None] * self._headings.conj()
            rows[..., at - self._HOME], rows[..., at - self._HOME + 1] = turned.real, turned.imag
        return rows.clip(-_WIDEST, _WIDEST, out=rows)

    def actions(self, views: Array, chosen: Array) -> Array:
        """Return velocities."""
        velocities: Array = self._velocities[chosen]
        return velocities


class DeviceSeat(Seat):
    """Waits, drops, runs locally or offloads. Each row is the task and one server.

    An offer is a share of the server's free CPU, and a price or else a share to keep.
    """

    _OWN = ("time_left", *DEVICE_UNITS)
    _LINK = ("dx", "dy", "upload_s", "cpu_ghz", "weight", "free_ghz", "idle_cores")
    _PRICES, _KEPT = (0.0, 0.5, 1.0), (0.0, 0.25, 0.5)
    _POSITIONS = 4  # entries left out: the device's position, and the server's offset
    inputs = len(_OWN) + len(_LINK) - _POSITIONS + len(_LIMITS)
    per_row, overall = len(LEVELS) * len(_PRICES), -WAIT

    def __init__(self, scenario: Scenario, splits: bool) -> None:
        self._servers = servers = scenario.server_count
        if not servers:
            raise InputError("devices as agents need a scenario with at least one server")
        if splits and not scenario.tasks.divisible:
            raise InputError("these agents split tasks, and need tasks.divisible = true")
        self.count, self.view_size = scenario.device_count, device_size(scenario)
        self.choices = servers * self.per_row + self.overall
        self._links = len(self._OWN) + np.arange(servers * len(self._LINK)).reshape(servers, -1)
        places, limits = itertools.count(self._links.max() + 1), np.full((servers, 2), -1)
        for column, key in enumerate(_LIMITS):
            for j in limited_servers(scenario, key):
                limits[j, column] = next(places)
        self._queues = limited_servers(scenario, "queue")
        self._backlogs = np.array([next(places) for _ in self._queues], np.int64)
        self._has_deadlines = scenario.tasks.deadline_s != "unlimited"
        self._cap_s = upload_cap_s(scenario)
        own = [at for at, name in enumerate(self._OWN) if name not in ("x_m", "y_m")]
        self._columns = np.hstack([np.tile(own, (servers, 1)), self._links[:, 2:], limits])
        self._level = np.repeat(np.array(LEVELS, np.float32), len(self._PRICES))
        self._kept = np.tile(np.array(self._KEPT, np.float32) * splits, len(LEVELS))
        self._table = self._action_table(scenario.tasks.divisible)

    def _action_table(self, is_divisible: bool) -> Array:
        """Return each choice's action, but for its CPU."""
        servers = self._servers
        table = np.zeros((self.choices, row_size(servers, is_divisible)), np.float32)
        offers = np.arange(servers * self.per_row)
        table[offers, offers // self.per_row - DROP] = 1
        table[offers, servers - DROP + 1] = 2 * np.resize(self._PRICES, len(offers)) - 1
        if is_divisible:
            table[offers, -1] = 2 * np.tile(self._kept, servers) - 1
        for place in (DROP, LOCAL):
            table[len(offers) + place - WAIT, place - DROP] = 1
        return table

    def _own(self, views: Array, name: str) -> Array:
        return views[:, self._OWN.index(name), None, None] * DEVICE_UNITS[name]

    def _link(self, views: Array, name: str) -> Array:
        return views[:, self._links[:, self._LINK.index(name)], None] * SERVER_UNITS.get(name, 1)

    def is_deciding(self, views: Array) -> Array:
        """Return which devices have a task."""
        return self._own(views, "queue_length")[:, 0, 0] > 0.5

    def rows(self, views: Array) -> Array:
        """Return (devices, servers, inputs)."""
        waits = _padded(views)  # a queue's wait shows as a longer upload
        uploads = self._links[self._queues, self._LINK.index("upload_s")]
        waits[:, uploads] = np.maximum(waits[:, uploads], views[:, self._backlogs] * BACKLOG_UNIT_S)
        rows: Array = np.take(waits, self._columns, axis=1)
        return rows.clip(-_WIDEST, _WIDEST, out=rows)

    def possible(self, views: Array) -> Array:
        """Bar the offers that would be late, even if no other device came first."""
        left_s = self._own(views, "deadline_s") - self._own(views, "waited_s")
        sent, free_ghz = 1 - self._kept, self._link(views, "free_ghz")
        upload_s, level = self._link(views, "upload_s"), np.tile(self._level, (self._servers, 1))
        ready_s, level[self._queues] = sent * upload_s, 1
        backlog_s = views[:, self._backlogs, None] * BACKLOG_UNIT_S
        ready_s[:, self._queues] = np.maximum(ready_s[:, self._queues], backlog_s)
        if self._has_deadlines:
            offers = level * free_ghz * (left_s - ready_s) > sent * self._own(views, "gigacycles")
        else:
            offers = (level * free_ghz > 0) & (upload_s < self._cap_s)
        offers &= self._link(views, "idle_cores") > 0.5
        possible = super().possible(views)
        possible[:, : -self.overall] = offers.reshape(len(views), self.choices - self.overall)
        return possible

    def actions(self, views: Array, chosen: Array) -> Array:
        """Return each device's row of the action."""
        actions: Array = self._table[chosen]
        offering = np.flatnonzero(chosen < self.choices - self.overall)
        server, option = np.divmod(chosen[offering], self.per_row)
        free, total = (
            views[offering, self._links[server, self._LINK.index(name)]]
            for name in ("free_ghz", "cpu_ghz")
        )
        share = np.minimum(self._level[option] * free / np.maximum(total, 1e-9), 1)
        actions[offering, self._servers - DROP] = 2 * share - 1
        return actions


def seats_for(scenario: Scenario, agents: str, splits: bool) -> dict[str, Seat]:
    """Return the seat of each kind that `agents` names, in the order of the action."""
    devices = {} if agents == "uavs" else {"devices": DeviceSeat(scenario, splits)}
    return {**devices, **({} if agents == "devices" else {"uavs": UavSeat(scenario)})}
