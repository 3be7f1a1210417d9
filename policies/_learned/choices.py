"""Between the shared network's discrete choices and the actions of `UAVMEC-v0`.

A device's choice is wait, drop, local, or a server at one of the CPU levels. A UAV's is a move.
"""

import math

from uavmec_gym._core import action as layout
from uavmec_gym._core.geometry import scaled
from uavmec_gym._core.jit import compiled, entry, inline, spliced
from uavmec_gym._core.records import DROP, LOCAL, WAIT, Array, Scene
from uavmec_gym._core.scene import SceneArrays, load, scene_of, trade_in
from uavmec_gym._core.sorting import sort_best_first
from uavmec_gym.policies._learned.features import LEVELS, Desk
from uavmec_gym.policies._planning import options, survey
from uavmec_gym.policies._planning.deals import can_start_locally, usable_ghz
from uavmec_gym.policies._planning.moves import COMPASS
from uavmec_gym.policies._planning.stock import open_stock

OWN_CHOICES = -WAIT  # wait, drop and local come before the servers' levels
_load = compiled(load)


@inline
def _appraise(scene: Scene, stock: Array, i: int, choice: int) -> tuple[int, float, float]:
    """Return a choice's server, and its CPU and utility with what the stock still holds."""
    j, level = divmod(choice - OWN_CHOICES, LEVELS)
    asked_ghz = options.LEVELS[level] * usable_ghz(scene.servers[j])
    cpu_ghz, value, _ = options.appraise(trade_in(scene, i, j), stock[j], asked_ghz)
    return j, cpu_ghz, value


@spliced
def _enact_tasks(scene: Scene, desk: Desk, choices: Array, action: Array) -> None:
    """Admit the offloading choices by falling utility. One that no longer fits waits."""
    count, order, values = 0, desk.task_server, desk.task_net
    for i in range(len(scene.devices)):
        place = choices[i] + WAIT
        if not scene.devices[i].queue_length:
            continue
        if place >= 0:
            order[count], values[i] = i, _appraise(scene, desk.stock, i, choices[i])[2]
            count += 1
        elif place == DROP or (place == LOCAL and can_start_locally(scene.devices[i])):
            layout.write_place(scene.rules, action, i, place)
    sort_best_first(order[:count], values)
    for i in order[:count]:
        j, cpu_ghz, _ = _appraise(scene, desk.stock, i, choices[i])
        if cpu_ghz > 0:
            price_share = 1.0 * options.dear_is_better(trade_in(scene, i, j))
            options.take(scene, desk.stock, i, j, (cpu_ghz, price_share, 0.0), action)


@entry
def enact(
    arrays: SceneArrays,
    desk: Desk,
    observations: Array,
    rules: Array,
    kinds: Array,
    choices: Array,
    actions: Array,
) -> None:
    """Write each observation's choices, the devices' and then the UAVs', into actions of zeros."""
    for b in range(len(observations)):
        arrays.rules[0] = rules[kinds[b]]
        _load(arrays, desk.units, observations[b], observations[b, :0])
        scene = scene_of(arrays)
        open_stock(scene.servers, desk.stock)
        _enact_tasks(scene, desk, choices[b], actions[b])
        for u in range(scene.rules.uav_count if scene.clock.slots_to_move == 0 else 0):
            move = choices[b, len(scene.devices) + u]
            if move < survey.SECTORS:
                velocity_mps = scaled(COMPASS[move], scene.rules.uav_max_speed_mps)
                layout.write_velocity(scene.rules, actions[b], u, velocity_mps)


@inline
def _nearest_choice(scene: Scene, row: Array) -> int:
    place = layout.next_choice(row, WAIT)
    if place < 0:
        return place - WAIT
    server = scene.servers[place]
    share = layout.cpu_share(row) * server.cpu_ghz / max(server.free_ghz, 1e-9)
    halvings = -math.log2(min(max(share, options.LEVELS[-1]), 1.0))
    return OWN_CHOICES + place * LEVELS + int(halvings + 0.5)


@entry
def label(arrays: SceneArrays, action: Array, choices: Array) -> None:
    """Write the choices that come nearest to any action."""
    scene = scene_of(arrays)
    rules, devices = scene.rules, len(scene.devices)
    for i in range(devices):
        choices[i] = _nearest_choice(scene, layout.device_row(rules, action, i))
    for u in range(rules.uav_count):
        move = scaled(layout.velocity_mps(rules, action, u), rules.epoch_s)
        choices[devices + u] = survey.move_toward(rules, move)
