"""Where devices start, and how they move."""

import math

from uavmec_gym._core import draws
from uavmec_gym._core.geometry import position, put, scaled
from uavmec_gym._core.jit import inline, kernel
from uavmec_gym._core.records import Array, Record


@inline
def _fold(value: float, size: float) -> tuple[float, float]:
    """Return a coordinate reflected into [0, size], and -1 if it now runs the other way."""
    if 0 <= value <= size:
        return value, 1.0
    value %= 2 * size
    return (value, 1.0) if value <= size else (2 * size - value, -1.0)


@inline
def _arrive(rules: Record, device: Record, motion: Record, point: complex) -> None:
    """Put a device at a point, bouncing it off the border."""
    device.x_m, turn_x = _fold(point.real, rules.area_m[0])
    device.y_m, turn_y = _fold(point.imag, rules.area_m[1])
    # The mean turns too, or it would press the device against the border.
    now, mean = motion.velocity_mps, motion.mean_velocity_mps
    motion.velocity_mps = complex(now.real * turn_x, now.imag * turn_y)
    motion.mean_velocity_mps = complex(mean.real * turn_x, mean.imag * turn_y)


@inline
def central_point(rules: Record, key: draws.Key, share: float) -> complex:
    """Return a uniform point in the middle `share` of each axis."""
    return complex(
        rules.area_m[0] * (0.5 + share * (draws.uniform(key, 0) - 0.5)),
        rules.area_m[1] * (0.5 + share * (draws.uniform(key, 1) - 0.5)),
    )


@kernel
def place(rules: Record, seed: draws.Key, key: draws.Key, device: Record, motion: Record) -> None:
    """Draw a device's first position, and a velocity from the motion's steady state."""
    mean_speed = draws.between(key, 0, rules.device_mean_speed_mps)
    motion.mean_velocity_mps = scaled(draws.direction(key, 1), mean_speed)
    noise = scaled(draws.normal_pair(draws.child(key, 2)), rules.device_speed_sigma_mps)
    motion.velocity_mps = motion.mean_velocity_mps + noise
    if rules.device_hotspots == 0:
        point = central_point(rules, draws.child(key, 3), 1.0)
    else:
        hotspot = draws.below(key, 4, rules.device_hotspots)
        hotspot_key = draws.key_for(seed, draws.HOTSPOT_DRAW, 0, hotspot)
        point = central_point(rules, hotspot_key, rules.device_hotspot_area_share)
        point += scaled(draws.normal_pair(draws.child(key, 5)), rules.device_hotspot_sigma_m)
    _arrive(rules, device, motion, point)


@inline
def gust(seed: draws.Key, epoch: int, i: int) -> complex:
    """Return the standard normal noise in a device's velocity for an epoch."""
    return draws.normal_pair(draws.key_for(seed, draws.MOVE_DRAW, epoch, i))


@inline
def gust_mps(rules: Record) -> float:
    """Return the scale of that noise, which keeps the speed's spread steady."""
    memory = rules.device_speed_memory
    return float(rules.device_speed_sigma_mps * math.sqrt(1 - memory * memory))


@kernel
def wander(rules: Record, seed: draws.Key, epoch: int, devices: Array, motions: Array) -> None:
    """Move every device through one epoch of Gauss-Markov motion.

    Paper: Eqs. 1, 2. Devices bounce off the border, and σ enters the noise once.
    """
    memory, spread = rules.device_speed_memory, gust_mps(rules)
    for i in range(len(devices)):
        device, motion = devices[i], motions[i]
        reached = position(device) + scaled(motion.velocity_mps, rules.epoch_s)
        _arrive(rules, device, motion, reached)
        pulled = scaled(motion.velocity_mps, memory) + scaled(motion.mean_velocity_mps, 1 - memory)
        motion.velocity_mps = pulled + scaled(gust(seed, epoch, i), spread)


@kernel
def sample_tracks(seed: draws.Key, track_count: int, motions: Array) -> None:
    """Give each device its own track, every subset as likely (Knuth's selection sampling)."""
    key, taken = draws.child(seed, draws.SAMPLE_DRAW), 0
    for track in range(track_count):
        if draws.below(key, track, track_count - track) < len(motions) - taken:
            motions[taken].track = track
            taken += 1


@inline
def _is_present(present_slots: Array, track: int, slot: int) -> bool:
    """Tell whether a slot falls in the first of a track's stays that has not ended by then."""
    low, high = 0, present_slots.shape[1] // 2 - 1
    while low < high:
        middle = (low + high) // 2
        if present_slots[track, 2 * middle + 1] < slot:
            low = middle + 1
        else:
            high = middle
    return bool(present_slots[track, 2 * low] <= slot <= present_slots[track, 2 * low + 1])


@kernel
def follow_tracks(
    rules: Record, slot: int, tracks: Array, present_slots: Array, devices: Array, motions: Array
) -> None:
    """Set each device's presence from its track, and at an epoch's start its position."""
    sample = min(slot // rules.slots_per_epoch, tracks.shape[1] - 1)
    for i in range(len(devices)):
        track = motions[i].track
        if slot % rules.slots_per_epoch == 0:
            put(devices[i], tracks[track, sample])
        devices[i].present = _is_present(present_slots, track, min(slot, rules.slots - 1))
