"""A slot's waiting tasks in many worlds, each decided in turn on what earlier ones left."""

import math
from typing import NamedTuple

from uavmec_gym._core import admission
from uavmec_gym._core.jit import entry, inline, spliced
from uavmec_gym._core.records import DROP, LOCAL, WAIT, Array
from uavmec_gym._core.scene import scene_of, write_decisions
from uavmec_gym.policies._batches.scenes import Scenes, arrays_in, show
from uavmec_gym.policies._envs import local_views_kernel as views
from uavmec_gym.policies._planning.stock import open_stock

OWN_PLACES = -WAIT  # wait, drop and local come before the servers
_TASKS_UNIT = 8


class Table(NamedTuple):
    """Each world's round. Its scene, in `Scenes`, has servers with what is still to hand out."""

    waiting: Array  # how many tasks are still to decide
    is_idle: Array  # whether its slot has no task, and its episode goes on
    turns: Array  # (worlds, devices) their devices, the last turn first
    decisions: Array  # (worlds, devices)
    deals: Array  # (worlds, servers) those of the present task
    kept_shares: Array  # (worlds, servers) the part of it that each deal leaves on the device
    local: Array  # what it is worth on its own device, or NaN
    masks: Array  # (worlds, choices)


@inline
def present_device(table: Table, b: int) -> int:
    """Return the device whose turn it is; 0 if the round is over."""
    return int(table.turns[b, table.waiting[b] - 1]) if table.waiting[b] else 0


@inline
def place_of(table: Table, b: int, choice: int) -> int:
    """Return where a choice sends the present task. A masked one waits, if it may."""
    masks = table.masks[b]
    if masks[choice]:
        return choice - OWN_PLACES
    return WAIT if masks[WAIT + OWN_PLACES] else LOCAL if masks[LOCAL + OWN_PLACES] else DROP


@spliced
def open_round(scenes: Scenes, table: Table, observation: Array, action: Array, b: int) -> None:
    """Begin a slot."""
    arrays, waiting = arrays_in(scenes, b), 0
    show(scenes, arrays, observation)
    open_stock(arrays.servers, arrays.servers)
    rules = arrays.rules[0]
    action[: rules.device_count * rules.action_row_size + 2 * rules.uav_count] = 0
    goes_on = arrays.clock[0].slots_left > 0
    for i in range(len(arrays.devices) - 1, -1, -1):
        table.decisions[b, i].place, table.turns[b, waiting] = WAIT, i
        waiting += goes_on and arrays.devices[i].queue_length > 0
    table.waiting[b], table.is_idle[b] = waiting, goes_on and waiting == 0


@entry
def choose(
    scenes: Scenes, table: Table, choices: Array, actions: Array, worlds: Array, closed: Array
) -> int:
    """Decide each world's present task. Lists and counts the worlds whose action is complete."""
    count = 0
    for b in worlds:
        if table.waiting[b] == 0:
            continue
        i = present_device(table, b)
        decision = table.decisions[b, i]
        place = decision.place = place_of(table, b, choices[b])
        if place >= 0:
            deal = table.deals[b, place]
            decision.cpu_ghz, decision.price_share = deal.cpu_ghz, deal.price_share
            decision.kept_share = table.kept_shares[b, place]
            scene = scene_of(arrays_in(scenes, b))
            trade = admission.split_trade(scene, i, place, decision.kept_share)
            admission.reserve(scene.servers[place], trade, deal.cpu_ghz)
        table.waiting[b] -= 1
        if table.waiting[b] == 0:
            write_decisions(arrays_in(scenes, b), table.decisions[b], actions[b])
            closed[count] = b
            count += 1
    return count


@spliced
def _put_deals(scenes: Scenes, table: Table, b: int, row: Array, at: int) -> int:
    i, price_cap = present_device(table, b), scenes.rules[0].max_price_per_ghz
    for j in range(table.deals.shape[1]):
        deal = table.deals[b, j]
        table.masks[b, OWN_PLACES + j] = deal.cpu_ghz > 0
        at = views.put_server(row, at, scenes.servers[b, j])
        at = views.put(row, at, scenes.upload_s[b, i, j] * (table.waiting[b] > 0))
        at = views.put(row, at, deal.cpu_ghz / views.CPU_UNIT_GHZ)
        at = views.put(row, at, deal.price_per_ghz / price_cap)
        at = views.put(row, views.put(row, at, deal.device_utility), deal.server_utility)
    return at


@spliced
def present(scenes: Scenes, table: Table, row: Array, b: int) -> None:
    """Write the observation and mask of a present task; without one, its part is zeros."""
    is_open, can_stay = table.waiting[b] > 0, not math.isnan(table.local[b])
    table.masks[b, 0], table.masks[b, 1], table.masks[b, 2] = True, is_open, can_stay
    at = views.put_time_left(row, 0, scenes.clock[b, 0])
    at = views.put(row, views.put(row, at, table.waiting[b] / _TASKS_UNIT), 1.0 * can_stay)
    at = views.put(row, at, table.local[b] if can_stay else 0.0)
    at = views.put_device(row, at, scenes.devices[b], present_device(table, b), is_open)
    at = _put_deals(scenes, table, b, row, at)
    if is_open and scenes.rules[0].task_must_run:
        table.masks[b, 0], table.masks[b, 1] = False, not table.masks[b, 2:].any()
    at = views.put_limits(row, at, scenes.servers[b])
    for j in range(table.deals.shape[1] * scenes.rules[0].task_divisible):
        row[at + j] = table.kept_shares[b, j]
