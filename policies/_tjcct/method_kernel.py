"""The steps of a TJCCT slot around its parts: local tasks, deals, and the tasks that start."""

import math

import numpy as np

from uavmec_gym._core import action as layout
from uavmec_gym._core import admission
from uavmec_gym._core.jit import entry, inline
from uavmec_gym._core.records import (
    DEVICE_UNITS,
    DROP,
    FLOAT,
    INT,
    LOCAL,
    NONE,
    WAIT,
    Array,
    Choice,
    Record,
    Scene,
    fields,
)
from uavmec_gym._core.scene import SceneArrays, scene_of, trade_in
from uavmec_gym._core.sorting import sort_best_first
from uavmec_gym.policies._planning.deals import can_start_locally, local_utility, settle
from uavmec_gym.policies._planning.stock import fits, open_stock

# A task that a UAV started: its device as it was then, with the part that it sent, and the terms.
STARTED = fields(
    device=INT,
    server=INT,
    **dict.fromkeys(DEVICE_UNITS, FLOAT),
    server_ghz=FLOAT,
    price_per_ghz=FLOAT,
)


@inline
def _note_start(task: Record, device: Record, i: int, choice: Choice) -> None:
    task.device = i
    task.server, task.server_ghz, task.price_per_ghz, kept = choice
    task.x_m, task.y_m, task.present = device.x_m, device.y_m, device.present
    task.cpu_ghz, task.power_w, task.weight = device.cpu_ghz, device.power_w, device.weight
    task.cpu_wait_s, task.queue_length = device.cpu_wait_s, device.queue_length
    task.size_mbit, task.gigacycles = (1 - kept) * device.size_mbit, (1 - kept) * device.gigacycles
    task.deadline_s, task.waited_s = device.deadline_s, device.waited_s


@entry
def sort_out_local(
    arrays: SceneArrays, local_first: bool, places: Array, seeking: Array, options: Array
) -> int:
    """Send tasks to their own CPU, or note it as an option; count those that seek a server."""
    seekers = 0
    for i in range(len(places)):
        device = arrays.devices[i]
        value = local_utility(arrays.rules[0], device)
        stays = local_first and value > 0
        places[i] = LOCAL if stays else WAIT
        options[i] = value if value > 0 and not stays else math.nan
        seeking[i] = device.queue_length > 0 and not stays
        seekers += seeking[i]
    return seekers


@entry
def settle_offers(
    arrays: SceneArrays, seeking: Array, cpu_ghz: Array, price_per_ghz: Array, deals: Array
) -> None:
    """Turn an allocation's offers into deals."""
    scene = scene_of(arrays)
    numbers = deals.reshape(deals.size).view(np.float64)
    for index in range(len(numbers)):
        numbers[index] = 0.0
    for i in range(len(seeking)):
        for j in range(len(scene.servers) if seeking[i] else 0):
            if cpu_ghz[i, j] > 0:
                trade = trade_in(scene, i, j)
                settle(trade, scene.servers[j], cpu_ghz[i, j], price_per_ghz[i, j], deals[i, j])


@entry
def adopt(assigned: Array, seeking: Array, server_count: int, places: Array) -> int:
    """Copy the seekers' places. Returns the first device whose place does not exist, or `NONE`."""
    for i in range(len(places)):
        if seeking[i]:
            if not WAIT <= assigned[i] < server_count:
                return i
            places[i] = assigned[i]
    return NONE


@inline
def _line_up(scene: Scene, places: Array, deals: Array, order: Array, scores: Array) -> int:
    """List and count the tasks that have a place: in device order, or as a queue prefers them."""
    count = 0
    for i in range(len(places)):
        if places[i] != WAIT:
            is_queued = places[i] >= 0 and scene.servers[places[i]].has_queue
            order[count], scores[i] = i, deals[i, places[i]].server_utility if is_queued else 0.0
            count += 1
    if scene.rules.has_queues:
        sort_best_first(order[:count], scores)
    return count


@entry
def commit(
    arrays: SceneArrays,
    places: Array,
    deals: Array,
    stock: Array,
    order: Array,
    scores: Array,
    started: Array,
    action: Array,
) -> int:
    """Write the places into an action of zeros; what does not fit waits.

    Fills `started` with the tasks that go to UAVs, and returns their number.
    """
    scene, rules, count = scene_of(arrays), arrays.rules[0], 0
    open_stock(arrays.servers, stock)
    for i in order[: _line_up(scene, places, deals, order, scores)]:
        place, device = places[i], arrays.devices[i]
        if place == DROP or (place == LOCAL and can_start_locally(device)):
            layout.write_place(rules, action, i, place)
        elif place >= 0 and fits(stock[place], trade_in(scene, i, place), deals[i, place]):
            deal, server = deals[i, place], stock[place]
            admission.reserve(server, trade_in(scene, i, place), deal.cpu_ghz)
            shares = (deal.cpu_ghz / server.cpu_ghz, deal.price_share, 0.0)
            layout.write_offer(rules, action, i, place, shares)
            if server.is_uav:
                _note_start(
                    started[count], device, i, Choice(place, deal.cpu_ghz, deal.price_per_ghz, 0.0)
                )
                count += 1
    return count


@entry
def preview(
    arrays: SceneArrays, action: Array, order: Array, scores: Array, report: Array, started: Array
) -> int:
    """Fill `started` with the tasks that any action would start at UAVs, and count them.

    This takes what they use from the scene's servers.
    """
    scene, count = scene_of(arrays), 0
    for i in order[: admission.rank_devices(scene, action, order, scores)]:
        choice = admission.first_allowed(scene, action, i, report[0])
        if choice.place >= 0:
            server = scene.servers[choice.place]
            trade = admission.split_trade(scene, i, choice.place, choice.kept_share)
            admission.reserve(server, trade, choice.cpu_ghz)
            if server.is_uav:
                _note_start(started[count], scene.devices[i], i, choice)
                count += 1
    return count
