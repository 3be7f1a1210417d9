"""What the shared network reads: one row for each task, option, move and server that matters.

Changing a feature changes what every stored agent does, so new features need a new agent format.
With `prices`, options are rated by the reward; without, they are shares of the free CPU, rated by
system utility. Numba compiles only the branch that a call's types lead to.
"""

import math
from typing import NamedTuple

from uavmec_gym._core import radio, utility
from uavmec_gym._core.geometry import destination, length, position
from uavmec_gym._core.jit import entry, inline, kernel, spliced
from uavmec_gym._core.records import FLOAT, INT, NONE, Array, Record, Scene, fields
from uavmec_gym._core.scene import SceneArrays, load, scene_of, trade_in
from uavmec_gym.policies._learned.shared import appraisal
from uavmec_gym.policies._learned.shared.appraisal import Prices
from uavmec_gym.policies._planning import options, search, survey
from uavmec_gym.policies._planning.deals import local_utility, places_left
from uavmec_gym.policies._planning.moves import COMPASS
from uavmec_gym.policies._planning.stock import open_stock

LEVELS = len(options.LEVELS)
_OWN, _SERVER, _PER_LEVEL = 10, 9, 5
TASK_FEATURES = _OWN + 3
PAIR_FEATURES = _OWN + _SERVER + 5 + _PER_LEVEL * LEVELS
SERVER_FEATURES = _SERVER + 3
MOVE_FEATURES = 8 + survey.RINGS

_NO_OPTION = -1.0

# The best and second-best net utility among the tasks that like a server most.
RIVALRY = fields(best=FLOAT, second=FLOAT, admirers=INT)


class Rows(NamedTuple):
    """The features of a batch of observations. Only the first few of each kind are filled."""

    tasks: Array  # (tasks, TASK_FEATURES)
    task_sample: Array  # (tasks,) which observation
    task_device: Array
    task_is_local: Array  # (tasks,) whether it may run locally
    pairs: Array  # (pairs, PAIR_FEATURES): a task and a server that could take it
    pair_task: Array
    pair_server: Array
    pair_levels: Array  # (pairs, LEVELS) which are possible
    moves: Array  # (flights, MOVES, MOVE_FEATURES): a UAV in an epoch's last slot
    move_sample: Array
    move_uav: Array
    servers: Array  # (observations, servers, SERVER_FEATURES)


class Desk(NamedTuple):
    """Working arrays for one observation at a time."""

    units: Array
    stock: Array  # (servers,)
    loads: Array  # (servers,)
    server_rows: Array  # (servers, SERVER_FEATURES)
    rivalry: Array  # (servers,)
    pair_net: Array  # (most pairs,)
    task_net: Array  # (most tasks,)
    task_server: Array  # (most tasks,)
    found: survey.Survey
    demand: Array  # (UAVs, RINGS, SECTORS)


@inline
def _squash(value: float) -> float:
    """Return a value that is near itself when small, and never far from the trained range."""
    return value / (1 + abs(value) / 8) if math.isfinite(value) else 0.0  # noise may divide by 0


@inline
def _put(row: Array, start: int, values: tuple[float, ...]) -> int:
    for index in range(len(values)):
        row[start + index] = _squash(values[index])
    return start + len(values)


@inline
def _local_gain(rules: Record, device: Record, prices: Prices | None) -> float:
    """Return what a task gains on its own CPU, or NaN if it cannot start there."""
    if prices is None:
        return local_utility(rules, device)
    return search.local_gain(rules, device) / appraisal.reward_unit(rules)


@inline
def _put_task(scene: Scene, device: Record, local: float, row: Array) -> int:
    rules = scene.rules
    values = (
        device.weight,
        device.gigacycles / rules.mean_gigacycles,
        device.deadline_s / 4,
        device.waited_s / device.deadline_s,
        device.queue_length - 1,
        device.cpu_wait_s / 4,
        utility.local_delay_s(device) / device.deadline_s / 2,
        local if local >= 0 else 0.0,
        1.0 if local >= 0 else 0.0,
        math.exp(-scene.clock.slots_left * rules.slot_s),
    )
    return _put(row, 0, values)


@inline
def _put_server(rules: Record, server: Record, load: float, row: Array) -> int:
    values = (
        server.weight,
        server.cpu_ghz / rules.mean_gigacycles / 8,
        server.free_ghz / server.cpu_ghz,
        min(server.idle_cores, 4.0) / 4,
        1 - server.idle_cores / server.cores,
        server.is_uav,
        load,
        load * server.cpu_ghz / rules.mean_gigacycles / 8,
        options.rent(rules, server, load) * rules.mean_gigacycles * 4,
    )
    return _put(row, 0, values)


