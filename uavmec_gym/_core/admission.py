"""The rules that decide which of an action's choices are carried out."""

from uavmec_gym._core import action as layout
from uavmec_gym._core import battery, radio, utility
from uavmec_gym._core.jit import inline
from uavmec_gym._core.records import DROP, LOCAL, WAIT, Array, Choice, Record, Scene
from uavmec_gym._core.sorting import sort_best_first

_COUNTED_CUT = 1e-5  # of a server's total CPU; smaller cuts are rounding


@inline
def rank_devices(scene: Scene, action: Array, order: Array, best_score: Array) -> int:
    """Move the devices of `order` that ask for something to its front, best first; count them."""
    count = 0
    for i in order:
        if scene.devices[i].queue_length:
            row = layout.device_row(scene.rules, action, i)
            place = layout.next_choice(scene.rules, row, WAIT)
            if place != WAIT or scene.rules.task_must_run:
                order[count] = i
                best_score[i] = layout.score(row, place) if place != WAIT else 0.0
                count += 1
    sort_best_first(order[:count], best_score)
    return count


@inline
def first_allowed(scene: Scene, action: Array, i: int, report: Record) -> Choice:
    """Return a device's best allowed choice, and count a refusal.

    Paper: Eq. 22. Its constraints; we also hold the price to its band.
    """
    device, row = scene.devices[i], layout.device_row(scene.rules, action, i)
    kept = kept_share(scene, action, i)
    place, is_first = layout.next_choice(scene.rules, row, WAIT), True
    while place != WAIT and place != DROP:
        if place == LOCAL or kept == 1:
            if _may_run_locally(device, report, is_first):
                return Choice(LOCAL, 0.0, 0.0, 1.0)
        else:
            cpu_ghz, price_per_ghz = _offer(scene, i, place, row, kept, report, is_first)
            if cpu_ghz > 0:
                return Choice(place, cpu_ghz, price_per_ghz, kept)
        place, is_first = layout.next_choice(scene.rules, row, place), False
    if not scene.rules.task_must_run:
        return Choice(place, 0.0, 0.0, 0.0)
    if _may_run_locally(device, report, False):
        return Choice(LOCAL, 0.0, 0.0, 1.0)
    return Choice(DROP, 0.0, 0.0, 0.0)


@inline
def kept_share(scene: Scene, action: Array, i: int) -> float:
    """Return the share of its task that a device keeps if it offloads."""
    return layout.kept_share(scene.rules, action, i) if utility.can_keep(scene.devices[i]) else 0.0


@inline
def _may_run_locally(device: Record, report: Record, is_first: bool) -> bool:
    if device.cpu_wait_s > 0:
        report.refused_device_busy += is_first
        return False
    if device.cpu_ghz == 0:
        report.refused_no_cpu += is_first
        return False
    if not utility.is_in_time(utility.local_delay_s(device), device.deadline_s):
        report.refused_deadline += is_first
        return False
    return True


@inline
def _offer(
    scene: Scene, i: int, j: int, row: Array, kept: float, report: Record, is_first: bool
) -> tuple[float, float]:
    """Return the CPU and price that server j grants to device i, or no CPU if it refuses."""
    device, server = scene.devices[i], scene.servers[j]
    is_linked = scene.upload_s[i, j] < scene.rules.upload_cap_s or scene.rules.has_deadlines
    if not (is_linked and radio.in_range(scene.rules, device, server)):
        report.refused_out_of_range += is_first  # with deadlines, a link at the cap is late
        return 0.0, 0.0
    asked_ghz = (1.0 if server.has_queue else layout.cpu_share(row)) * server.cpu_ghz
    free_ghz = min(asked_ghz, server.free_ghz)
    trade = split_trade(scene, i, j, kept)
    cpu_ghz = battery.payable_ghz(trade.capacitance, trade.gigacycles, server.spare_kj, free_ghz)
    if server.idle_cores < 1:
        report.refused_no_core += is_first
    elif server.idle_channels < 1:
        report.refused_no_channel += is_first
    elif free_ghz <= 0:
        report.refused_no_cpu += is_first
    elif not utility.is_in_time(utility.delay_s(trade, free_ghz), device.deadline_s):
        report.refused_deadline += is_first
    elif cpu_ghz < free_ghz and not _may_slow_down(trade, cpu_ghz):
        report.refused_no_energy += is_first
    else:
        floor, ceiling = utility.allowed_prices(trade, cpu_ghz)
        if floor <= ceiling:
            report.cpu_cuts += asked_ghz - cpu_ghz > _COUNTED_CUT * server.cpu_ghz
            return cpu_ghz, min(floor + layout.price_share(row) * (ceiling - floor), ceiling)
        report.refused_no_price += is_first
    return 0.0, 0.0


@inline
def _may_slow_down(trade: utility.Trade, cpu_ghz: float) -> bool:
    is_in_time = utility.is_in_time(utility.delay_s(trade, cpu_ghz), trade.deadline_s)
    return is_in_time and not trade.has_queue


@inline
def split_trade(scene: Scene, i: int, j: int, kept_share: float) -> utility.Trade:
    """Return the trade for device i's oldest task at server j, of which it keeps a share."""
    rules, device = scene.rules, scene.devices[i]
    whole = utility.trade_for(rules, device, scene.servers[j], scene.upload_s[i, j])
    if len(scene.extra_delay_s):
        whole = utility.delayed(whole, scene.extra_delay_s[i, j])
    return utility.split(rules, device, whole, kept_share)


@inline
def reserve(server: Record, trade: utility.Trade, cpu_ghz: float) -> None:
    """Take a channel and some energy from a server, and a core with CPU or a place in its queue."""
    if server.has_queue:
        server.backlog_s = utility.service_s(utility.behind(trade, server.backlog_s), cpu_ghz)
    else:
        server.idle_cores -= 1
        server.free_ghz -= cpu_ghz
    server.idle_channels -= 1
    server.spare_kj = max(server.spare_kj - utility.server_j(trade, cpu_ghz) / 1000, 0.0)
