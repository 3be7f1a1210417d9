"""The tasks of one slot: the one that gains most over its fallback starts first."""

from uavmec_gym._core import action as layout
from uavmec_gym._core.jit import entry, kernel
from uavmec_gym._core.records import NONE, Array
from uavmec_gym._core.scene import SceneArrays, scene_of, trade_left
from uavmec_gym.policies._generalist import fallbacks_kernel
from uavmec_gym.policies._generalist.desk import FEES, LOADS, Desk
from uavmec_gym.policies._generalist.rents_kernel import price_server
from uavmec_gym.policies._planning import search, turns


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


@entry
def decide(
    arrays: SceneArrays, factors: Array, weights: Array, memory: Array, desk: Desk, action: Array
) -> None:
    """Write every task's choice into an action of zeros."""
    scene, servers = scene_of(arrays), (desk.stock, desk.by_server[LOADS], desk.rents)
    count = turns.begin(arrays, factors, memory, desk.undecided, servers)
    for j in range(len(scene.servers) if count else 0):
        price_server(arrays, factors, weights, memory, desk, j, count)
        _rate_server(arrays, desk, count, j)
    for i in desk.undecided[:count]:
        fallbacks_kernel.weigh(arrays, factors, weights, memory, desk, i, count)
    while count:
        undecided = desk.undecided[:count]
        j = turns.start_best(scene, desk.stock, undecided, desk.options, desk.bars, action)
        if j == NONE:
            break
        count -= 1
        if count:
            price_server(arrays, factors, weights, memory, desk, j, count)
            _rate_server(arrays, desk, count, j)
    for i in desk.undecided[:count]:
        place = fallbacks_kernel.place_of(arrays, factors[0], desk, i)
        layout.write_place(scene.rules, action, i, place)