@inline
def _put_prices(scene: Scene, desk: Desk, prices: Prices | None) -> None:
    """Set the prices, if there are any, and show them in place of the paper's rent."""
    if prices is not None:
        appraisal.set_prices(scene, desk.stock, desk.loads, prices)
        unit = appraisal.reward_unit(scene.rules)
        for j in range(len(desk.stock)):
            rents, row = prices.rents[j, appraisal.PLAIN], desk.server_rows[j]
            joule, cpu = rents.joule * appraisal.TYPICAL_SERVER_J, rents.ghz_s * 4
            _put(row, 3, (min(places_left(desk.stock[j]), 4.0) / 4,))
            _put(row, _SERVER - 2, (joule / unit, cpu * scene.rules.mean_gigacycles / unit))


@kernel
def _put_levels(
    rules: Record, trade: utility.Trade, stock: Record, load: float, row: Array, possible: Array
) -> float:
    """Write each level's features at the end of a pair's row, and return the best net utility."""
    at, best, rent = (
        PAIR_FEATURES - _PER_LEVEL * LEVELS,
        -math.inf,
        options.rent(rules, stock, load),
    )
    for level in range(LEVELS):
        asked_ghz = options.LEVELS[level] * stock.free_ghz
        cpu_ghz, value, service = options.appraise(trade, stock, asked_ghz)
        possible[level] = cpu_ghz > 0
        values = (0.0, 0.0, 0.0, 0.0, 0.0)
        if cpu_ghz > 0:
            held = options.held_ghz_s(rules, trade, cpu_ghz)
            best = max(best, value - rent * held)
            values = (1.0, value, service, held / rules.mean_gigacycles, 2 * (value - rent * held))
        at = _put(row, at, values)
    return best


@inline
def _put_priced_levels(
    scene: Scene, stock: Array, prices: Prices, i: int, j: int, row: Array, possible: Array
) -> float:
    """Do what `_put_levels` does, in units of the reward that a task puts at stake."""
    at, best = PAIR_FEATURES - _PER_LEVEL * LEVELS, -math.inf
    unit, free = appraisal.reward_unit(scene.rules), prices.rents[j, appraisal.FREE]
    for level in range(LEVELS):
        option = appraisal.option_at(scene, stock, prices, i, j, level)
        possible[level] = option.net > -math.inf
        values = (0.0, 0.0, 0.0, 0.0, 0.0)
        if possible[level]:
            gain, net = appraisal.net_at(scene, stock, free, i, j, option) / unit, option.net / unit
            best = max(best, net)
            values = (1.0, gain, option.kept_share, option.cpu_ghz / stock[j].cpu_ghz, 2 * net)
        elif level == 0:
            break  # rents make no option possible
        at = _put(row, at, values)
    return best


@inline
def _put_options(
    scene: Scene,
    stock: Array,
    load: float,
    prices: Prices | None,
    pair: tuple[int, int],
    row: Array,
    possible: Array,
) -> float:
    i, j = pair
    if prices is None:
        return _put_levels(scene.rules, trade_in(scene, i, j), stock[j], load, row, possible)
    return _put_priced_levels(scene, stock, prices, i, j, row, possible)


@spliced
def _add_task(
    scene: Scene, desk: Desk, prices: Prices | None, rows: Rows, t: int, pairs: int
) -> int:
    """Write task t and its pairs after the first `pairs`, and return the new number of pairs."""
    i = rows.task_device[t]
    local = _local_gain(scene.rules, scene.devices[i], prices)
    rows.task_is_local[t] = not math.isnan(local)
    _put_task(scene, scene.devices[i], local, rows.tasks[t])
    desk.task_net[t], desk.task_server[t] = _NO_OPTION, NONE
    for j in range(len(desk.stock)):
        if desk.stock[j].idle_cores < 1 or scene.upload_s[i, j] >= scene.devices[i].deadline_s:
            continue
        row, possible = rows.pairs[pairs], rows.pair_levels[pairs]
        net = _put_options(scene, desk.stock, desk.loads[j], prices, (i, j), row, possible)
        if net > -math.inf:
            rows.pair_task[pairs], rows.pair_server[pairs], desk.pair_net[pairs] = t, j, net
            pairs += 1
            if desk.task_server[t] == NONE or net > desk.task_net[t]:
                desk.task_net[t], desk.task_server[t] = net, j
    if desk.task_server[t] != NONE:
        rivalry, net = desk.rivalry[desk.task_server[t]], desk.task_net[t]
        rivalry.second = max(rivalry.second, min(rivalry.best, net))
        rivalry.best = max(rivalry.best, net)
        rivalry.admirers += 1
    return pairs


@inline
def _lead(desk: Desk, t: int, j: int, net: float) -> float:
    """Return how far a task's net utility at a server is above its strongest rival's."""
    rivalry = desk.rivalry[j]
    is_first = desk.task_server[t] == j and net >= rivalry.best
    return float(net - (rivalry.second if is_first else rivalry.best))


