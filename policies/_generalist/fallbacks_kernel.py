"""What a task can have without a server, as the tasks' network has it."""

import math

from uavmec_gym._core.jit import inline, kernel
from uavmec_gym._core.records import DROP, LOCAL, NONE, WAIT, Array, Record
from uavmec_gym._core.scene import SceneArrays, scene_of, trade_in
from uavmec_gym.policies._generalist import network
from uavmec_gym.policies._generalist.desk import (
    CHANNEL_LOADS,
    LOADS,
    Desk,
    kind_of_objective,
    unit_worth,
)
from uavmec_gym.policies._generalist.network import log_of, share_of
from uavmec_gym.policies._planning import patience, rents, search
from uavmec_gym.policies._planning.deals import places_left
from uavmec_gym.policies._planning.worth import task_worth


@kernel
def _prospect(arrays: SceneArrays, desk: Desk, i: int) -> tuple[float, int]:
    """Return a task's net gain at its quickest server if that were idle, and the server."""
    scene, quickest, least_s = scene_of(arrays), NONE, math.inf
    for j in range(len(scene.servers)):
        taken_s = scene.upload_s[i, j] + scene.devices[i].gigacycles / scene.servers[j].cpu_ghz
        if scene.upload_s[i, j] < scene.rules.upload_cap_s and taken_s < least_s:
            quickest, least_s = j, taken_s
    if quickest == NONE:
        return 0.0, NONE
    server = desk.stock[quickest]
    if server.idle_cores == server.cores:
        return max(desk.options[i, quickest, 0], 0.0), quickest
    desk.stock[-1] = server
    idle = desk.stock[-1]
    idle.free_ghz, idle.idle_cores, idle.idle_channels = idle.cpu_ghz, 1.0, 1.0
    trade, rent = trade_in(scene, i, quickest), desk.rents[quickest]
    fair_ghz, rent.fair_ghz = rent.fair_ghz, 0.0  # that share is of what is free now
    best = search.search_ladder(scene.rules, scene.devices[i], trade, idle, rent)
    rent.fair_ghz = fair_ghz
    return max(best.net, 0.0), quickest


@inline
def _room_to_wait(rules: Record, channel_load: float, left_s: float) -> float:
    """Return how much of a task's hope for a server is sound, from 0 to 1.

    Waiting takes a slot of its time and one of its device's turns, and a channel that it leaves
    idle is not saved up. Without carry-over, no later slot has more to give than this one.
    """
    if left_s < 3 * rules.slot_s or patience.spare_turns(rules) < 0.4 or not rules.carries_over:
        return 0.0
    return max(1 - channel_load, 0.0)


@kernel
def weigh(
    arrays: SceneArrays,
    factors: Array,
    weights: Array,
    memory: Array,
    desk: Desk,
    i: int,
    count: int,
) -> None:
    """Set what a task gains on its device, and what it hopes for by waiting."""
    rules, device, out = arrays.rules[0], arrays.devices[i], desk.outputs[-1]
    worth, local = unit_worth(rules), search.local_gain(rules, device)
    (prospect, j), now = _prospect(arrays, desk, i), 0.0
    for net in desk.options[i, :, 0]:
        now = max(now, net)
    local_s, left_s = device.gigacycles / device.cpu_ghz, device.deadline_s - device.waited_s
    left_s = left_s if rules.has_deadlines else 2 * rules.mean_deadline_s
    utility_part, costs = kind_of_objective(rules)
    tasks_per_s = rents.tasks_per_device_s(rules)
    features = (
        1.0,
        utility_part,
        costs,
        0.0 if math.isnan(local) else local / worth,
        0.0 if math.isnan(local) else 1.0,
        now / worth,
        2 * (prospect - now) / worth,
        0.0 if j == NONE else 1.0 * (places_left(desk.stock[j]) < 1),
        0.0 if j == NONE else log_of(desk.by_server[LOADS, j]),
        log_of(left_s / rules.mean_deadline_s),
        2 * math.exp(-abs(left_s - local_s) / (3 * rules.slot_s)),
        device.queue_length - 1,
        log_of(local_s * tasks_per_s),
        2 * device.waited_s / rules.mean_deadline_s,
        utility_part * (4 * device.weight - 2),
        (count - 1) / max(rules.server_count, 1),
    )
    network.run(network.TASKS, weights, features, desk.units, out)
    held_s = min(local_s, arrays.clock[0].slots_left * rules.slot_s)
    if factors[0].is_second:
        held_s = search.due_s(rules, held_s, local_s)
        worth = min(worth, 0.0 if j == NONE else task_worth(rules, desk.stock[j], memory[j]))
    device_rent = rents.device_rent(rules, factors[0], worth) * held_s * math.exp(out[0])
    hope = prospect * share_of(2 * out[1] - 1) + 0.05 * worth * out[2]
    if factors[0].is_second:
        channel_load = 0.0 if j == NONE else desk.by_server[CHANNEL_LOADS, j]
        hope *= _room_to_wait(rules, channel_load, left_s)
        hope = max(hope, patience.later_gain(rules, device) - device_rent)
    fallback = desk.fallbacks[i]
    fallback.local, fallback.impatience = local - device_rent, out[3]
    fallback.waiting = max(hope, 0.0) if arrays.clock[0].slots_left > 1 else 0.0
    if rules.task_must_run:
        fallback.waiting = 0.0 if math.isnan(local) else -math.inf
    desk.bars[i] = fallback.local if fallback.local > fallback.waiting else fallback.waiting


@inline
def place_of(arrays: SceneArrays, factors: Record, desk: Desk, i: int) -> int:
    """Return what a task does that no server takes."""
    fallback = desk.fallbacks[i]
    if fallback.local > fallback.waiting:
        return LOCAL
    if not factors.is_second and fallback.impatience <= -0.25:
        return WAIT
    own = factors.patience * math.exp(-2 * fallback.impatience)
    return DROP if patience.gives_way(scene_of(arrays), own, desk.stock, i) else WAIT
