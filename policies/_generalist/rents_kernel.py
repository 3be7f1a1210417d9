"""What a server charges the tasks of one slot, as the servers' network has it."""

import math

from uavmec_gym._core.geometry import destination, length, position
from uavmec_gym._core.jit import inline, kernel
from uavmec_gym._core.records import Array, Record
from uavmec_gym._core.scene import SceneArrays, scene_of
from uavmec_gym.policies._generalist import network
from uavmec_gym.policies._generalist.desk import (
    CHANNEL_LOADS,
    FEES,
    LOADS,
    Desk,
    budget_w,
    energy_features,
    joule_price,
    kind_of_objective,
)
from uavmec_gym.policies._generalist.network import log_of
from uavmec_gym.policies._planning import rents
from uavmec_gym.policies._planning.moves import cruise_saving_w


@kernel
def price_server(
    arrays: SceneArrays,
    factors: Array,
    weights: Array,
    memory: Array,
    desk: Desk,
    j: int,
    count: int,
) -> None:
    """Set a server's rents and fee, with `count` tasks still to be placed."""
    rules, clock, server = arrays.rules[0], arrays.clock[0], desk.stock[j]
    load, rent, out = desk.by_server[LOADS, j], desk.rents[j], desk.outputs[-1]
    later = rents.expected(rules, server, memory[j])
    core_load, channel_load = rents.other_loads(rules, server, load, later)
    tasks_per_s = load * server.cpu_ghz / rules.mean_gigacycles
    left_s = clock.slots_left * rules.slot_s
    utility_part, costs = kind_of_objective(rules)
    has_battery, shortage = energy_features(rules, clock, server)
    saved_w = cruise_saving_w(rules) if has_battery else 0.0
    left_m = left_s * rules.uav_max_speed_mps
    features = (
        1.0,
        utility_part,
        costs,
        utility_part * rules.has_market * (4 * server.weight - 2),
        log_of(server.cpu_ghz * rules.mean_deadline_s / rules.mean_gigacycles / 12),
        2 * server.free_ghz / server.cpu_ghz - 1,
        2 / max(server.idle_cores, 1.0),
        2 * server.idle_cores / server.cores - 1,
        log_of(load),
        log_of(core_load),
        channel_load,
        1 / max(server.idle_channels, 1.0),
        has_battery,
        shortage,
        has_battery * log_of(tasks_per_s / rents.tasks_per_server_s(rules)),
        has_battery * (2 * clock.slots_left / rules.slots - 1),
        2 * math.exp(-left_s / rules.mean_deadline_s),
        (count - 1) / rules.server_count,
        1 - server.is_uav,
        1.0 * rules.task_divisible,
        has_battery * 2 * server.is_uav * saved_w / budget_w(rules, clock, server, saved_w),
        has_battery * 4 * length(destination(server) - position(server)) / left_m,
    )
    network.run(network.SERVERS, weights, features, desk.units, out)
    worth = later.worth
    rents.set_all_rents(rules, factors[0], server, load, later, rent)
    rent.ghz_s *= math.exp(out[0])
    rent.core_s *= math.exp(out[1])
    rent.channel_s *= math.exp(out[2])
    rent.device_s *= math.exp(out[3])
    is_held = rules.carries_over and not server.has_queue
    rent.crowding_s = 0.02 * worth * tasks_per_s * math.exp(out[4]) if is_held else 0.0
    rent.fair_ghz = rents.fair_ghz(
        scene_of(arrays), factors[0], desk.stock, j, desk.undecided[:count]
    )
    rent.joule = joule_price(rules, clock, factors[0], server, memory[j], saved_w, out[5])
    desk.by_server[FEES, j] = 0.05 * worth * out[6] if is_held else 0.0
    desk.by_server[CHANNEL_LOADS, j], rent.left_s = channel_load, 0.0
    if factors[0].is_second:
        rent.left_s = left_s
        # A server that meets more than its share of the tasks has more to earn by its energy.
        rent.joule *= max(tasks_per_s / rents.tasks_per_server_s(rules), 1.0)
        desk.by_server[FEES, j] *= _fee_due(rules, load, channel_load)


@inline
def _fee_due(rules: Record, load: float, channel_load: float) -> float:
    """Return the share of a fee that is due: none if CPU is plentiful, or channels bind first."""
    lasting = math.exp(-rules.slot_s / rules.mean_deadline_s) * max(1 - channel_load, 0.0)
    return min(2 * load, 1.0) * lasting
