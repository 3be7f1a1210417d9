"""A sample of the ways to run each task, on which rents can be tried quickly.

The menu only guides the search for rents. The bound is true whatever it holds.
"""

from typing import NamedTuple

import numpy as np

from uavmec_gym._core import utility
from uavmec_gym._core.jit import entry, inline
from uavmec_gym._core.records import NONE, Array, Record, fields
from uavmec_gym.benchmarks._bound import best_case, spans
from uavmec_gym.benchmarks._bound.hindsight import Hindsight
from uavmec_gym.benchmarks._bound.profits import (
    CHANNELS,
    CORE,
    CPU,
    ENERGY,
    rent,
    side_rent,
    side_stops,
    stop_slot,
)

# A host, a first slot and a kept share for a task, with its options and their greatest reward.
START = fields(
    host=np.int32,
    slot=np.int32,
    first=np.int32,
    stop=np.int32,
    reward=np.float32,
    owner=np.int32,
    device_stop=np.int32,
    channel_stop=np.int32,
    channel_share=np.float32,
)
OPTION = fields(
    stop_slot=np.int32, cpu_share=np.float32, energy_share=np.float32, reward=np.float32
)

_LEVELS = 12  # CPU shares tried for each start
_FINE_LEVELS = 30  # for objectives, limits and split tasks, whose rents a coarse menu gets wrong
_LEAST_SHARE = 0.002  # of a CPU, where no deadline sets one
_SPLITS = 20  # kept shares tried at each server and slot, where tasks are divisible
_USUAL_STARTS = 1_500_000  # passed only to give every task one slot at every place


class Menu(NamedTuple):
    """Each task's starts, and each start's options."""

    first_start: Array  # (tasks + 1,)
    starts: Array
    options: Array


def _splits(is_divisible: bool) -> int:
    return _SPLITS if is_divisible else 1


def is_plain(past: Hindsight) -> bool:
    """Return whether a scenario has no objective, limits or split tasks."""
    return not any(past.rules[0][key] for key in ("has_objective", "has_limits", "task_divisible"))


def menu_bytes(task_count: int, server_count: int, is_divisible: bool) -> int:
    """Return the most memory that a menu takes."""
    starts = task_count * (server_count * _splits(is_divisible) + 1)
    usual = _USUAL_STARTS * (START.itemsize + _LEVELS * OPTION.itemsize)
    return max(usual, starts * (START.itemsize + _FINE_LEVELS * OPTION.itemsize))


