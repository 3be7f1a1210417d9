"""TJCCT and its variants for many worlds: the kernels of their parts, in the order of `act`."""

from typing import NamedTuple

from uavmec_gym._core import action as layout
from uavmec_gym._core.jit import entry, spliced
from uavmec_gym._core.records import Array
from uavmec_gym._core.scene import SceneArrays
from uavmec_gym.policies._baselines import best_response_kernel, pricing_kernel
from uavmec_gym.policies._batches.scenes import FLIGHT, TASKS, Call, Scenes, arrays_in, show
from uavmec_gym.policies._planning.moves import velocity_to
from uavmec_gym.policies._tjcct import (
    bargaining_kernel,
    flight_kernel,
    matching_kernel,
    method_kernel,
)

BARGAINING, EQUAL_SHARES, POSTED_PRICES = range(3)


class State(NamedTuple):
    """The choice of parts, then each world's memory, then each thread's working arrays."""

    allocation: int
    matches: bool  # else tasks play best responses
    optimises_flight: bool  # else UAVs fly straight
    local_first: bool

    is_first: Array
    posted: Array  # (worlds, servers)
    luck: Array  # (worlds, devices) the next draws for best responses
    needs_luck: Array  # (worlds,) set when those are used
    started: Array  # (worlds, room) what UAVs started in this epoch
    started_count: Array

    places: Array
    assigned: Array
    order: Array
    seeking: Array
    by_device: Array  # (threads, 2, devices) local utilities, and scores to sort by
    by_pair: Array  # (threads, 3, devices, servers) CPU and price offered, and beliefs
    by_server: Array  # (threads, 2, servers) more beliefs
    deals: Array
    stock: Array
    report: Array
    los: Array  # (threads, room)
    points: Array
    values: Array


@spliced
def _assign(arrays: SceneArrays, state: State, row: int, b: int) -> None:
    deals, local_utility, assigned = state.deals[row], state.by_device[row, 0], state.assigned[row]
    method_kernel.settle_offers(
        arrays, state.seeking[row], state.by_pair[row, 0], state.by_pair[row, 1], deals
    )
    if state.matches:
        scores = state.by_device[row, 1]
        matching_kernel.match(arrays, deals, local_utility, assigned, state.order[row], scores)
    else:
        tasks, demand_ghz = state.by_server[row, 0], state.by_server[row, 1]
        beliefs = best_response_kernel.Beliefs(state.by_pair[row, 2], tasks, demand_ghz)
        best_response_kernel.play(
            arrays.servers, deals, local_utility, state.luck[b], beliefs, assigned
        )
        state.needs_luck[b] = True
    method_kernel.adopt(assigned, state.seeking[row], len(arrays.servers), state.places[row])


@spliced
def _decide_tasks(arrays: SceneArrays, state: State, row: int, b: int, action: Array) -> int:
    places, seeking = state.places[row], state.seeking[row]
    seekers = method_kernel.sort_out_local(
        arrays, state.local_first, places, seeking, state.by_device[row, 0]
    )
    cpu_ghz, price_per_ghz = state.by_pair[row, 0], state.by_pair[row, 1]
    if state.allocation == POSTED_PRICES:
        pricing_kernel.post_prices(arrays, state.posted[b], seeking, cpu_ghz, price_per_ghz)
    elif seekers and state.allocation == EQUAL_SHARES:
        pricing_kernel.share_equally(arrays, seeking, cpu_ghz, price_per_ghz)
    elif seekers:
        bargaining_kernel.bargain_all(arrays, seeking, cpu_ghz, price_per_ghz)
    if seekers:
        _assign(arrays, state, row, b)
    room = state.started[b, state.started_count[b] :]
    order, scores = state.order[row], state.by_device[row, 1]
    return method_kernel.commit(
        arrays, places, state.deals[row], state.stock[row], order, scores, room, action
    )


@spliced
def _watch_tasks(arrays: SceneArrays, state: State, row: int, b: int, action: Array) -> int:
    """Note what someone else's action starts. Flight reads nothing that this takes from servers."""
    order, room = state.order[row], state.started[b, state.started_count[b] :]
    for i in range(len(order)):
        order[i] = i
    return method_kernel.preview(
        arrays, action, order, state.by_device[row, 1], state.report[row], room
    )


@spliced
def _fly(arrays: SceneArrays, state: State, row: int, b: int, action: Array) -> None:
    rules, count = arrays.rules[0], state.started_count[b] * state.optimises_flight
    step = flight_kernel.Step(
        arrays.rules,
        arrays.clock,
        arrays.servers[rules.station_count :],
        state.started[b, :count],
        state.los[row, :count],
        state.points[row],
        state.values[row],
    )
    flight_kernel.begin(step)
    flight_kernel.search(step)
    for u in range(len(step.uavs)):
        layout.write_velocity(rules, action, u, velocity_to(rules, step.uavs[u], step.points[u]))


@entry
def decide(scenes: Scenes, state: State, call: Call, worlds: Array, row: int) -> int:
    """Decide for one thread's worlds."""
    arrays = arrays_in(scenes, row)
    for b in worlds:
        if not show(scenes, arrays, call.observations[b]):
            return 1
        if state.is_first[b] or arrays.clock[0].slot == 0:
            state.is_first[b], state.started_count[b] = False, 0
            state.posted[b] = pricing_kernel.FIRST_POSTED_SHARE * arrays.rules[0].max_price_per_ghz
        if call.wanted & TASKS:
            state.started_count[b] += _decide_tasks(arrays, state, row, b, call.actions[b])
        else:
            state.started_count[b] += _watch_tasks(arrays, state, row, b, call.actions[b])
        if arrays.clock[0].slots_to_move == 0:
            if call.wanted & FLIGHT:
                _fly(arrays, state, row, b, call.actions[b])
            state.started_count[b] = 0
    return 0
