"""What `one_job.toml` needs."""

import numpy as np

from uavmec_gym import WAIT, Control, Extension, State


class OneJob(Extension):
    """Only the device with the highest `turn` runs its task, until the job's bits are done."""

    job_mbit: float = 104.8576  # 100 × 2²⁰ bits

    turn = Control("device", low=0, high=1, default=0.5)
    left_mbit = State("world", observed=True, unit=100)

    def begin(self, world):
        """Start with the whole job."""
        world["left_mbit"][:] = self.job_mbit

    def arrivals(self, world, tasks):
        """Offer no more than is left."""
        tasks["size_mbit"] = np.minimum(tasks["size_mbit"], world["left_mbit"][:, None])
        return tasks

    def device_ghz(self, world, ghz):
        """Stop the others' CPUs."""
        return ghz * _may_run(world)

    def rate_mbps(self, world, rate):
        """Close the others' links."""
        return rate * _may_run(world)[..., None]

    def after_slot(self, world):
        """Count what was run."""
        world["left_mbit"][:] -= world.started["size_mbit"].sum(axis=1)

    def is_over(self, world):
        """End with the job."""
        return world["left_mbit"] < 1e-9


def _may_run(world):
    """Return who has the turn; until the action is known, anyone may."""
    turn = world["turn"]
    return (world.choice == WAIT) | (turn.argmax(axis=1)[:, None] == np.arange(turn.shape[1]))
