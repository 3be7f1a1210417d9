"""The stretches of slots in which devices are present."""

from typing import NamedTuple

import numpy as np

from uavmec_gym._data.inputs import Flags, Ints
from uavmec_gym._errors import check_memory


class Stays(NamedTuple):
    """One value for each stay, by device, then time. A device's stays do not overlap."""

    device: Ints
    first: Ints  # slot
    last: Ints

    @classmethod
    def of(cls, present_slots: Ints) -> "Stays":
        """Return the stays that `Inputs.present_slots` holds."""
        first, last = present_slots[:, ::2], present_slots[:, 1::2]
        is_new = np.diff(first, axis=1, prepend=-1) > 0
        return cls(np.nonzero(is_new)[0].astype(np.int64), first[is_new], last[is_new])

    def padded(self, devices: int) -> tuple[Ints, Flags]:
        """Return `Inputs.present_slots` for the devices that have a stay, and which those are."""
        counts = np.bincount(self.device, minlength=devices)
        kept, ends, most = counts > 0, np.cumsum(counts), int(counts.max())
        check_memory("the devices' absences", 32 * most * int(kept.sum()), "Use fewer devices.")
        rows = (ends - counts)[kept, np.newaxis] + np.arange(most)
        rows = np.minimum(rows, ends[kept, np.newaxis] - 1)
        return np.column_stack(self[1:])[rows].reshape(kept.sum(), 2 * most), kept

    def slots(self, devices: int) -> Ints:
        """Return for how many slots each device is present."""
        return np.bincount(self.device, self.last - self.first + 1, devices).astype(np.int64)

    def during(self, others: "Stays", slots: int) -> "Stays":
        """Return the parts of the stays that the same device's `others` cover too."""
        # With the devices' episodes laid end to end, one count of open stays serves for all.
        both = Stays._make(map(np.concatenate, zip(self, others, strict=True)))
        edges = np.r_[both.device * slots + both.last + 1, both.device * slots + both.first]
        order = np.argsort(edges, kind="stable")  # an end comes before a start at the same slot
        opened = np.flatnonzero(np.cumsum(np.where(order < len(both.device), -1, 1)) == 2)
        device, first = np.divmod(edges[order[opened]], slots)
        return Stays(device, first, edges[order[opened + 1]] - 1 - device * slots)