def make_menu(past: Hindsight) -> Menu:
    """Return a menu of each task's earliest starts: all of them, unless the scenario is large."""
    splits = _splits(past.rules["task_divisible"].item())
    windows, places = past.windows, len(past.servers) * splits + 1
    levels = _LEVELS if is_plain(past) else _FINE_LEVELS
    slots = max(_USUAL_STARTS * _LEVELS // levels // max(len(windows) * places, 1), 1)
    count = places * np.minimum(windows["stop"] - windows["first"], slots).sum()
    menu = Menu(
        np.zeros(len(windows) + 1, np.int64),
        np.zeros(count + 1, START),
        np.zeros(count * levels, OPTION),
    )
    _fill(past, slots, splits, levels, menu)
    return menu


@entry
def _fill(past: Hindsight, slots: int, splits: int, levels: int, menu: Menu) -> None:
    count = 0
    for task in range(len(past.windows)):
        window = past.windows[task]
        for slot in range(window.first, min(window.stop, window.first + slots)):
            for place in range(len(past.servers) * splits + 1):
                j, split = divmod(place, splits)
                start = menu.starts[count]
                start.slot, start.stop = slot, start.first
                start.owner = len(past.servers) + window.owner
                if j < len(past.servers):
                    _add_shares(past, task, j, split / (splits - 0.5), levels, start, menu.options)
                else:
                    _add_local(past, task, start, menu.options)
                if start.stop > start.first:
                    count += 1
                    menu.starts[count].first = start.stop
        menu.first_start[task + 1] = count


@inline
def _add_local(past: Hindsight, task: int, start: Record, options: Array) -> None:
    rules, device = past.rules[0], best_case.offer_at(past, task, start.slot)
    start.host, start.device_stop, start.channel_stop = start.owner, start.slot, start.slot
    stop = stop_slot(rules, start.slot, best_case.local_slots(rules, device))
    _add(start, options, stop, 0.0, 0.0, best_case.local_gain(rules, device))


@inline
def _add_shares(
    past: Hindsight, task: int, j: int, keenness: float, levels: int, start: Record, options: Array
) -> None:
    """Add a server's whole CPU, then smaller shares that finish just as a slot ends.

    The device keeps `keenness` times the most that it could finish in time.
    """
    rules, total_ghz = past.rules[0], past.servers[j].cpu_ghz
    best, device = best_case.best_trade(past, task, start.slot, j), past.offers[task]
    left_s = max(device.deadline_s - device.waited_s, 0.0)
    kept = (
        keenness * min(left_s * device.cpu_ghz / device.gigacycles, 1.0) if device.cpu_ghz else 0.0
    )
    whole = spans.Span(best, best_case.worst_trade(past, task, j, best))
    span = spans.keeping(rules, device, whole, kept, kept)
    trade = span.least
    sent = spans.keeping(rules, device, whole, 0.0, kept).least  # as if the kept part took no time
    start.device_stop, start.channel_stop = side_stops(rules, trade, start.slot)
    start.channel_share = 1 / past.servers[j].idle_channels
    start.host, least_ghz, cpu_ghz = j, best_case.least_ghz(trade), total_ghz
    if not rules.has_deadlines:
        least_ghz = max(least_ghz, _LEAST_SHARE * total_ghz)
    for levels_left in range(levels, 0, -1):
        if cpu_ghz < least_ghz:
            break
        held = best_case.server_slots(rules, trade, cpu_ghz)
        reward = spans.most_gain(rules, device, span, cpu_ghz, cpu_ghz)
        spent = utility.server_j(trade, cpu_ghz) / past.budgets_j[j]
        _add(start, options, stop_slot(rules, start.slot, held), cpu_ghz / total_ghz, spent, reward)
        if cpu_ghz == least_ghz:
            break
        if not rules.carries_over:  # the end of a slot means nothing
            cpu_ghz = max(
                cpu_ghz * (least_ghz / cpu_ghz) ** (1 / max(levels_left - 1, 1)), least_ghz
            )
            continue
        if levels_left < levels:
            smaller_ghz = cpu_ghz * (least_ghz / cpu_ghz) ** (1 / levels_left)
            held = max(best_case.server_slots(rules, trade, smaller_ghz) - 1, held + 1)
        cpu_ghz = utility.least_cpu_ghz(sent, trade.waited_s + held * rules.slot_s)
        if levels == _FINE_LEVELS:  # the least CPU takes the least energy, so it is tried too
            cpu_ghz = least_ghz if levels_left == 2 else max(cpu_ghz, least_ghz)


@inline
def _add(
    start: Record, options: Array, stop: int, cpu_share: float, energy_share: float, reward: float
) -> None:
    if reward > 0:
        option = options[start.stop]
        option.stop_slot, option.cpu_share, option.reward = stop, cpu_share, reward
        option.energy_share = energy_share
        start.reward = max(start.reward, option.reward)
        start.stop += 1


@entry
def choose(menu: Menu, accrued: Array, profits: Array, changes: Array) -> None:
    """Let every task take its best option. Writes its profit, and adds to the changes in use."""
    for task in range(len(profits)):
        profits[task], chosen_start, chosen_option = _best(menu, accrued, task)
        if chosen_start != NONE:
            start, option = menu.starts[chosen_start], menu.options[chosen_option]
            for slot, sign in ((start.slot, 1), (option.stop_slot, -1)):
                changes[start.host, slot, CPU] += sign * option.cpu_share
                changes[start.host, slot, CORE] += sign
            changes[start.owner, start.slot, CORE] += 1
            changes[start.owner, start.device_stop, CORE] -= 1
            if changes.shape[2] > ENERGY:
                changes[start.host, start.slot, CHANNELS] += start.channel_share
                changes[start.host, start.channel_stop, CHANNELS] -= start.channel_share
                changes[start.host, 0, ENERGY] += option.energy_share


@inline
def _best(menu: Menu, accrued: Array, task: int) -> tuple[float, int, int]:
    """Return a task's greatest profit, with the start and the option that give it."""
    best, best_start, best_option = 0.0, NONE, NONE
    for s in range(menu.first_start[task], menu.first_start[task + 1]):
        start = menu.starts[s]
        if start.reward > best:
            sides = side_rent(accrued, start.host, CHANNELS, start.slot, start.channel_stop)
            sides *= start.channel_share
            sides += side_rent(accrued, start.owner, CORE, start.slot, start.device_stop)
            if start.reward - sides <= best:
                continue
            budget_rent = side_rent(accrued, start.host, ENERGY, 0, accrued.shape[1] - 1)
            for o in range(start.first, start.stop):
                option = menu.options[o]
                due = rent(accrued, start.host, start.slot, option.stop_slot, option.cpu_share)
                due += sides + budget_rent * option.energy_share
                if option.reward - due > best:
                    best, best_start, best_option = option.reward - due, s, o
    return best, best_start, best_option
