"""What `moving_vehicles.toml` needs."""

import numpy as np

from uavmec_gym import Extension, State


class MovingVehicles(Extension):
    """Results go back to vehicles that drive on, through a second UAV if need be."""

    small_mbit: float = 0.5
    small_ghz: float = 0.0008
    result_mbit: float = 0.1
    uav_power_w: float = 5.0
    turn_rad: float = np.pi / 50
    memory: float = 0.7

    drive_mps = State("device", size=2)
    next_xy_m = State("device", size=2)
    flight_mps = State("uav", size=2, observed=True, unit=5)

    def begin(self, world):
        """Draw each vehicle's speed and heading."""
        low, high = world.scenario.devices.mean_speed_mps
        speed = low + (high - low) * world.uniform("speed", "device")
        world["drive_mps"][:] = _turned(speed, 0, 2 * np.pi * world.uniform("heading", "device"))
        world["next_xy_m"][:] = _xy(world.devices)

    def device_xy_m(self, world, xy):
        """Drive one move ahead, since a handover goes by where a vehicle will be."""
        xy, area = world["next_xy_m"].copy(), np.array(world.scenario.extent_m)
        turn = self.turn_rad * (2 * world.uniform("turn", "device") - 1)
        drive = _turned(world["drive_mps"][..., 0], world["drive_mps"][..., 1], turn)
        ahead = xy + drive * world.scenario.time.epoch_s
        world["drive_mps"][:] = np.where((ahead < 0) | (ahead > area), -drive, drive)
        world["next_xy_m"][:] = area - abs(area - abs(ahead))
        return xy

    def device_ghz(self, world, ghz):
        """Let a vehicle run only small tasks."""
        return ghz.clip(0, self.small_ghz) * (world.devices["size_mbit"] <= self.small_mbit)

    def rate_mbps(self, world, rate):
        """Send the others to the nearest UAV, if some UAV can deliver the result."""
        is_nearest = world.distance_m.argmin(axis=2)[..., None] == np.arange(rate.shape[2])
        is_sent = (world.devices["size_mbit"] > self.small_mbit) & _covers(world).any(axis=2)
        return rate * is_nearest * is_sent[..., None]

    def extra_delay_s(self, world, delay):
        """Add the download, and the handover to the first UAV that will cover the vehicle."""
        covers, uavs = _covers(world), _xy(world.uavs)
        heir = np.take_along_axis(uavs, covers.argmax(axis=2)[..., None], axis=1)
        gap_m = np.linalg.norm(heir[:, :, None] - uavs[:, None], axis=3).clip(1)
        return delay + self._send_s(world, world.distance_m) + ~covers * self._send_s(world, gap_m)

    def cpu_share(self, world, share):
        """Ask for the CPU that runs the task in 1 s."""
        return (world.devices["gigacycles"] / world.scenario.uavs.cpu_ghz[1]).clip(0, 1)

    def velocity_mps(self, world, velocity):
        """Blend the last velocity with the one that is asked for."""
        blend = self.memory * world["flight_mps"] + (1 - self.memory) * velocity
        excess = np.linalg.norm(blend, axis=2, keepdims=True) / world.scenario.uavs.max_speed_mps
        world["flight_mps"][:] = blend / excess.clip(1)
        return world["flight_mps"]

    def _send_s(self, world, distance_m):
        channel = world.scenario.channel
        snr = self.uav_power_w * 10 ** ((channel.reference_gain_db - channel.noise_dbm + 30) / 10)
        rate_mbps = world.scenario.uavs.bandwidth_mhz * np.log2(1 + snr / distance_m**2)
        return self.result_mbit / rate_mbps


def _covers(world):
    """Return whether each vehicle's next position is in the square around each UAV."""
    offsets_m = world["next_xy_m"][:, :, None] - _xy(world.uavs)[:, None]
    return abs(offsets_m).max(axis=3) <= world.scenario.uavs.range_m


def _turned(x, y, angle):
    cos, sin = np.cos(angle), np.sin(angle)
    return np.stack([x * cos - y * sin, x * sin + y * cos], axis=2)


def _xy(records):
    return np.stack([records["x_m"], records["y_m"]], axis=2)
