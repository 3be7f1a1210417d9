"""Between the shared network's discrete choices and the actions of `UAVMEC-v0`.

A device's choice is wait, drop, local, or a server at one of the CPU levels. A UAV's is a move.
"""

import math

from uavmec_gym._core import action as layout
from uavmec_gym._core.geometry import scaled
from uavmec_gym._core.jit import entry, inline, spliced
from uavmec_gym._core.records import DROP, LOCAL, WAIT, Array, Scene
from uavmec_gym._core.scene import SceneArrays, load, scene_of, trade_left
from uavmec_gym._core.sorting import sort_best_first
from uavmec_gym.policies._learned.shared import appraisal
from uavmec_gym.policies._learned.shared.appraisal import Prices
from uavmec_gym.policies._learned.shared.features import LEVELS, Desk
from uavmec_gym.policies._planning import options, search, survey
from uavmec_gym.policies._planning.deals import can_start_locally, usable_ghz
from uavmec_gym.policies._planning.moves import COMPASS
from uavmec_gym.policies._planning.stock import open_stock

OWN_CHOICES = -WAIT  # wait, drop and local come before the servers' levels


@inline
def _open(scene: Scene, desk: Desk, prices: Prices | None) -> None:
    open_stock(scene.servers, desk.stock)
    if prices is not None:
        options.measure_loads(scene, desk.loads)
        appraisal.set_prices(scene, desk.stock, desk.loads, prices)


@inline
def _appraise(
    scene: Scene, stock: Array, prices: Prices | None, i: int, choice: int
) -> tuple[int, float, tuple[float, float, float]]:
    """Return a choice's server, worth and terms, with what the stock still holds."""
    j, level = divmod(choice - OWN_CHOICES, LEVELS)
    trade = trade_left(scene, stock, i, j)
    if prices is None:
        asked_ghz = options.LEVELS[level] * usable_ghz(scene.servers[j])
        cpu_ghz, value, _ = options.appraise(trade, stock[j], asked_ghz)
        return j, value, (cpu_ghz, 1.0 * options.dear_is_better(trade), 0.0)
    net, cpu_ghz, kept = appraisal.option_at(scene, stock, prices, i, j, level)
    return j, net, (cpu_ghz, search.price_share(scene.rules, trade), kept)


@spliced
def _enact_tasks(
    scene: Scene, desk: Desk, prices: Prices | None, choices: Array, action: Array
) -> None:
    """Admit the offloading choices by falling utility. One that no longer fits waits."""
    count, order, values = 0, desk.task_server, desk.task_net
    for i in range(len(scene.devices)):
        place = choices[i] + WAIT
        if not scene.devices[i].queue_length:
            continue
        if place >= 0:
            order[count], values[i] = i, _appraise(scene, desk.stock, prices, i, choices[i])[1]
            count += 1
        elif place == DROP or (place == LOCAL and can_start_locally(scene.devices[i])):
            layout.write_place(scene.rules, action, i, place)
    sort_best_first(order[:count], values)
    for i in order[:count]:
        j, _, terms = _appraise(scene, desk.stock, prices, i, choices[i])
        if terms[0] > 0:
            options.take(scene, desk.stock, i, j, terms, action)


def _enact(
    arrays: SceneArrays,
    desk: Desk,
    prices: Prices | None,
    observations: Array,
    rules: Array,
    kinds: Array,
    choices: Array,
    actions: Array,
) -> bool:
    """Write each observation's choices, the devices' and then the UAVs', into actions of zeros.

    Returns False for an observation outside the box.
    """
    for b in range(len(observations)):
        arrays.rules[0] = rules[kinds[b]]
        if not load(arrays, desk.units, observations[b], observations[b, :0]):
            return False
        scene = scene_of(arrays)
        _open(scene, desk, prices)
        _enact_tasks(scene, desk, prices, choices[b], actions[b])
        for u in range(scene.rules.uav_count if scene.clock.slots_to_move == 0 else 0):
            move = choices[b, len(scene.devices) + u]
            if move < survey.SECTORS:
                velocity_mps = scaled(COMPASS[move], scene.rules.uav_max_speed_mps)
                layout.write_velocity(scene.rules, actions[b], u, velocity_mps)
    return True


@inline
def _nearest_level(
    scene: Scene, stock: Array, prices: Prices | None, i: int, j: int, cpu_ghz: float
) -> int:
    if prices is None:
        share = cpu_ghz / max(scene.servers[j].free_ghz, 1e-9)
        return int(0.5 - math.log2(min(share, 1.0))) if share > options.LEVELS[-1] else LEVELS - 1
    nearest, least_ghz = appraisal.PLAIN, math.inf
    for step in range(LEVELS):
        level = (appraisal.PLAIN + step) % LEVELS  # so that the plain one wins a tie
        gap_ghz = abs(appraisal.option_at(scene, stock, prices, i, j, level).cpu_ghz - cpu_ghz)
        if gap_ghz < least_ghz:
            nearest, least_ghz = level, gap_ghz
    return nearest


@inline
def _nearest_choice(scene: Scene, stock: Array, prices: Prices | None, i: int, row: Array) -> int:
    place = layout.next_choice(scene.rules, row, WAIT)
    if place < 0:
        return place - WAIT
    cpu_ghz = layout.cpu_share(row) * scene.servers[place].cpu_ghz
    return OWN_CHOICES + place * LEVELS + _nearest_level(scene, stock, prices, i, place, cpu_ghz)


def _label(
    arrays: SceneArrays,
    desk: Desk,
    prices: Prices | None,
    observations: Array,
    rules: Array,
    kinds: Array,
    choices: Array,
    actions: Array,
) -> bool:
    """Write the choices that come nearest to any actions. Returns False outside the box."""
    for b in range(len(observations)):
        arrays.rules[0] = rules[kinds[b]]
        if not load(arrays, desk.units, observations[b], observations[b, :0]):
            return False
        scene, devices = scene_of(arrays), len(arrays.devices)
        _open(scene, desk, prices)
        for i in range(devices):
            row = layout.device_row(scene.rules, actions[b], i)
            choices[b, i] = _nearest_choice(scene, desk.stock, prices, i, row)
        for u in range(scene.rules.uav_count):
            move = scaled(layout.velocity_mps(scene.rules, actions[b], u), scene.rules.epoch_s)
            choices[b, devices + u] = survey.move_toward(scene.rules, move)
    return True


enact, enact_at_prices = entry(_enact), entry(_enact)  # an entry has one signature
label, label_at_prices = entry(_label), entry(_label)