@spliced
def _finish_pair(scene: Scene, desk: Desk, rows: Rows, p: int) -> None:
    t, j, net, row = rows.pair_task[p], rows.pair_server[p], desk.pair_net[p], rows.pairs[p]
    i, lead = rows.task_device[t], _lead(desk, t, j, net)
    for at in range(_OWN):
        row[at] = rows.tasks[t, at]
    for at in range(_SERVER):
        row[_OWN + at] = desk.server_rows[j, at]
    rivals = desk.rivalry[j].admirers - (desk.task_server[t] == j)
    values = (
        4 * scene.upload_s[i, j],
        4 * (desk.task_net[t] - net),
        2 * lead,
        1.0 * (lead >= 0),
        rivals / 2,
    )
    _put(row, _OWN + _SERVER, values)


@spliced
def _finish_task(desk: Desk, rows: Rows, t: int) -> None:
    j = desk.task_server[t]
    lead = 0.0 if j == NONE else _lead(desk, t, j, desk.task_net[t])
    values = (1.0 * (j != NONE), 2 * desk.task_net[t] * (j != NONE), 2 * lead)
    _put(rows.tasks[t], _OWN, values)


@spliced
def _put_servers(scene: Scene, desk: Desk, rows: Array) -> None:
    """Write what the critic reads of each server."""
    for j in range(len(desk.stock)):
        weights, reached = 0.0, 1e-9
        for device in scene.devices:
            near = device.present * radio.in_range(scene.rules, device, desk.stock[j])
            weights, reached = weights + near * device.weight, reached + near
        left_s = scene.clock.slots_left * scene.rules.slot_s
        for at in range(_SERVER):
            rows[j, at] = desk.server_rows[j, at]
        _put(rows[j], _SERVER, (weights / reached, math.exp(-left_s), math.exp(-left_s / 8)))


@spliced
def _put_moves(scene: Scene, desk: Desk, u: int, rows: Array) -> None:
    """Write what each of a UAV's moves leads to."""
    rules, uav = scene.rules, scene.servers[scene.rules.station_count + u]
    gain, home = desk.found.gain[u], destination(uav) - position(uav)
    best = 1e-9
    for value in gain:
        best = max(best, value)
    left_m = scene.clock.slots_left * rules.slot_s * rules.uav_max_speed_mps
    urgency = length(home) / max(left_m, 1e-9)
    for move in range(survey.MOVES):
        is_hover = move == survey.SECTORS
        homeward = 0.0 if is_hover else (home * COMPASS[move].conjugate()).real / (length(home) + 1)
        share = gain[move] / best
        values = (
            share,
            share**32,
            1.0 * (share == 1),
            best / 4,
            1.0 * is_hover,
            homeward,
            urgency,
            homeward * urgency,
        )
        at = _put(rows[move], 0, values)
        for ring in range(survey.RINGS):
            demand = 0.0 if is_hover else 4 * desk.demand[u, ring, move]
            rows[move, at + ring] = demand if math.isfinite(demand) else 0.0


@spliced
def _open_desk(scene: Scene, desk: Desk, prices: Prices | None) -> None:
    open_stock(scene.servers, desk.stock)
    options.measure_loads(scene, desk.loads)
    for j in range(len(desk.stock)):
        _put_server(scene.rules, desk.stock[j], desk.loads[j], desk.server_rows[j])
        desk.rivalry[j].best, desk.rivalry[j].second, desk.rivalry[j].admirers = 0.0, 0.0, 0
    _put_prices(scene, desk, prices)


def _describe(
    arrays: SceneArrays,
    desk: Desk,
    prices: Prices | None,
    observations: Array,
    rules: Array,
    kinds: Array,
    rows: Rows,
) -> tuple[int, int, int]:
    """Fill in the rows, and count the tasks, pairs and flights: -1 outside the box.

    Observation b is of the scenario `rules[kinds[b]]`. The scene's arrays are overwritten.
    The critic's rows are written only if there is room for them.
    """
    tasks = pairs = flights = 0
    for b in range(len(observations)):
        arrays.rules[0] = rules[kinds[b]]
        if not load(arrays, desk.units, observations[b], observations[b, :0]):
            return -1, -1, -1
        scene, first_task, first_pair = scene_of(arrays), tasks, pairs
        for i in range(len(scene.devices)):
            if scene.devices[i].queue_length:
                rows.task_sample[tasks], rows.task_device[tasks] = b, i
                tasks += 1
        if len(rows.servers) or tasks > first_task:
            _open_desk(scene, desk, prices)
        if len(rows.servers):
            _put_servers(scene, desk, rows.servers[b])
        for t in range(first_task, tasks):
            pairs = _add_task(scene, desk, prices, rows, t, pairs)
        for p in range(first_pair, pairs):
            _finish_pair(scene, desk, rows, p)
        for t in range(first_task, tasks):
            _finish_task(desk, rows, t)
        if scene.clock.slots_to_move == 0:
            survey.scout(arrays, desk.found)
            survey.map_demand(arrays, desk.found.supply_ghz, desk.demand)
            for u in range(scene.rules.uav_count):
                rows.move_sample[flights], rows.move_uav[flights] = b, u
                _put_moves(scene, desk, u, rows.moves[flights])
                flights += 1
    return tasks, pairs, flights


describe, describe_at_prices = entry(_describe), entry(_describe)  # an entry has one signature
