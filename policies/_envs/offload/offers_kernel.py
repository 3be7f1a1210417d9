"""The present task's deal at every server: by bargaining, or by a scenario's objective."""

import math
from typing import NamedTuple

import numpy as np

from uavmec_gym._core import admission, objective, utility
from uavmec_gym._core.jit import entry, inline, spliced
from uavmec_gym._core.records import Array, Record, Scene
from uavmec_gym._core.scene import scene_of, trade_in
from uavmec_gym.policies._baselines.greedy_kernel import price_energy
from uavmec_gym.policies._batches.scenes import Scenes, arrays_in
from uavmec_gym.policies._envs.offload.rounds_kernel import (
    Table,
    open_round,
    present,
    present_device,
)
from uavmec_gym.policies._planning import options, rents, search
from uavmec_gym.policies._planning.deals import local_utility, settle, usable_for
from uavmec_gym.policies._tjcct.bargaining_kernel import bargain


class Prices(NamedTuple):
    """What `lyapunov` would charge in each world for the things that a task holds and spends."""

    are_used: bool  # else deals are bargained
    factors: Array
    is_first: Array  # (worlds,) set from a reset until the first slot is priced
    queues: Array  # (worlds, servers)
    rents: Array  # (worlds, servers)
    room: Array  # (worlds, servers)


@spliced
def _clear_offers(table: Table, b: int) -> None:
    table.deals[b].view(np.float64)[:] = 0.0
    table.kept_shares[b][:] = 0.0
    table.local[b] = math.nan


@entry
def offer_bargains(scenes: Scenes, table: Table, seen: Array, worlds: Array, _row: int) -> int:
    """Bargain as TJCCT does, for whole tasks, and show the deals."""
    for b in worlds:
        _clear_offers(table, b)
        if table.waiting[b]:
            scene, i = scene_of(arrays_in(scenes, b)), present_device(table, b)
            for j in range(len(scene.servers)):
                trade, server = trade_in(scene, i, j), scene.servers[j]
                cpu_ghz, price_per_ghz = bargain(trade, usable_for(trade, server))
                settle(trade, server, cpu_ghz, price_per_ghz, table.deals[b, j])
            table.local[b] = local_utility(scene.rules, scene.devices[i])
        present(scenes, table, seen[b], b)
    return 0


@entry
def open_slots(
    scenes: Scenes, table: Table, prices: Prices, observations: Array, actions: Array, worlds: Array
) -> None:
    """Begin a slot, and set its rents. Energy must be priced in every slot."""
    for b in worlds:
        open_round(scenes, table, observations[b], actions[b], b)
        if not prices.are_used:
            continue
        arrays, charged, room = arrays_in(scenes, b), prices.rents[b], prices.room[b]
        price_energy(arrays, prices.factors, prices.queues[b], prices.is_first[b], room)
        prices.is_first[b] = False
        for j in range(len(room)):
            charged[j].joule = room[j]
        if table.waiting[b]:
            scene = scene_of(arrays)
            options.measure_loads(scene, room)
            for j in range(len(room)):
                server = scene.servers[j]
                rents.set_rents(scene.rules, prices.factors[0], server, room[j], charged[j])


@inline
def _write_deal(scene: Scene, i: int, j: int, option: search.Option, deal: Record) -> None:
    """Write an option as a deal, whose two utilities are the two sides of its gain."""
    rules, device = scene.rules, scene.devices[i]
    trade = admission.split_trade(scene, i, j, option.kept_share)
    floor, ceiling = utility.allowed_prices(trade, option.cpu_ghz)
    deal.cpu_ghz, deal.price_share = option.cpu_ghz, search.price_share(rules, trade)
    deal.price_per_ghz = ceiling if deal.price_share else floor
    effect = objective.weighed_effect(rules, trade, deal.cpu_ghz, deal.price_per_ghz)
    deal.server_utility = utility.server_utility(objective.weighted_utility(rules, effect.terms))
    deal.server_utility += objective.other_terms(rules, device, effect)[1]
    deal.device_utility = objective.gain(rules, device, effect) - deal.server_utility
    deal.server_energy_j = effect.server_j


@entry
def offer_best(
    scenes: Scenes, table: Table, prices: Prices, seen: Array, worlds: Array, _row: int
) -> int:
    """Show each server's best CPU and split by the objective, net of its rents."""
    for b in worlds:
        _clear_offers(table, b)
        if table.waiting[b]:
            scene, i = scene_of(arrays_in(scenes, b)), present_device(table, b)
            rules, device = scene.rules, scene.devices[i]
            for j in range(len(scene.servers)):
                whole, server = trade_in(scene, i, j), scene.servers[j]
                rent, undecided = prices.rents[b, j], table.turns[b, : table.waiting[b]]
                rent.fair_ghz = rents.fair_ghz(
                    scene, prices.factors[0], scene.servers, j, undecided
                )
                option = search.best_option(rules, device, whole, server, rent)
                if option.cpu_ghz > 0:
                    _write_deal(scene, i, j, option, table.deals[b, j])
                    table.kept_shares[b, j] = option.kept_share
            table.local[b] = search.local_gain(rules, device)
        present(scenes, table, seen[b], b)
    return 0
