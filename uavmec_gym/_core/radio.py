"""The radio channel between a device and a server."""

import math

from uavmec_gym._core import draws
from uavmec_gym._core.geometry import position, squared
from uavmec_gym._core.jit import inline, kernel
from uavmec_gym._core.records import Record

_LIGHT_MPS = 299_792_458.0
_NEPERS_PER_DB = math.log(10) / 10


def reference_gain(carrier_ghz: float, reference_distance_m: float) -> float:
    """Return 1 / the free-space loss at the reference distance."""
    return (_LIGHT_MPS / (4e9 * math.pi * carrier_ghz * reference_distance_m)) ** 2


@inline
def range_m(rules: Record, server: Record) -> float:
    """Return the ground distance that a server reaches."""
    reach: float = rules.uav_range_m if server.is_uav else rules.station_range_m
    return reach


@inline
def in_range(rules: Record, device: Record, server: Record) -> bool:
    """Return whether a server reaches a device."""
    return squared(position(device) - position(server)) <= range_m(rules, server) ** 2


@inline
def bandwidth_mhz(rules: Record, server: Record) -> float:
    """Return the band of one link to a server."""
    band: float = rules.uav_bandwidth_mhz if server.is_uav else rules.station_bandwidth_mhz
    return band


@kernel
def los_probability(rules: Record, server: Record, ground_m: float) -> float:
    """Return the chance of a line of sight. It never rises with ground distance.

    Paper: Eqs. 7, 8. Stations go by the ground distance, and elevation by the distance in three
    dimensions.
    """
    if rules.always_los:
        return 1.0
    if server.is_uav:
        elevation_deg = math.degrees(math.atan(server.height_m / ground_m))
        a, b = rules.uav_los_a, rules.uav_los_b
        return float(1 / (1 + a * math.exp(-b * (elevation_deg - a))))
    near = math.exp(-ground_m / rules.station_los_decay_m)
    return float(min(rules.station_los_near_m / ground_m, 1.0) * (1 - near) + near)


@inline
def path_gain(rules: Record, distance_m2: float, exponent: float) -> float:
    """Return 1 / path loss at a squared 3-D distance, which counts from the reference distance."""
    nearness = min(rules.reference_distance_m**2 / distance_m2, 1.0)
    decay = nearness if exponent == 2 else math.exp(exponent / 2 * math.log(nearness))
    return float(rules.reference_gain * decay)


@kernel
def path_gains(rules: Record, server: Record, ground_m: float) -> tuple[float, float]:
    """Return a link's mean gains with and without a line of sight.

    Paper: Eqs. 10, 11. A UAV's extra loss applies only without a line of sight.
    """
    distance_m2 = ground_m**2 + server.height_m**2
    if server.is_uav:
        return (
            path_gain(rules, distance_m2, rules.uav_los_exponent),
            path_gain(rules, distance_m2, rules.uav_nlos_exponent) * rules.uav_nlos_gain,
        )
    return (
        path_gain(rules, distance_m2, rules.station_los_exponent),
        path_gain(rules, distance_m2, rules.station_nlos_exponent),
    )


@inline
def link_key(seed: draws.Key, slot: int, device: int, server: int) -> draws.Key:
    """Return the key of one link's fading in one slot."""
    return draws.child(draws.key_for(seed, draws.LINK_DRAW, slot, device), server)


@inline
def fading(rules: Record, server: Record, key: draws.Key) -> tuple[float, float]:
    """Return the random factors on a link's gains with and without a line of sight.

    Paper: Eq. 9. Shadowing is log-normal, and new in every slot.
    """
    if not rules.fading:
        return 1.0, 1.0
    los_key, nlos_key = draws.child(key, 0), draws.child(key, 1)
    if server.is_uav:
        return (
            draws.unit_gamma(los_key, rules.uav_los_nakagami),
            draws.unit_gamma(nlos_key, rules.uav_nlos_nakagami),
        )
    shadow = draws.normal_pair(draws.child(key, 2))
    los_shadow = math.exp(_NEPERS_PER_DB * rules.station_los_shadowing_db * shadow.real)
    nlos_shadow = math.exp(_NEPERS_PER_DB * rules.station_nlos_shadowing_db * shadow.imag)
    return (
        draws.unit_gamma(los_key, rules.station_los_nakagami) * los_shadow,
        draws.unit_gamma(nlos_key, rules.station_nlos_nakagami) * nlos_shadow,
    )


@inline
def mixed_gain(los: float, gains: tuple[float, float]) -> float:
    """Return a link's two gains, mixed by the line-of-sight probability.

    Paper: Eq. 6.
    """
    return los * gains[0] + (1 - los) * gains[1]


@inline
def snr_at(rules: Record, power_w: float, gain: float) -> float:
    """Return a link's signal-to-noise ratio."""
    return float(power_w / rules.noise_w * gain)


@inline
def _faded_gain(
    rules: Record, server: Record, ground_m: float, los: float, fade: tuple[float, float]
) -> float:
    los_gain, nlos_gain = path_gains(rules, server, ground_m)
    return mixed_gain(los, (los_gain * fade[0], nlos_gain * fade[1]))


@inline
def rate_mbps(rules: Record, server: Record, snr: float) -> float:
    """Return a link's Shannon rate.

    Paper: Eq. 5.
    """
    return bandwidth_mhz(rules, server) * math.log2(1 + snr)


@inline
def link_mbps(
    rules: Record,
    server: Record,
    power_w: float,
    ground_m: float,
    los: float,
    fade: tuple[float, float],
) -> float:
    """Return a link's rate at a distance, line-of-sight probability and fading."""
    gain = _faded_gain(rules, server, ground_m, los, fade)
    return rate_mbps(rules, server, snr_at(rules, power_w, gain))


@inline
def link_gain(rules: Record, device: Record, server: Record, key: draws.Key) -> float:
    """Return a link's gain in the slot of a key."""
    ground_m = math.sqrt(squared(position(device) - position(server)))
    los = los_probability(rules, server, ground_m)
    return _faded_gain(rules, server, ground_m, los, fading(rules, server, key))


@inline
def time_to_send(rules: Record, device: Record, link_mbps: float) -> float:
    """Return the time that a device's oldest task takes at a rate, up to the cap."""
    return float(min(device.size_mbit / link_mbps, rules.upload_cap_s))


@inline
def upload_s(rules: Record, device: Record, server: Record, key: draws.Key) -> float:
    """Return the time to send a device's oldest task, or the cap if the link is unusable."""
    if not in_range(rules, device, server):
        return float(rules.upload_cap_s)
    snr = snr_at(rules, device.power_w, link_gain(rules, device, server, key))
    return time_to_send(rules, device, rate_mbps(rules, server, snr))
