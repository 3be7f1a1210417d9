"""What `fair_coverage.toml` needs."""

import numpy as np

from uavmec_gym import Extension, State, Term


class FairCoverage(Extension):
    """After each move, a device is served by its nearest UAV if that is in range.

    Every slot pays for the episode so far: its services, and Jain's index of them over devices and
    over UAVs.
    """

    served = State("link", observed=True, unit=16)
    device_fairness = Term()
    uav_fairness = Term()
    services = Term()

    def after_slot(self, world):
        """Count the services, from where the UAVs have arrived."""
        distance_m, served = world.ground_distance_m, world["served"]
        is_nearest = distance_m.argmin(axis=2)[..., None] == np.arange(served.shape[2])
        served += is_nearest & (distance_m <= world.scenario.uavs.range_m)
        world["device_fairness"][:] = _jain(served.sum(axis=2))
        world["uav_fairness"][:] = _jain(served.sum(axis=1))
        world["services"][:] = served.sum(axis=(1, 2))


def _jain(counts):
    return counts.sum(axis=1) ** 2 / (counts.shape[1] * (counts**2).sum(axis=1)).clip(1)
