"""Deferred acceptance between tasks and servers."""

import math

from uavmec_gym._core import utility
from uavmec_gym._core.jit import entry, inline
from uavmec_gym._core.records import LOCAL, WAIT, Array, Scene
from uavmec_gym._core.scene import SceneArrays, scene_of, trade_in
from uavmec_gym._core.sorting import sort_best_first
from uavmec_gym.policies._planning.deals import is_safe, places_left, usable_ghz


@inline
def _next_proposal(deals: Array, local_utility: float, refused_by: int) -> int:
    """Return a task's best place that ranks after the server that refused it, if one did."""
    limit = math.inf if refused_by == WAIT else deals[refused_by].device_utility
    best, best_utility = (LOCAL, local_utility) if local_utility > 0 else (WAIT, -math.inf)
    for j in range(len(deals)):
        value = deals[j].device_utility
        is_later = value < limit or (value == limit and j > refused_by)
        if deals[j].cpu_ghz > 0 and is_later and value > best_utility:
            best, best_utility = j, value
    return best


@inline
def _keep_what_fits(scene: Scene, j: int, deals: Array, places: Array, proposers: Array) -> bool:
    """Keep each of the sorted proposers that still fits. Returns whether any was refused."""
    server, any_refused = scene.servers[j], False
    room = server.idle_channels if server.has_queue else places_left(server)
    free_ghz, spare_j, backlog_s = usable_ghz(server), 1000 * server.spare_kj, server.backlog_s
    for i in proposers:
        deal, trade = deals[i, j], utility.behind(trade_in(scene, i, j), backlog_s)
        has_cpu = is_safe(trade, deal.cpu_ghz) if server.has_queue else deal.cpu_ghz <= free_ghz
        if room >= 1 and has_cpu and deal.server_energy_j <= spare_j:
            room -= 1
            free_ghz -= deal.cpu_ghz
            spare_j -= deal.server_energy_j
            backlog_s = utility.service_s(trade, deal.cpu_ghz) if server.has_queue else 0.0
        else:
            # Stored below `WAIT`, so that the next server hears of it only in the next round.
            places[i] = WAIT - 1 - j
            any_refused = True
    return any_refused


@entry
def match(
    arrays: SceneArrays,
    deals: Array,
    local_utility: Array,
    places: Array,
    order: Array,
    scores: Array,
) -> None:
    """Write each task's place. Tasks propose by their own utility, servers rank by theirs.

    Paper: Algorithm 2. A device offers only its oldest task.
    """
    for i in range(len(places)):
        places[i] = _next_proposal(deals[i], local_utility[i], WAIT)
    any_refused = True
    while any_refused:
        any_refused = False
        for j in range(len(arrays.servers)):
            count = 0
            for i in range(len(places)):
                if places[i] == j:
                    order[count], scores[i] = i, deals[i, j].server_utility
                    count += 1
            sort_best_first(order[:count], scores)
            any_refused |= _keep_what_fits(scene_of(arrays), j, deals, places, order[:count])
        for i in range(len(places)):
            if places[i] < WAIT:
                places[i] = _next_proposal(deals[i], local_utility[i], WAIT - 1 - places[i])
