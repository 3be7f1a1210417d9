"""Most joint utility first, net of what the CPU could earn from later tasks."""

import math
from typing import NamedTuple

from uavmec_gym._core import action as layout
from uavmec_gym._core.jit import entry, inline, kernel
from uavmec_gym._core.records import DROP, LOCAL, NONE, WAIT, Array, Scene
from uavmec_gym._core.scene import SceneArrays, scene_of, trade_in
from uavmec_gym.policies._planning import options
from uavmec_gym.policies._planning.deals import local_utility
from uavmec_gym.policies._planning.stock import open_stock


class Ledger(NamedTuple):
    """Working arrays."""

    stock: Array  # (servers,) what is still free
    loads: Array  # (servers,)
    undecided: Array  # (devices,) indices; the first few count
    net: Array  # (devices, servers) the best option's utility, less the rent
    cpu_ghz: Array  # (devices, servers) that option's CPU


@kernel
def _rate_server(arrays: SceneArrays, book: Ledger, count: int, j: int) -> None:
    """Find the best option at server j for each undecided task."""
    scene = scene_of(arrays)
    server, rent = book.stock[j], options.rent(scene.rules, book.stock[j], book.loads[j])
    for i in book.undecided[:count]:
        trade = trade_in(scene, i, j)
        book.net[i, j] = -math.inf
        local = local_utility(scene.rules, scene.devices[i])
        for level in options.LEVELS:
            cpu_ghz, value, _ = options.appraise(trade, server, level * server.free_ghz)
            if cpu_ghz > 0:
                net = value - rent * options.held_ghz_s(scene.rules, trade, cpu_ghz)
                if net > book.net[i, j] and not local > net:
                    book.net[i, j], book.cpu_ghz[i, j] = net, cpu_ghz


@inline
def _best_pair(book: Ledger, count: int) -> tuple[int, int]:
    """Return the place in `undecided`, and the server, of the best option above zero."""
    best, best_net = (NONE, NONE), 0.0
    for at in range(count):
        for j in range(len(book.stock)):
            if book.net[book.undecided[at], j] > best_net:
                best, best_net = (at, j), book.net[book.undecided[at], j]
    return best


@inline
def _fallback(scene: Scene, i: int) -> int:
    """Return what a task does that no server takes: it never holds up a later one."""
    device = scene.devices[i]
    if local_utility(scene.rules, device) > 0:
        return LOCAL
    return DROP if device.queue_length > 1 else WAIT


@entry
def decide(arrays: SceneArrays, book: Ledger, action: Array) -> None:
    """Write every task's choice into an action of zeros."""
    scene, count = scene_of(arrays), 0
    for i in range(len(scene.devices)):
        book.undecided[count] = i
        count += scene.devices[i].queue_length > 0
    if count == 0:
        return
    open_stock(scene.servers, book.stock)
    options.measure_loads(scene, book.loads)
    for j in range(len(book.stock)):
        _rate_server(arrays, book, count, j)
    at, j = _best_pair(book, count)
    while at != NONE:
        i = book.undecided[at]
        options.take(scene, book.stock, i, j, book.cpu_ghz[i, j], action)
        count -= 1
        book.undecided[at] = book.undecided[count]
        _rate_server(arrays, book, count, j)
        at, j = _best_pair(book, count)
    for i in book.undecided[:count]:
        layout.write_choice(
            layout.device_row(scene.rules, action, i), _fallback(scene, i), 0.0, 0.0
        )
