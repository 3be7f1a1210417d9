"""Rents on each host's CPU, cores, channels and energy: the Lagrange multipliers.

Any rents that are not negative give a true bound. Good ones give a low bound.
"""

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym.benchmarks._bound.best_case import SLACK
from uavmec_gym.benchmarks._bound.hindsight import Hindsight, base_reward
from uavmec_gym.benchmarks._bound.menu import Menu, choose, is_plain, make_menu
from uavmec_gym.benchmarks._bound.profits import CORE, ENERGY, raise_profits

# Steps are in units of the mean reward for each slot that a task holds a core.
_STEPS = np.geomspace(0.15, 0.003, 100)
_LONG_STEPS = np.geomspace(0.2, 0.002, 150)  # for objectives, limits and split tasks
_MOMENTUM = 0.5
_MOST_EXCESS = 3.0  # of a capacity; at low rents all tasks crowd to the same few slots


def bound_at(past: Hindsight, rents: Array, profits: Array) -> float:
    """Return the bound that some rents give. `profits` are first guesses, and are overwritten."""
    raise_profits(past, _accrued(rents), profits)
    base = base_reward(past)
    return _total(past, rents, profits) * (1 + SLACK) + base + abs(base) * SLACK


def find_rents(past: Hindsight) -> tuple[Array, Array]:
    """Return rents found by projected subgradient descent, and each task's profit at them."""
    menu, capacity = make_menu(past), _capacity(past)
    rents = np.zeros((len(past.cores), past.rules["slots"].item(), capacity.shape[2]))
    profits, used = _demand(menu, rents)
    unit = profits.sum() / max(used[..., CORE].sum(), 1.0)
    best, excess = (_total(past, rents, profits), rents, profits), np.zeros_like(rents)
    for step in unit * (_STEPS if is_plain(past) else _LONG_STEPS):
        excess += (1 - _MOMENTUM) * (used / capacity - 1 - excess)
        rents = np.maximum(rents + step * np.minimum(excess, _MOST_EXCESS) / capacity, 0.0)
        profits, used = _demand(menu, rents)
        if (estimate := _total(past, rents, profits)) < best[0]:
            best = (estimate, rents, profits)
    return best[1:]


def _total(past: Hindsight, rents: Array, profits: Array) -> float:
    """Return the tasks' profits plus the rent of all that there is to rent."""
    return float(profits.sum() + (rents * _capacity(past)).sum())


def _capacity(past: Hindsight) -> Array:
    last = ENERGY if past.rules["has_limits"].item() else CORE
    capacity = np.ones((len(past.cores), 1, last + 1))
    capacity[:, 0, CORE] = past.cores
    return capacity


def _accrued(rents: Array) -> Array:
    hosts, slots, resources = rents.shape
    accrued = np.zeros((hosts, slots + 1, resources))
    np.cumsum(rents, axis=1, out=accrued[:, 1:])
    return accrued


def _demand(menu: Menu, rents: Array) -> tuple[Array, Array]:
    """Return each task's best profit on the menu, and how much of everything they then use."""
    accrued = _accrued(rents)
    profits, changes = np.zeros(len(menu.first_start) - 1), np.zeros_like(accrued)
    choose(menu, accrued, profits, changes)
    return profits, np.cumsum(changes[:, :-1], axis=1)
