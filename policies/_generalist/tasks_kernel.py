"""The tasks of one slot. One network sets the rents, and one what a task would wait for."""

import math

from uavmec_gym._core import action as layout
from uavmec_gym._core.geometry import destination, length, position
from uavmec_gym._core.jit import entry, inline, kernel
from uavmec_gym._core.records import DROP, LOCAL, NONE, WAIT, Array
from uavmec_gym._core.scene import SceneArrays, scene_of, trade_in, trade_left
from uavmec_gym.policies._generalist import network
from uavmec_gym.policies._generalist.desk import (
    Desk,
    budget_w,
    energy_features,
    joule_price,
    kind_of_objective,
    unit_worth,
)
from uavmec_gym.policies._generalist.network import log_of, share_of
from uavmec_gym.policies._planning import options, patience, rents, search
from uavmec_gym.policies._planning.deals import places_left
from uavmec_gym.policies._planning.moves import cruise_saving_w
from uavmec_gym.policies._planning.stock import open_stock
from uavmec_gym.policies._planning.worth import learn, task_worth

_LOADS, _FEES = range(2)


@kernel
def _price_server(
    arrays: SceneArrays,
    factors: Array,
    weights: Array,
    memory: Array,
    desk: Desk,
    j: int,
    count: int,
) -> None:
    """Set a server's rents and fee, with `count` tasks still to be placed."""
    rules, clock, server = arrays.rules[0], arrays.clock[0], desk.stock[j]
    load, rent, out = desk.by_server[_LOADS, j], desk.rents[j], desk.outputs[-1]
    later = rents.expected(rules, factors[0], server, memory[j])
    core_load, channel_load = rents.other_loads(rules, server, load, later)
    tasks_per_s = load * server.cpu_ghz / rules.mean_gigacycles
    left_s = clock.slots_left * rules.slot_s
    utility_part, costs = kind_of_objective(rules)
    has_battery, shortage = energy_features(rules, clock, server)
    saved_w = cruise_saving_w(rules) if has_battery else 0.0
    left_m = left_s * rules.uav_max_speed_mps
    features = (
        1.0,
        utility_part,
        costs,
        utility_part * rules.has_market * (4 * server.weight - 2),
        log_of(server.cpu_ghz * rules.mean_deadline_s / rules.mean_gigacycles / 12),
        2 * server.free_ghz / server.cpu_ghz - 1,
        2 / max(server.idle_cores, 1.0),
        2 * server.idle_cores / server.cores - 1,
        log_of(load),
        log_of(core_load),
        channel_load,
        1 / max(server.idle_channels, 1.0),
        has_battery,
        shortage,
        has_battery * log_of(tasks_per_s / rents.tasks_per_server_s(rules)),
        has_battery * (2 * clock.slots_left / rules.slots - 1),
        2 * math.exp(-left_s / rules.mean_deadline_s),
        (count - 1) / rules.server_count,
        1 - server.is_uav,
        1.0 * rules.task_divisible,
        has_battery * 2 * server.is_uav * saved_w / budget_w(rules, clock, server, saved_w),
        has_battery * 4 * length(destination(server) - position(server)) / left_m,
    )
    network.run(network.SERVERS, weights, features, desk.units, out)
    worth = later.worth
    rents.set_all_rents(rules, factors[0], server, load, later, rent)
    rent.left_s = left_s if factors[0].lead else 0.0
    rent.ghz_s *= math.exp(out[0])
    rent.core_s *= math.exp(out[1])
    rent.channel_s *= math.exp(out[2])
    rent.device_s *= math.exp(out[3])
    is_held = rules.carries_over and not server.has_queue
    rent.crowding_s = 0.02 * worth * tasks_per_s * math.exp(out[4]) if is_held else 0.0
    rent.fair_ghz = rents.fair_ghz(
        scene_of(arrays), factors[0], desk.stock, j, desk.undecided[:count]
    )
    rent.joule = joule_price(rules, clock, server, worth, saved_w, out[5])
    desk.by_server[_FEES, j] = 0.05 * worth * out[6] if is_held else 0.0
    if factors[0].lead:  # no fee is due where CPU is plentiful, or channels bind first
        lasting = math.exp(-rules.slot_s / rules.mean_deadline_s) * max(1 - channel_load, 0.0)
        desk.by_server[_FEES, j] *= min(2 * load, 1.0) * lasting


@kernel
def _rate_server(arrays: SceneArrays, desk: Desk, count: int, j: int) -> None:
    scene = scene_of(arrays)
    for i in desk.undecided[:count]:
        trade = trade_left(scene, desk.stock, i, j)
        best = search.fitted_option(
            scene.rules, scene.devices[i], trade, desk.stock[j], desk.rents[j]
        )
        desk.options[i, j, 0] = best.net - desk.by_server[_FEES, j]
        desk.options[i, j, 1], desk.options[i, j, 2] = best.cpu_ghz, best.kept_share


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
    best = search.search_ladder(scene.rules, scene.devices[i], trade, idle, rent)
    return max(best.net, 0.0), quickest


