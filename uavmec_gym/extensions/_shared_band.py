"""A band that a server's senders share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from uavmec_gym import WAIT, Control, Extension, World

Array = NDArray[Any]


class SharedBand(Extension):
    """Those who choose a server share its band: evenly, or in proportion to their `band_claim`.

    A rate falls with its share, and the SNR stays. A task has no link to another server in that
    slot, and one that is refused still counts. Agents observe the rate of the whole band.
    """

    by_control: bool = False

    @property
    def band_claim(self) -> Control | None:
        return Control("device", low=0.01, high=1, default=1) if self.by_control else None

    def rate_mbps(self, world: World, rate: Array) -> Array:
        choice = world.choice[..., None]
        claims = 1.0 * (choice == np.arange(rate.shape[2]))
        if self.by_control:
            claims *= world["band_claim"][..., None]
        shares = claims / np.maximum(claims.sum(axis=1, keepdims=True), 0.01)
        return np.where(choice == WAIT, rate, rate * shares)
