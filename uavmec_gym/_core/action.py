"""The layout of an action.

For each device `[drop, local, server 0 ... server S-1, cpu, price]`, then for each UAV `[vx, vy]`.
Where tasks are divisible, the share that stays on the device follows each price. The controls of
extensions come last.
"""

import numpy as np

from uavmec_gym._core.geometry import scaled
from uavmec_gym._core.jit import inline, spliced
from uavmec_gym._core.records import DROP, LOCAL, WAIT, Array, Record

_CPU, _PRICE = -2, -1  # from the end of a device's row
_SHARE_STEPS = 2.0**24  # float32 holds this many equal steps over [-1, 1] exactly


def row_size(servers: int, is_divisible: bool) -> int:
    """Return how many numbers each device has."""
    return servers + 4 + is_divisible


def describe(index: int, devices: int, servers: int, is_divisible: bool) -> str:
    """Say what the number at `index` of an action is for."""
    device, column = divmod(index, row_size(servers, is_divisible))
    if device >= devices:
        uav, axis = divmod(index - devices * row_size(servers, is_divisible), 2)
        return f"UAV {uav}, v{'xy'[axis]}"
    names = ["drop", "local", *(f"server {j}" for j in range(servers)), "cpu", "price", "keep"]
    return f"device {device}, {names[column]}"


@spliced
def device_row(rules: Record, action: Array, device: int) -> Array:
    """Return one device's part of an action, up to its price."""
    start = device * rules.action_row_size
    return action[start : start + rules.action_row_size - rules.task_divisible]


@inline
def clipped(value: float) -> float:
    """Return one of an action's numbers, cut to the box."""
    return min(max(float(np.float64(value)), -1.0), 1.0)


@inline
def score(row: Array, place: int) -> float:
    """Return the score that a device's row gives to a place."""
    return clipped(row[place - DROP])


@inline
def next_choice(rules: Record, row: Array, last: int) -> int:
    """Return the best place scored above 0 that ranks after `last`; `WAIT` starts and ends."""
    limit = 2.0 if last == WAIT else score(row, last)
    best, best_score = WAIT, 0.0
    for place in range(LOCAL if rules.task_must_run else DROP, DROP + len(row) + _CPU):
        value = score(row, place)
        is_later = (value < limit) | ((value == limit) & (place > last))
        is_best = is_later & (value > best_score)  # no branches: scores cannot be predicted
        best += is_best * (place - best)
        best_score = max(best_score, value * is_later)
    return best


@inline
def cpu_share(row: Array) -> float:
    """Return the share of a server's total CPU that a row asks for."""
    return (clipped(row[_CPU]) + 1) / 2


@inline
def price_share(row: Array) -> float:
    """Return how far up the price band a row's price is."""
    return (clipped(row[_PRICE]) + 1) / 2


@inline
def kept_share(rules: Record, action: Array, device: int) -> float:
    """Return the share of its task that a device asks to keep if it offloads."""
    if not rules.task_divisible:
        return 0.0
    return (clipped(action[(device + 1) * rules.action_row_size - 1]) + 1) / 2


@inline
def _velocity_start(rules: Record, uav: int) -> int:
    return int(rules.device_count * rules.action_row_size + 2 * uav)


@inline
def velocity_mps(rules: Record, action: Array, uav: int) -> complex:
    """Return the velocity that an action asks of a UAV."""
    start = _velocity_start(rules, uav)
    wish = complex(clipped(action[start]), clipped(action[start + 1]))
    return scaled(wish, rules.uav_max_speed_mps)


@inline
def exact_share(share: float, most: float) -> float:
    """Return `share` rounded up to one that an action holds exactly, but not past `most`."""
    steps = min(np.ceil(share * _SHARE_STEPS), np.floor(most * _SHARE_STEPS))
    return float(steps / _SHARE_STEPS)


@inline
def _in_box(value: float) -> float:
    """Return a number that an action may hold, even if a strange observation led to NaN."""
    return min(value, 1.0) if value >= -1 else -1.0 if value < 0 else 0.0


@inline
def write_place(rules: Record, action: Array, device: int, place: int) -> None:
    """Make a device's zeros ask for one place."""
    if place != WAIT:
        action[device * rules.action_row_size + place - DROP] = 1


@inline
def write_offer(
    rules: Record, action: Array, device: int, server: int, shares: tuple[float, float, float]
) -> None:
    """Make a device's zeros ask for a server, with shares of its CPU, the band and the task.

    A queue admits offers in the order in which they are written.
    """
    earlier = 0
    for i in range(rules.device_count if rules.has_queues else 0):
        earlier += action[i * rules.action_row_size + server - DROP] > 0
    action[device * rules.action_row_size + server - DROP] = 1 - earlier / _SHARE_STEPS
    start = device * rules.action_row_size + rules.server_count - DROP
    action[start], action[start + 1] = _in_box(2 * shares[0] - 1), _in_box(2 * shares[1] - 1)
    if rules.task_divisible:
        action[start + 2] = _in_box(2 * shares[2] - 1)


@inline
def write_velocity(rules: Record, action: Array, uav: int, wish_mps: complex) -> None:
    """Make an action ask for a UAV's velocity."""
    start = _velocity_start(rules, uav)
    wish = scaled(wish_mps, 1 / rules.uav_max_speed_mps)
    wish = scaled(wish, 1 / max(abs(wish.real), abs(wish.imag), 1.0))  # keeps the heading
    action[start], action[start + 1] = _in_box(wish.real), _in_box(wish.imag)
