"""From chosen places to decisions, and from decisions to the tasks that they start."""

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
    Record,
    fields,
)
from uavmec_gym._core.scene import SceneArrays, scene_of
from uavmec_gym.policies._planning.deals import can_start_locally
from uavmec_gym.policies._planning.stock import fits, open_stock

# A task that a UAV started: its device as it was then, and the terms.
STARTED = fields(
    **dict.fromkeys(DEVICE_UNITS, FLOAT),
    device=INT,
    server=INT,
    server_ghz=FLOAT,
    price_per_ghz=FLOAT,
)


@inline
def _note_start(task: Record, device: Record, i: int, j: int, terms: tuple[float, float]) -> None:
    task.device, task.server = i, j
    task.server_ghz, task.price_per_ghz = terms
    task.x_m, task.y_m, task.present = device.x_m, device.y_m, device.present
    task.cpu_ghz, task.power_w, task.weight = device.cpu_ghz, device.power_w, device.weight
    task.cpu_wait_s, task.queue_length = device.cpu_wait_s, device.queue_length
    task.size_mbit, task.gigacycles = device.size_mbit, device.gigacycles
    task.deadline_s, task.waited_s = device.deadline_s, device.waited_s


@entry
def adopt(assigned: Array, seeking: Array, server_count: int, places: Array) -> int:
    """Copy the seekers' places. Returns the first device whose place does not exist, or `NONE`."""
    for i in range(len(places)):
        if seeking[i]:
            if not WAIT <= assigned[i] < server_count:
                return i
            places[i] = assigned[i]
    return NONE


@entry
def commit(
    arrays: SceneArrays, places: Array, deals: Array, stock: Array, started: Array, action: Array
) -> int:
    """Write the places into an action of zeros, in device order; what does not fit waits.

    Fills `started` with the tasks that go to UAVs, and returns their number.
    """
    rules, count = arrays.rules[0], 0
    open_stock(arrays.servers, stock)
    for i in range(len(places)):
        place, device = places[i], arrays.devices[i]
        if place == WAIT:
            continue
        row = layout.device_row(rules, action, i)
        if place == DROP or (place == LOCAL and can_start_locally(device)):
            layout.write_choice(row, place, 0.0, 0.0)
        elif place >= 0 and fits(stock[place], deals[i, place].cpu_ghz):
            deal, server = deals[i, place], stock[place]
            admission.reserve(server, deal.cpu_ghz)
            layout.write_choice(row, place, deal.cpu_ghz / server.cpu_ghz, deal.price_share)
            if server.is_uav:
                _note_start(started[count], device, i, place, (deal.cpu_ghz, deal.price_per_ghz))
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
        row = layout.device_row(scene.rules, action, i)
        place, cpu_ghz, price_per_ghz = admission.first_allowed(scene, i, row, report[0])
        if place >= 0:
            admission.reserve(scene.servers[place], cpu_ghz)
            if scene.servers[place].is_uav:
                _note_start(started[count], scene.devices[i], i, place, (cpu_ghz, price_per_ghz))
                count += 1
    return count
