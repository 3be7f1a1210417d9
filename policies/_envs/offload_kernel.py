"""One task's deals at every server, for `UAVMEC-Offload-v0`."""

from uavmec_gym._core import admission, utility
from uavmec_gym._core.jit import entry
from uavmec_gym._core.records import LOCAL, Array
from uavmec_gym._core.scene import SceneArrays, scene_of, trade_in
from uavmec_gym.policies._planning.deals import local_utility, settle, usable_for
from uavmec_gym.policies._tjcct.bargaining_kernel import bargain


@entry
def bargain_for(arrays: SceneArrays, i: int, deals: Array) -> float:
    """Fill one task's zeroed deals, and return its local utility or NaN."""
    scene = scene_of(arrays)
    for j in range(len(scene.servers)):
        trade, server = trade_in(scene, i, j), scene.servers[j]
        cpu_ghz, price_per_ghz = bargain(trade, usable_for(trade, server))
        settle(trade, server, cpu_ghz, price_per_ghz, deals[j])
    return local_utility(scene.rules, scene.devices[i])


@entry
def take_deal(arrays: SceneArrays, i: int, place: int, deals: Array, terms: Array) -> None:
    """Reserve one of a task's deals, or its own CPU, and write the terms of its utility."""
    scene = scene_of(arrays)
    if place == LOCAL:
        found = utility.local_terms(scene.rules, scene.devices[i])
    else:
        deal = deals[place]
        found = utility.trade_terms(trade_in(scene, i, place), deal.cpu_ghz, deal.price_per_ghz)
        admission.reserve(scene.servers[place], deal.cpu_ghz, deal.server_energy_j)
    for index in range(len(terms)):
        terms[index] = found[index]
