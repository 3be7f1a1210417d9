"""The few ways to run a task at a server that `greedy` and the shared network choose among."""

from uavmec_gym._core import action as layout
from uavmec_gym._core import admission, radio, utility
from uavmec_gym._core.jit import inline, kernel
from uavmec_gym._core.records import Array, Record, Scene
from uavmec_gym._core.scene import trade_in
from uavmec_gym.policies._planning.deals import safe_offer

LEVELS = (1.0, 0.5, 0.25, 0.125)  # shares of a server's free CPU
# Chosen on seeds from 1,000,000. Utility is within 1% of its best for rents from 0.15 to 0.25.
_RENT = 0.15
_MOST_LOAD = 1.5


@inline
def dear_is_better(trade: utility.Trade) -> bool:
    """Return whether a payment gains the server more than it costs the device."""
    return trade.income_gain > trade.payment_cost


@kernel
def appraise(trade: utility.Trade, stock: Record, asked_ghz: float) -> tuple[float, float, float]:
    """Return an option's CPU (0 if impossible), and its system and service utility.

    Utility is linear in the price, and the price changes nothing later, so one end of the band
    is always best.
    """
    free_ghz = stock.free_ghz if stock.idle_cores >= 1 else 0.0
    cpu_ghz, floor, ceiling = safe_offer(trade, stock.cpu_ghz, free_ghz, asked_ghz)
    if cpu_ghz == 0:
        return 0.0, 0.0, 0.0
    terms = utility.trade_terms(trade, cpu_ghz, ceiling if dear_is_better(trade) else floor)
    return cpu_ghz, utility.reward(terms, True), utility.service_utility(terms)


@inline
def held_ghz_s(rules: Record, trade: utility.Trade, cpu_ghz: float) -> float:
    """Return the CPU time that an option keeps from other tasks."""
    return float(
        cpu_ghz * utility.slots_held(rules, utility.service_s(trade, cpu_ghz)) * rules.slot_s
    )


@inline
def rent(rules: Record, server: Record, load: float) -> float:
    """Return what a GHz-second of a server is likely to earn from later tasks."""
    per_mean_task = _RENT * min(load, _MOST_LOAD) ** 1.5 * (0.5 + server.weight)
    return float(per_mean_task / rules.mean_gigacycles)


@inline
def take(scene: Scene, stock: Array, i: int, j: int, cpu_ghz: float, action: Array) -> None:
    """Write an appraised option into an action, and take it from the stock."""
    price_share = 1.0 if dear_is_better(trade_in(scene, i, j)) else 0.0
    row = layout.device_row(scene.rules, action, i)
    layout.write_choice(row, j, cpu_ghz / stock[j].cpu_ghz, price_share)
    admission.reserve(stock[j], cpu_ghz)


@inline
def measure_loads(scene: Scene, loads: Array) -> None:
    """Write each server's mean demand per GHz, if devices split theirs by the CPU in range."""
    loads[:] = 0.0
    for device in scene.devices:
        reached_ghz = 0.0
        for server in scene.servers:
            reached_ghz += server.cpu_ghz * radio.in_range(scene.rules, device, server)
        for j in range(len(loads)):
            if device.present and radio.in_range(scene.rules, device, scene.servers[j]):
                loads[j] += scene.rules.demand_ghz_per_device / reached_ghz
