"""The best option first, net of what its server could earn from later tasks."""

import math
from typing import NamedTuple

import numpy as np

from uavmec_gym._core import action as layout
from uavmec_gym._core.jit import compiled, entry, inline, kernel
from uavmec_gym._core.records import DROP, LOCAL, NONE, POINT, SERVER, WAIT, Array, Record, Scene
from uavmec_gym._core.scene import SceneArrays, scene_of, trade_in, trade_left
from uavmec_gym.policies._baselines import demand_flight_kernel
from uavmec_gym.policies._planning import options, patience, rents, search, survey, worth
from uavmec_gym.policies._planning.stock import open_stock

_steer = compiled(demand_flight_kernel.steer)


class Ledger(NamedTuple):
    """Working arrays."""

    stock: Array  # (servers,) what is still free
    loads: Array  # (servers,)
    rents: Array  # (servers,)
    joule_prices: Array  # (servers,) zeros, unless `price_energy` sets them
    undecided: Array  # (devices,) indices; the first few count
    options: Array  # (devices, servers, 3) the best `search.Option` of each pair
    velocity_mps: Array  # (UAVs,)
    supply_ghz: Array  # this and the rest are those of a `Survey`
    gain: Array
    target: Array


def new_ledger(devices: int, servers: int, uavs: int) -> Ledger:
    """Return room for one world."""
    return Ledger(
        np.zeros(servers, SERVER),
        np.zeros(servers),
        np.zeros(servers, search.RENTS),
        np.zeros(servers),
        np.zeros(devices, np.int64),
        np.zeros((devices, servers, len(search.Option._fields))),
        np.zeros(uavs, POINT),
        *survey.new_survey(devices, uavs),
    )


@kernel
def _rate_server(arrays: SceneArrays, factors: Array, book: Ledger, count: int, j: int) -> None:
    """Find the best option at server j for each undecided task, unless it is better off local."""
    scene, rent = scene_of(arrays), book.rents[j]
    rent.fair_ghz = rents.fair_ghz(scene, factors[0], book.stock, j, book.undecided[:count])
    for i in book.undecided[:count]:
        device, trade = scene.devices[i], trade_left(scene, book.stock, i, j)
        if factors[0].is_second:
            best = search.fitted_option(scene.rules, device, trade, book.stock[j], rent)
        else:
            best = search.best_option(scene.rules, device, trade, book.stock[j], rent)
        is_compared = best.net > 0 or scene.rules.task_must_run
        local = search.local_gain(scene.rules, device) if is_compared else math.nan
        if factors[0].is_second:
            if math.isnan(local) and patience.later_gain(scene.rules, device) > 0:
                local = patience.later_gain(scene.rules, device)
            local_s = device.gigacycles / device.cpu_ghz
            local -= rent.device_s * search.due_s(scene.rules, rent.left_s, local_s)
        else:
            local -= rent.device_s * device.gigacycles / device.cpu_ghz
        book.options[i, j, 0] = -math.inf if local > best.net else best.net
        # A task that must run cannot be missed instead.
        must_run = scene.rules.task_must_run and not math.isnan(local)
        if must_run or (factors[0].is_second and local > 0):
            book.options[i, j, 0] -= local
        book.options[i, j, 1], book.options[i, j, 2] = best.cpu_ghz, best.kept_share


@inline
def _best_pair(book: Ledger, count: int) -> tuple[int, int]:
    """Return the place in `undecided`, and the server, of the best option above zero."""
    best, best_net = (NONE, NONE), 0.0
    for at in range(count):
        for j in range(len(book.stock)):
            if book.options[book.undecided[at], j, 0] > best_net:
                best, best_net = (at, j), book.options[book.undecided[at], j, 0]
    return best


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
    scene, count = scene_of(arrays), 0
    for i in range(len(scene.devices)):
        book.undecided[count] = i
        count += scene.devices[i].queue_length > 0
    if count == 0:
        return
    if factors[0].is_second:
        worth.learn(arrays, book.undecided[:count], book.stock, book.rents, memory)
    open_stock(scene.servers, book.stock)
    options.measure_loads(scene, book.loads)
    for j in range(len(book.stock)):
        server, load, rent = book.stock[j], book.loads[j], book.rents[j]
        if factors[0].is_second:
            later = rents.expected(scene.rules, server, memory[j])
            rents.set_all_rents(scene.rules, factors[0], server, load, later, rent)
            rent.left_s = scene.clock.slots_left * scene.rules.slot_s
        else:
            rents.set_rents(scene.rules, factors[0], server, load, rent)
        rent.joule = book.joule_prices[j]
        _rate_server(arrays, factors, book, count, j)
    at, j = _best_pair(book, count)
    while at != NONE:
        i = book.undecided[at]
        price_share = search.price_share(scene.rules, trade_in(scene, i, j))
        terms = (book.options[i, j, 1], price_share, book.options[i, j, 2])
        options.take(scene, book.stock, i, j, terms, action)
        count -= 1
        book.undecided[at] = book.undecided[count]
        _rate_server(arrays, factors, book, count, j)
        at, j = _best_pair(book, count)
    for i in book.undecided[:count]:
        layout.write_place(scene.rules, action, i, _fallback(scene, factors[0], book.stock, i))


@entry
def fly(arrays: SceneArrays, factors: Array, memory: Array, book: Ledger, action: Array) -> None:
    """Write the velocities into an action."""
    found = survey.Survey(book.supply_ghz, book.gain, book.target)
    _steer(arrays, factors, book.joule_prices, memory, found, book.velocity_mps)
    for u in range(len(book.velocity_mps)):
        layout.write_velocity(arrays.rules[0], action, u, book.velocity_mps[u])
