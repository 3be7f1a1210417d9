"""What `aerial_relay.toml` needs."""

import numpy as np

from uavmec_gym import WAIT, Control, Extension, State, Term


class AerialRelay(Extension):
    """UAVs share out their band and CPU, and the nearest one relays to the station, server 0.

    Unlike in `shared_band`, noise falls with a share of the band. Unlike in `relay`, a relayed task
    takes a share too, and the backhaul depends on where its UAV is.
    """

    station_m: tuple[float, float, float] = (-500.0, 0.0, 10.0)
    relay_mhz: float = 5.0
    relay_w: float = 0.5

    band_claim = Control("device", low=0, high=1, default=0.5)
    carrier = State("device")
    uav_work_j = Term("uav")  # computing and relaying
    overrun_s = Term("device")

    def check(self, scenario):
        """Refuse other layouts."""
        if scenario.server_count - scenario.uavs.count != 1 or not scenario.uavs.count:
            raise ValueError("it needs one station and some UAVs")

    def device_ghz(self, world, ghz):
        """Slow a CPU down so that the kept share just fills the slot."""
        needed = world.kept_share * world.devices["gigacycles"] / world.scenario.time.slot_s
        return np.where(needed > 0, np.minimum(ghz, needed), ghz)

    def rate_mbps(self, world, rate):
        """Give each task its share of the band, and a link only to its choice."""
        choice, nearest = world.choice, _nearest(world)
        share = _shares(np.where(choice == 0, nearest, choice), world["band_claim"])[..., None]
        snr = world.devices["power_w"][..., None] * world.gain / _noise_w(world)
        rate = share * world.scenario.uavs.bandwidth_mhz * np.log2(1 + snr / share)
        rate[..., 0] = np.take_along_axis(rate, nearest[..., None], axis=2)[..., 0]
        return rate * (
            (choice[..., None] == WAIT) | (choice[..., None] == np.arange(rate.shape[2]))
        )

    def extra_delay_s(self, world, delay):
        """Add the second hop."""
        (x, y, z), uavs, scenario = self.station_m, world.uavs, world.scenario
        squared_m2 = (uavs["x_m"] - x) ** 2 + (uavs["y_m"] - y) ** 2 + (uavs["height_m"] - z) ** 2
        gain = 10 ** (scenario.channel.reference_gain_db / 10) / squared_m2
        noise_w = _noise_w(world) * self.relay_mhz / scenario.uavs.bandwidth_mhz
        rate_mbps = self.relay_mhz * np.log2(1 + self.relay_w * gain / noise_w)
        sent_mbit = (1 - world.kept_share) * world.devices["size_mbit"]
        delay[..., 0] += sent_mbit / np.take_along_axis(rate_mbps, _nearest(world) - 1, axis=1)
        return delay

    def cpu_share(self, world, share):
        """Read the action's `cpu` as a claim, and note who relays before the UAVs move."""
        world["carrier"][:] = _nearest(world)
        return np.where(world.choice == 0, 1 / share.shape[1], _shares(world.choice, share))

    def after_slot(self, world):
        """Charge each UAV for its work, and each task for passing the slot."""
        started = world.started
        is_relayed = started["place"] == 0
        worker = np.where(is_relayed, world["carrier"], started["place"])
        relay_j = self.relay_w * started["extra_delay_s"]
        work_j = np.where(is_relayed, relay_j, started["server_energy_j"])
        is_worker = worker[..., None] == np.arange(1, world.scenario.server_count)
        world["uav_work_j"][:] = (is_worker * work_j[..., None]).sum(axis=1)
        world["overrun_s"][:] = (started["delay_s"] - world.scenario.time.slot_s).clip(0)


def _nearest(world):
    return 1 + world.distance_m[..., 1:].argmin(axis=2)


def _noise_w(world):
    return 10 ** (world.scenario.channel.noise_dbm / 10 - 3)


def _shares(server, claim):
    """Return the softmax of the claims among those at the same server, and 1 for the others."""
    weight = np.exp(claim)
    totals = ((server[:, :, None] == server[:, None]) * weight[:, None]).sum(axis=2)
    return np.where(server >= 0, weight / totals, 1)
