"""CPU and price for one task at one server: by bargaining."""

import math

from uavmec_gym._core import utility
from uavmec_gym._core.jit import entry, inline, kernel
from uavmec_gym._core.records import Array
from uavmec_gym._core.scene import SceneArrays, scene_of, trade_in
from uavmec_gym._core.utility import Trade
from uavmec_gym.policies._planning.deals import least_safe_ghz, usable_for

_MOST_ITERATIONS = 100
_SETTLED = 1e-6


@inline
def device_share(device_patience: float, server_patience: float, device_last: bool) -> float:
    """Return the device's share of the band after 10 rounds of alternating offers.

    Paper: Eqs. 30, 31, Lemma 2. These are the shares of backward induction: the printed ones do not
    sum to 1.
    """
    both = device_patience * server_patience
    four_rounds = 1 + both * (1 + both * (1 + both))
    if device_last:
        return device_patience * ((1 - server_patience) * four_rounds + both**4)
    return (1 - server_patience) * (four_rounds + both**4)


@inline
def bargained_price(trade: Trade, cpu_ghz: float, device_last: bool) -> float:
    """Return the price that bargaining reaches for some CPU: the floor if the band is empty.

    Paper: Eqs. 29, 33, Theorem 3.
    """
    floor, ceiling = utility.price_band(trade, cpu_ghz)
    if floor > ceiling:
        return floor
    device_patience = 1 - trade.upload_s / trade.deadline_s
    server_patience = 1 - trade.gigacycles / (cpu_ghz * trade.deadline_s)
    return ceiling - device_share(device_patience, server_patience, device_last) * (ceiling - floor)


@inline
def best_demand_ghz(trade: Trade, price_per_ghz: float, free_ghz: float) -> float:
    """Return the CPU that the device most wants at a price, within what is needed and free.

    Paper: Eqs. 24–26, Theorem 2. The weight is divided by ln(1 + τ), as the utility's derivative
    has it.
    """
    if trade.deadline_s == math.inf:  # speed then has no worth, and the formula gives no CPU
        return min(trade.core_ghz, free_ghz)
    cost = trade.payment_cost * price_per_ghz * math.log(1 + trade.deadline_s)
    if not cost > 0:
        return free_ghz
    work, room_s = trade.gigacycles, 1 + trade.deadline_s - trade.waited_s - trade.upload_s
    root = math.sqrt(work * work + 4 * room_s * trade.device_weight * work / cost)
    return min(max((work + root) / (2 * room_s), least_safe_ghz(trade)), free_ghz)


@kernel
def bargain(trade: Trade, free_ghz: float) -> tuple[float, float]:
    """Return the CPU and price that a device and a server settle on, or no CPU.

    Paper: Algorithm 1, Eqs. 35, 36, Corollary 1, Definition 3. It stops early once the CPU has
    settled.
    """
    if least_safe_ghz(trade) > free_ghz or free_ghz == 0:
        return 0.0, 0.0
    cpu_ghz, price, device_last = free_ghz, 0.0, False
    for _ in range(_MOST_ITERATIONS):
        price = bargained_price(trade, cpu_ghz, device_last)
        previous_ghz, cpu_ghz = cpu_ghz, best_demand_ghz(trade, price, free_ghz)
        if abs(cpu_ghz - previous_ghz) < _SETTLED * previous_ghz:
            break
        # The paper's contract. The cheap test comes first, as it nearly always fails.
        device_last = price < utility.price_floor(trade, cpu_ghz) and (
            utility.device_utility(utility.trade_terms(trade, cpu_ghz, price)) > 0
        )
    return cpu_ghz, price


@entry
def bargain_all(arrays: SceneArrays, seeking: Array, cpu_ghz: Array, price_per_ghz: Array) -> None:
    """Bargain for each seeking task at each server."""
    scene = scene_of(arrays)
    for i in range(len(seeking)):
        if seeking[i]:
            for j in range(len(scene.servers)):
                trade = trade_in(scene, i, j)
                offer = bargain(trade, usable_for(trade, scene.servers[j]))
                cpu_ghz[i, j], price_per_ghz[i, j] = offer
