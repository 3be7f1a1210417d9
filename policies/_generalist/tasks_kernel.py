"""The tasks of one slot: the one that gains most over its fallback starts first."""

from uavmec_gym._core import action as layout
from uavmec_gym._core.jit import entry, inline, kernel
from uavmec_gym._core.records import NONE, Array
from uavmec_gym._core.scene import SceneArrays, scene_of, trade_in, trade_left
from uavmec_gym.policies._generalist import fallbacks_kernel
from uavmec_gym.policies._generalist.desk import FEES, LOADS, Desk
from uavmec_gym.policies._generalist.rents_kernel import price_server
from uavmec_gym.policies._planning import options, search
from uavmec_gym.policies._planning.stock import open_stock
from uavmec_gym.policies._planning.worth import learn


@kernel
def _rate_server(arrays: SceneArrays, desk: Desk, count: int, j: int) -> None:
    scene = scene_of(arrays)
    for i in desk.undecided[:count]:
        trade = trade_left(scene, desk.stock, i, j)
        best = search.fitted_option(
            scene.rules, scene.devices[i], trade, desk.stock[j], desk.rents[j]
        )
        desk.options[i, j, 0] = best.net - desk.by_server[FEES, j]
        desk.options[i, j, 1], desk.options[i, j, 2] = best.cpu_ghz, best.kept_share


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
    if factors[0].is_second:
        learn(arrays, desk.undecided[:count], desk.stock, desk.rents, memory)
    open_stock(scene.servers, desk.stock)
    options.measure_loads(scene, desk.by_server[LOADS])
    for j in range(len(scene.servers)):
        price_server(arrays, factors, weights, memory, desk, j, count)
        _rate_server(arrays, desk, count, j)
    for i in desk.undecided[:count]:
        fallbacks_kernel.weigh(arrays, factors, weights, memory, desk, i, count)
    at, j = _best_pair(desk, count)
    while at != NONE:
        i = desk.undecided[at]
        price_share = search.price_share(scene.rules, trade_in(scene, i, j))
        terms = (desk.options[i, j, 1], price_share, desk.options[i, j, 2])
        options.take(scene, desk.stock, i, j, terms, action)
        count -= 1
        desk.undecided[at] = desk.undecided[count]
        if count:
            price_server(arrays, factors, weights, memory, desk, j, count)
            _rate_server(arrays, desk, count, j)
        at, j = _best_pair(desk, count)
    for i in desk.undecided[:count]:
        place = fallbacks_kernel.place_of(arrays, factors[0], desk, i)
        layout.write_place(scene.rules, action, i, place)
