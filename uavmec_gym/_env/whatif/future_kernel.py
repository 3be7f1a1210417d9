"""Another future for copies of a world: new seeds, and what the old one had drawn ahead."""

import numpy as np

from uavmec_gym._core import draws, mobility, queues
from uavmec_gym._core.geometry import scaled
from uavmec_gym._core.jit import entry, inline
from uavmec_gym._core.records import Array, Batch, Record

_FORK_DRAW = -2  # apart from the purposes in `draws`
_DRAWN_SEEDS = np.uint64(2**63)  # which no evaluation meets


@inline
def _redraw_velocities(
    rules: Record, old: draws.Key, new: draws.Key, epoch: int, motions: Array
) -> None:
    """Swap the noise in the velocities that will move the devices at this epoch's end."""
    sigma, spread = rules.device_speed_sigma_mps, mobility.gust_mps(rules)
    for i in range(len(motions)):
        motion, gust = motions[i], mobility.gust(new, epoch, i)
        if epoch == 0:
            motion.velocity_mps = motion.mean_velocity_mps + scaled(gust, sigma)
        else:
            motion.velocity_mps += scaled(gust - mobility.gust(old, epoch, i), spread)


@entry
def redraw(rules: Array, batch: Batch, futures: Array, seeds: Array) -> None:
    """Replace the seed of each world's future by one that follows from it and from `seeds`."""
    for b in range(len(seeds)):
        old, slot = futures[b], int(batch.clock[b, 0].slot)
        futures[b] = new = draws.child(draws.child(old, _FORK_DRAW) ^ seeds[b], 0) | _DRAWN_SEEDS
        for i in range(rules[0].device_count):
            device, queue = batch.devices[b, i], batch.queues[b, i]
            arrival = queues.next_arrival_slot(rules[0], new, queue.arrival_prob, i, slot + 1)
            is_busy = device.queue_length > 0 or device.cpu_wait_s > 0
            queue.next_arrival_slot = arrival
            batch.wake_slot[b, i] = slot + 1 if is_busy else arrival
        if not rules[0].has_tracks:
            epoch = slot // rules[0].slots_per_epoch
            _redraw_velocities(rules[0], old, new, epoch, batch.motion[b])
