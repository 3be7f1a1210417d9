"""CPU and price without bargaining over the CPU: equal shares, or a posted price."""

from uavmec_gym._core import radio, utility
from uavmec_gym._core.jit import entry
from uavmec_gym._core.records import Array
from uavmec_gym._core.scene import SceneArrays, scene_of, trade_in
from uavmec_gym.policies._planning.deals import least_safe_ghz, places_left, usable_for, usable_ghz
from uavmec_gym.policies._tjcct.bargaining_kernel import bargained_price, best_demand_ghz

FIRST_POSTED_SHARE = 0.5  # of the price cap
_PRICE_STEP = 1.1
_LOWEST_POSTED_SHARE = 0.001


@entry
def share_equally(
    arrays: SceneArrays, seeking: Array, cpu_ghz: Array, price_per_ghz: Array
) -> None:
    """Offer each task an equal share of each server's free CPU, at a bargained price."""
    scene = scene_of(arrays)
    for j in range(len(scene.servers)):
        server, seekers = scene.servers[j], 0
        for i in range(len(seeking)):
            seekers += seeking[i] and radio.in_range(scene.rules, scene.devices[i], server)
        # A little under an even split, so that all shares still fit once each is rounded up.
        share_ghz = usable_ghz(server) / max(min(seekers, places_left(server)), 1)
        share_ghz = max(share_ghz - 1e-7 * server.cpu_ghz, 0.0)
        for i in range(len(seeking)):
            if seeking[i]:
                trade = trade_in(scene, i, j)
                own_ghz = min(share_ghz, usable_for(trade, server))
                fits = least_safe_ghz(trade) <= own_ghz
                cpu_ghz[i, j] = own_ghz if fits else 0.0
                price_per_ghz[i, j] = bargained_price(trade, own_ghz, False) if fits else 0.0


@entry
def post_prices(
    arrays: SceneArrays, posted: Array, seeking: Array, cpu_ghz: Array, price_per_ghz: Array
) -> None:
    """Sell each task its best demand at the `posted` prices, which first follow the load."""
    scene = scene_of(arrays)
    cap = scene.rules.max_price_per_ghz
    for j in range(len(scene.servers)):
        server = scene.servers[j]
        if scene.clock.slot > 0:
            factor = _PRICE_STEP if server.free_ghz < server.cpu_ghz / 2 else 1 / _PRICE_STEP
            posted[j] = min(max(posted[j] * factor, _LOWEST_POSTED_SHARE * cap), cap)
        for i in range(len(seeking)):
            if seeking[i]:
                trade = trade_in(scene, i, j)
                cpu_ghz[i, j] = price_per_ghz[i, j] = 0.0
                most_ghz = usable_for(trade, server)
                if least_safe_ghz(trade) <= most_ghz:
                    cpu_ghz[i, j] = best_demand_ghz(trade, posted[j], most_ghz)
                    price_per_ghz[i, j] = max(posted[j], utility.price_floor(trade, cpu_ghz[i, j]))
