"""The best option first, net of what its server could earn from later tasks."""

import math
from typing import NamedTuple

import numpy as np

from uavmec_gym._core import action as layout
from uavmec_gym._core.jit import entry, inline, kernel, spliced
from uavmec_gym._core.records import DROP, LOCAL, NONE, POINT, SERVER, WAIT, Array, Record, Scene
from uavmec_gym._core.scene import SceneArrays, scene_of, trade_left
from uavmec_gym._core.utility import Trade
from uavmec_gym.policies._baselines import demand_flight_kernel
from uavmec_gym.policies._planning import patience, rents, search, survey, turns


class Ledger(NamedTuple):
    """Working arrays."""

    stock: Array  # (servers,) what is still free
    loads: Array  # (servers,)
    rents: Array  # (servers,)
    joule_prices: Array  # (servers,) zeros, unless `price_energy` sets them
    undecided: Array  # (devices,) indices; the first few count
    bars: Array  # (devices,) zeros: what a task gains without a server is in its options
    options: Array  # (devices, servers, 3) the best `search.Option` of each pair
    velocity_mps: Array  # (UAVs,)
    supply_ghz: Array  # this and the rest are those of a `Survey`
    gain: Array
    target: Array
    room: Array


def new_ledger(devices: int, servers: int, uavs: int) -> Ledger:
    """Return room for one world."""
    return Ledger(
        np.zeros(servers, SERVER),
        np.zeros(servers),
        np.zeros(servers, search.RENTS),
        np.zeros(servers),
        np.zeros(devices, np.int64),
        np.zeros(devices),
        np.zeros((devices, servers, len(search.Option._fields))),
        np.zeros(uavs, POINT),
        *survey.new_survey(devices, uavs),
    )


@spliced
def ledger_in(books: Ledger, row: int) -> Ledger:
    """Return one thread's ledger, from arrays with a row for each."""
    return Ledger(
        books.stock[row],
        books.loads[row],
        books.rents[row],
        books.joule_prices[row],
        books.undecided[row],
        books.bars[row],
        books.options[row],
        books.velocity_mps[row],
        books.supply_ghz[row],
        books.gain[row],
        books.target[row],
        books.room[row],
    )


@inline
def _first_rating(scene: Scene, i: int, trade: Trade, stock: Record, rent: Record) -> search.Option:
    """Return a task's best option at a server, unless it is better off on its own device."""
    device = scene.devices[i]
    best = search.best_option(scene.rules, device, trade, stock, rent)
    local = _local_gain(scene, i, best) - rent.device_s * device.gigacycles / device.cpu_ghz
    return _compared(best, local, scene.rules.task_must_run and not math.isnan(local))


@inline
def _second_rating(
    scene: Scene, i: int, trade: Trade, stock: Record, rent: Record
) -> search.Option:
    """Like `_first_rating`, but net of what it would gain on its device, now or later."""
    rules, device = scene.rules, scene.devices[i]
    best = search.fitted_option(rules, device, trade, stock, rent)
    local = _local_gain(scene, i, best)
    if math.isnan(local) and patience.later_gain(rules, device) > 0:
        local = patience.later_gain(rules, device)
    local -= rent.device_s * search.due_s(rules, rent.left_s, device.gigacycles / device.cpu_ghz)
    return _compared(best, local, local > 0 or (rules.task_must_run and not math.isnan(local)))


@inline
def _local_gain(scene: Scene, i: int, best: search.Option) -> float:
    is_compared = best.net > 0 or scene.rules.task_must_run
    return search.local_gain(scene.rules, scene.devices[i]) if is_compared else math.nan


@inline
def _compared(best: search.Option, local: float, is_net_of_local: bool) -> search.Option:
    """Rule out an option below `local`. A task that must run cannot be missed instead."""
    net = -math.inf if local > best.net else best.net
    return search.Option(net - local if is_net_of_local else net, best.cpu_ghz, best.kept_share)


@kernel
def _rate_server(arrays: SceneArrays, factors: Array, book: Ledger, count: int, j: int) -> None:
    """Find the best option at server j for each undecided task."""
    scene, rent = scene_of(arrays), book.rents[j]
    rent.fair_ghz = rents.fair_ghz(scene, factors[0], book.stock, j, book.undecided[:count])
    for i in book.undecided[:count]:
        trade, rated = trade_left(scene, book.stock, i, j), book.options[i, j]
        if factors[0].is_second:
            rated[0], rated[1], rated[2] = _second_rating(scene, i, trade, book.stock[j], rent)
        else:
            rated[0], rated[1], rated[2] = _first_rating(scene, i, trade, book.stock[j], rent)


@inline
def _fallback(scene: Scene, factors: Record, stock: Array, i: int) -> int:
    """Return what a task does that no server takes."""
    device = scene.devices[i]
    if search.local_gain(scene.rules, device) > 0:
        return LOCAL
    return DROP if patience.gives_way(scene, factors.patience, stock, i) else WAIT


@entry
def price_energy(
    arrays: SceneArrays, factors: Array, queues: Array, is_first: bool, joule_prices: Array
) -> None:
    """Bring the servers' virtual queues up to date, and write what a joule costs at each."""
    rents.follow_batteries(arrays, factors, queues, is_first)
    rules, clock = arrays.rules[0], arrays.clock[0]
    for j in range(len(queues)):
        joule_prices[j] = rents.joule_price(rules, clock, arrays.servers[j], queues[j])


@entry
def decide(arrays: SceneArrays, factors: Array, memory: Array, book: Ledger, action: Array) -> None:
    """Write every task's choice into an action of zeros."""
    scene, servers = scene_of(arrays), (book.stock, book.loads, book.rents)
    count = turns.begin(arrays, factors, memory, book.undecided, servers)
    for j in range(len(book.stock) if count else 0):
        server, load, rent = book.stock[j], book.loads[j], book.rents[j]
        if factors[0].is_second:
            later = rents.expected(scene.rules, server, memory[j])
            rents.set_all_rents(scene.rules, factors[0], server, load, later, rent)
            rent.left_s = scene.clock.slots_left * scene.rules.slot_s
        else:
            rents.set_rents(scene.rules, factors[0], server, load, rent)
        rent.joule = book.joule_prices[j]
        _rate_server(arrays, factors, book, count, j)
    while count:
        undecided = book.undecided[:count]
        j = turns.start_best(scene, book.stock, undecided, book.options, book.bars, action)
        if j == NONE:
            break
        count -= 1
        _rate_server(arrays, factors, book, count, j)
    for i in book.undecided[:count]:
        layout.write_place(scene.rules, action, i, _fallback(scene, factors[0], book.stock, i))


@entry
def fly(arrays: SceneArrays, factors: Array, memory: Array, book: Ledger, action: Array) -> None:
    """Write the velocities into an action."""
    found = survey.Survey(book.supply_ghz, book.gain, book.target, book.room)
    demand_flight_kernel.steer(arrays, factors, book.joule_prices, memory, found, book.velocity_mps)
    for u in range(len(book.velocity_mps)):
        layout.write_velocity(arrays.rules[0], action, u, book.velocity_mps[u])
