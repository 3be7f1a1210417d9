"""Tasks from their arrival until they leave their device's queue."""

import math

import numpy as np

from uavmec_gym._core import draws
from uavmec_gym._core.jit import inline, kernel
from uavmec_gym._core.records import DROPPED, EXPIRED, NONE, WAITING, Array, Record, World

_NEVER = 2**62


@kernel
def next_arrival_slot(
    rules: Record, seed: draws.Key, arrival_prob: float, device: int, earliest: int
) -> int:
    """Return the slot of a device's next task; one geometric draw replaces a draw a slot."""
    if arrival_prob == 0:
        return _NEVER
    if arrival_prob == 1:
        return earliest
    chance = draws.uniform(draws.key_for(seed, draws.ARRIVAL_DRAW, earliest, device), 0)
    gap = math.log(chance) / math.log1p(-arrival_prob)
    return earliest + int(min(gap, rules.slots))


@kernel
def _drawn_task(rules: Record, key: draws.Key) -> tuple[float, float, float]:
    """Return a task's size, cycles per bit and deadline."""
    return (
        draws.between(key, 0, rules.task_size_mbit),
        draws.between(key, 1, rules.task_cycles_per_bit),
        draws.between(key, 2, rules.task_deadline_s) if rules.has_deadlines else math.inf,
    )


@inline
def draw_next_arrival(world: World, i: int, slot: int) -> None:
    """Draw the slot of a device's next task after this slot."""
    rules, seed, queue = world.scene.rules, world.episode.seed, world.queues[i]
    queue.next_arrival_slot = next_arrival_slot(rules, seed, queue.arrival_prob, i, slot + 1)


@inline
def random_task(world: World, i: int, slot: int) -> tuple[float, float, float]:
    """Return the size, cycles per bit and deadline that a device's task in a slot would have."""
    key = draws.key_for(world.episode.seed, draws.TASK_DRAW, slot, i)
    return _drawn_task(world.scene.rules, key)


@inline
def add_listed_tasks(world: World, slot: int, rows: Array, motion: Array) -> None:
    """Queue this slot's rows of the task file, drawing what they leave out."""
    episode = world.episode
    while episode.next_task_row < len(rows) and rows[episode.next_task_row].slot == slot:
        row = rows[episode.next_task_row]
        key = draws.key_for(episode.seed, draws.TASK_ROW_DRAW, slot, episode.next_task_row)
        episode.next_task_row += 1
        i = _owner(world.scene.devices, motion, row.device, draws.child(key, 3))
        if i == NONE:
            episode.skipped += 1
            continue
        size_mbit, cycles_per_bit, deadline_s = _drawn_task(world.scene.rules, key)
        task = (
            size_mbit if np.isnan(row.size_mbit) else row.size_mbit,
            cycles_per_bit if np.isnan(row.cycles_per_bit) else row.cycles_per_bit,
            deadline_s if np.isnan(row.deadline_s) else row.deadline_s,
        )
        enqueue(world, i, slot, task)
        world.wake_slot[i] = slot


@kernel
def _owner(devices: Array, motion: Array, track: int, key: draws.Key) -> int:
    """Return the present device on a track, or any present device if no track is named."""
    owner, seen = NONE, 0
    for i in range(len(devices)):
        if devices[i].present and (track == NONE or motion[i].track == track):
            seen += 1
            if draws.below(key, i, seen) == 0:
                owner = i
    return owner


@inline
def enqueue(world: World, i: int, slot: int, drawn: tuple[float, float, float]) -> None:
    """Put a task of some size, cycles per bit and deadline at the end of a device's queue."""
    episode, queue = world.episode, world.queues[i]
    index = _claim(episode, world.pool)
    task = world.pool[index]
    task.size_mbit, cycles_per_bit, task.deadline_s = drawn
    task.gigacycles = task.size_mbit * cycles_per_bit / 1000
    task.arrival_slot, task.serial, task.next = slot, episode.generated, NONE
    if queue.oldest == NONE:
        queue.oldest = index
    else:
        world.pool[queue.newest].next = index
    queue.newest = index
    queue.generated += 1
    episode.generated += 1
    world.scene.devices[i].queue_length += 1
    if task.serial < len(world.log):
        _log_arrival(world.scene.rules, world.log[task.serial], i, task)


@inline
def _claim(episode: Record, pool: Array) -> int:
    """Return an unused index of the pool, reusing the latest freed so that memory stays warm."""
    index: int = episode.pool_free
    if index == NONE:
        index = episode.pool_used
        episode.pool_used += 1
    else:
        episode.pool_free = pool[index].next
    return index


@kernel
def _log_arrival(rules: Record, logged: Record, i: int, task: Record) -> None:
    logged.device, logged.arrival_s = i, task.arrival_slot * rules.slot_s
    logged.size_mbit, logged.gigacycles = task.size_mbit, task.gigacycles
    logged.deadline_s, logged.outcome, logged.server = task.deadline_s, WAITING, NONE
    logged.start_s = logged.upload_s = logged.finish_s = math.nan
    logged.cpu_ghz = logged.price_per_ghz = logged.kept_share = logged.extra_delay_s = math.nan
    logged.device_utility = logged.server_utility = 0.0


@inline
def remove(world: World, i: int, before: int, outcome: int) -> None:
    """Take the task after `before` (the oldest, for `NONE`) out of a device's queue."""
    queue = world.queues[i]
    index = queue.oldest if before == NONE else world.pool[before].next
    task = world.pool[index]
    if before == NONE:
        queue.oldest = task.next
    else:
        world.pool[before].next = task.next
    if queue.newest == index:
        queue.newest = before
    task.next, world.episode.pool_free = world.episode.pool_free, index
    world.scene.devices[i].queue_length -= 1
    if outcome >= DROPPED:
        queue.reward += world.scene.rules.weight_missed
    if task.serial < len(world.log):
        world.log[task.serial].outcome = outcome


@inline
def expire(world: World, i: int, slot: int) -> None:
    """Remove a device's tasks that even the episode's fastest CPU would finish too late."""
    # The device works beside that CPU on a task that can be split.
    own_ghz = world.scene.rules.task_divisible * world.scene.devices[i].cpu_ghz
    before, index = NONE, world.queues[i].oldest
    while index != NONE:
        task = world.pool[index]
        following = task.next
        waited_s = (slot - task.arrival_slot) * world.scene.rules.slot_s
        if waited_s + task.gigacycles / (world.episode.fastest_ghz + own_ghz) > task.deadline_s:
            remove(world, i, before, EXPIRED)
            world.episode.expired += 1
        else:
            before = index
        index = following


@inline
def show_oldest(world: World, i: int, slot: int) -> None:
    """Copy a device's oldest task, or zeros, to where the controller sees it."""
    device, index = world.scene.devices[i], world.queues[i].oldest
    if index == NONE:
        device.size_mbit = device.gigacycles = device.deadline_s = device.waited_s = 0.0
        return
    task = world.pool[index]
    device.size_mbit, device.gigacycles = task.size_mbit, task.gigacycles
    device.deadline_s = task.deadline_s
    device.waited_s = (slot - task.arrival_slot) * world.scene.rules.slot_s
