"""Rates and powers for candidate positions and speeds."""

from uavmec_gym._core import energy, radio
from uavmec_gym._core.geometry import length, position, put
from uavmec_gym._core.jit import entry
from uavmec_gym._core.records import Array
from uavmec_gym._core.scene import SceneArrays


@entry
def mean_rates(arrays: SceneArrays, points: Array, servers: Array, out: Array) -> None:
    """Fill zeros of (candidates, devices, servers). `servers` is a copy, whose UAVs are moved."""
    rules = arrays.rules[0]
    for c in range(len(points)):
        for u in range(rules.uav_count):
            put(servers[rules.station_count + u], points[c, u])
        for i in range(len(arrays.devices)):
            for j in range(len(servers)):
                device, server = arrays.devices[i], servers[j]
                if radio.in_range(rules, device, server):
                    ground_m = length(position(device) - position(server))
                    los = radio.los_probability(rules, server, ground_m)
                    out[c, i, j] = radio.link_mbps(
                        rules, server, device.power_w, ground_m, los, (1.0, 1.0)
                    )


@entry
def flight_powers(rules: Array, speeds_mps: Array, out: Array) -> None:
    """Write the power at each speed."""
    for index in range(len(out)):
        out[index] = energy.flight_power_w(rules[0], speeds_mps[index])
