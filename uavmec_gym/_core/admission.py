"""The rules that decide which of an action's choices are carried out."""

from uavmec_gym._core import action as layout
from uavmec_gym._core import radio, utility
from uavmec_gym._core.jit import inline
from uavmec_gym._core.records import DROP, LOCAL, WAIT, Array, Record, Scene
from uavmec_gym._core.sorting import sort_best_first

_COUNTED_CUT = 1e-5  # of a server's total CPU; smaller cuts are rounding


@inline
def rank_devices(scene: Scene, action: Array, order: Array, best_score: Array) -> int:
    """Move the devices of `order` that ask for something to its front, best first; count them."""
    count = 0
    for i in order:
        if scene.devices[i].queue_length:
            row = layout.device_row(scene.rules, action, i)
            place = layout.next_choice(row, WAIT)
            if place != WAIT:
                order[count], best_score[i] = i, layout.score(row, place)
                count += 1
    sort_best_first(order[:count], best_score)
    return count


@inline
def first_allowed(scene: Scene, i: int, row: Array, report: Record) -> tuple[int, float, float]:
    """Return the place, CPU and price of a device's best allowed choice, and count a refusal.

    Paper: Eq. 22. Its constraints; we also hold the price to its band.
    """
    place, is_first = layout.next_choice(row, WAIT), True
    while place != WAIT and place != DROP:
        if place == LOCAL:
            if _may_run_locally(scene.devices[i], report, is_first):
                break
        else:
            cpu_ghz, price_per_ghz = _offer(scene, i, place, row, report, is_first)
            if cpu_ghz > 0:
                return place, cpu_ghz, price_per_ghz
        place, is_first = layout.next_choice(row, place), False
    return place, 0.0, 0.0


@inline
def _may_run_locally(device: Record, report: Record, is_first: bool) -> bool:
    if device.cpu_wait_s > 0:
        report.refused_device_busy += is_first
        return False
    if utility.local_delay_s(device) > device.deadline_s:
        report.refused_deadline += is_first
        return False
    return True


@inline
def _offer(
    scene: Scene, i: int, j: int, row: Array, report: Record, is_first: bool
) -> tuple[float, float]:
    """Return the CPU and price that server j grants to device i, or no CPU if it refuses."""
    device, server = scene.devices[i], scene.servers[j]
    asked_ghz = layout.cpu_share(row) * server.cpu_ghz
    cpu_ghz = min(asked_ghz, server.free_ghz)
    trade = utility.trade_for(scene.rules, device, server, scene.upload_s[i, j])
    if not radio.in_range(scene.rules, device, server):
        report.refused_out_of_range += is_first
    elif server.idle_cores < 1:
        report.refused_no_core += is_first
    elif cpu_ghz <= 0:
        report.refused_no_cpu += is_first
    elif utility.delay_s(trade, cpu_ghz) > device.deadline_s:
        report.refused_deadline += is_first
    else:
        floor, ceiling = utility.price_band(trade, cpu_ghz)
        if floor <= ceiling:
            report.cpu_cuts += asked_ghz - cpu_ghz > _COUNTED_CUT * server.cpu_ghz
            return cpu_ghz, min(floor + layout.price_share(row) * (ceiling - floor), ceiling)
        report.refused_no_price += is_first
    return 0.0, 0.0


@inline
def reserve(server: Record, cpu_ghz: float) -> None:
    """Take one core and some CPU from what a server has free."""
    server.idle_cores -= 1
    server.free_ghz -= cpu_ghz