@inline
def _room_to_wait(
    arrays: SceneArrays, factors: Array, memory: Array, desk: Desk, j: int, left_s: float
) -> float:
    """Return how much of a task's hope for server j is sound, from 0 to 1.

    Waiting takes a slot of its time and one of its device's turns, and a channel that it leaves
    idle is not saved up. Without carry-over, no later slot has more to give than this one.
    """
    rules = arrays.rules[0]
    if left_s < 3 * rules.slot_s or patience.spare_turns(rules) < 0.4 or not rules.carries_over:
        return 0.0
    if j == NONE:
        return 1.0
    later = rents.expected(rules, factors[0], desk.stock[j], memory[j])
    channel_load = rents.other_loads(rules, desk.stock[j], desk.by_server[_LOADS, j], later)[1]
    return max(1 - channel_load, 0.0)


@kernel
def _weigh_fallbacks(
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
        0.0 if j == NONE else log_of(desk.by_server[_LOADS, j]),
        log_of(left_s / rules.mean_deadline_s),
        2 * math.exp(-abs(left_s - local_s) / (3 * rules.slot_s)),
        device.queue_length - 1,
        log_of(local_s * tasks_per_s),
        2 * device.waited_s / rules.mean_deadline_s,
        utility_part * (4 * device.weight - 2),
        (count - 1) / max(rules.server_count, 1),
    )
    network.run(network.TASKS, weights, features, desk.units, out)
    fallback, held = desk.fallbacks[i], min(local_s, arrays.clock[0].slots_left * rules.slot_s)
    if factors[0].lead:
        held = search.due_s(rules, held, local_s)
        lead = 0.0 if j == NONE else task_worth(rules, factors[0], desk.stock[j], memory[j])
        worth = min(worth, lead)
    device_rent = rents.device_rent(rules, factors[0], worth) * held * math.exp(out[0])
    fallback.local = local - device_rent
    hope = prospect * share_of(2 * out[1] - 1) + 0.05 * worth * out[2]
    if factors[0].lead:
        hope *= _room_to_wait(arrays, factors, memory, desk, j, left_s)
        hope = max(hope, patience.later_gain(rules, device) - device_rent)
    fallback.waiting = max(hope, 0.0) if arrays.clock[0].slots_left > 1 else 0.0
    fallback.drops = device.queue_length > 1 and out[3] > -0.25
    if factors[0].lead:
        fallback.drops = factors[0].patience * math.exp(-2 * out[3])
    if rules.task_must_run:
        fallback.waiting = 0.0 if math.isnan(local) else -math.inf


@inline
def _best_pair(desk: Desk, count: int) -> tuple[int, int]:
    """Return the place in `undecided`, and the server, that gains most over its fallback."""
    best, best_lead = (NONE, NONE), 0.0
    for at in range(count):
        i = desk.undecided[at]
        fallback = desk.fallbacks[i]
        least = fallback.local if fallback.local > fallback.waiting else fallback.waiting
        for j in range(len(desk.rents)):
            if desk.options[i, j, 0] - least > best_lead:
                best, best_lead = (at, j), desk.options[i, j, 0] - least
    return best


@entry
def decide(
    arrays: SceneArrays, factors: Array, weights: Array, memory: Array, desk: Desk, action: Array
) -> None:
    """Write every task's choice into an action of zeros."""
    scene, count = scene_of(arrays), 0
    for i in range(len(scene.devices)):
        desk.undecided[count] = i
        count += scene.devices[i].queue_length > 0
    if count == 0:
        return
    if factors[0].lead:
        learn(arrays, desk.undecided[:count], desk.stock, desk.rents, memory)
    open_stock(scene.servers, desk.stock)
    options.measure_loads(scene, desk.by_server[_LOADS])
    for j in range(len(scene.servers)):
        _price_server(arrays, factors, weights, memory, desk, j, count)
        _rate_server(arrays, desk, count, j)
    for i in desk.undecided[:count]:
        _weigh_fallbacks(arrays, factors, weights, memory, desk, i, count)
    at, j = _best_pair(desk, count)
    while at != NONE:
        i = desk.undecided[at]
        price_share = search.price_share(scene.rules, trade_in(scene, i, j))
        terms = (desk.options[i, j, 1], price_share, desk.options[i, j, 2])
        options.take(scene, desk.stock, i, j, terms, action)
        count -= 1
        desk.undecided[at] = desk.undecided[count]
        if count:
            _price_server(arrays, factors, weights, memory, desk, j, count)
            _rate_server(arrays, desk, count, j)
        at, j = _best_pair(desk, count)
    for i in desk.undecided[:count]:
        fallback = desk.fallbacks[i]
        drops = fallback.drops > 0
        if factors[0].lead:
            drops = patience.gives_way(scene, fallback.drops, desk.stock, i)
        place = LOCAL if fallback.local > fallback.waiting else DROP if drops else WAIT
        layout.write_place(scene.rules, action, i, place)
