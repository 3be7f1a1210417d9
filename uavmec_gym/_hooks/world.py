"""What a hook may see of some worlds. Each array is worked out only when it is read."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from uavmec_gym._core.records import Array
from uavmec_gym._errors import InputError


class Source(Protocol):
    """The arrays behind one call of a hook."""

    @property
    def scenario(self) -> Any:
        """The scenario."""

    def read(self, name: str) -> Array:
        """Return one of the world's own arrays."""

    def declared(self, name: str) -> Array:
        """Return a control, state or term."""

    def drawn(self, name: str, per: str, size: int | None, is_normal: bool) -> Array:
        """Return keyed draws."""


class World:
    """Some worlds of a batch, as one call of a hook sees them. W counts them.

    `world[name]` is the array of a control, state or term. An extension may write its own states,
    and in `after_slot` its terms. All else is read-only, and valid only during the call.
    """

    __slots__ = ("_source",)

    def __init__(self, source: Source) -> None:
        self._source = source

    def __getitem__(self, name: str) -> Array:
        return self._source.declared(name)

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        self[name][...] = values

    def __len__(self) -> int:
        return len(self.slot)

    @property
    def scenario(self) -> Any:
        """The `Scenario`."""
        return self._source.scenario

    @property
    def slot(self) -> Array:
        """(W,) the slot's number. For an episode's last observation, it is the slots played."""
        return self._source.read("clock")["slot"][:, 0].astype(np.int64)

    @property
    def ends_epoch(self) -> Array:
        """(W,) whether UAVs move in this slot."""
        is_last: Array = self._source.read("clock")["slots_to_move"][:, 0] == 0
        return is_last

    @property
    def devices(self) -> Array:
        """(W, devices) records with a view's fields."""
        return self._source.read("devices")

    @property
    def servers(self) -> Array:
        """(W, servers) records with a view's fields, stations first."""
        return self._source.read("servers")

    @property
    def uavs(self) -> Array:
        """(W, UAVs): the UAVs' part of `servers`."""
        return self.servers[:, self.scenario.server_count - self.scenario.uavs.count :]

    @property
    def ground_distance_m(self) -> Array:
        """(W, devices, servers) the distance on the ground, which a server's range goes by."""
        return np.sqrt(self._ground_m2())

    @property
    def distance_m(self) -> Array:
        """(W, devices, servers) the distance in three dimensions."""
        squared: Array = self._ground_m2() + self.servers["height_m"][:, None] ** 2
        return np.sqrt(squared)

    def _ground_m2(self) -> Array:
        devices, servers = self.devices[:, :, None], self.servers[:, None]
        east_m, north_m = devices["x_m"] - servers["x_m"], devices["y_m"] - servers["y_m"]
        squared: Array = east_m * east_m + north_m * north_m
        return squared

    @property
    def local_energy_j(self) -> Array:
        """(W, devices) what each offered task would take on its device's own CPU."""
        return self._source.read("local_energy_j")

    @property
    def gain(self) -> Array:
        """(W, devices, servers) each link's gain, from the hook `gain` on."""
        return self._source.read("gain")

    @property
    def rate_mbps(self) -> Array:
        """(W, devices, servers) each link's rate, from the hook `rate_mbps` on."""
        return self._source.read("rate_mbps")

    @property
    def choice(self) -> Array:
        """(W, devices) each task's best-scored place that is in range and `must_run` allows.

        That is a server, `LOCAL`, `DROP` or `WAIT`. It is `WAIT` without a task, and until the
        action is known.
        """
        return self._source.read("choices")["place"]

    @property
    def kept_share(self) -> Array:
        """(W, devices) the share that each task would keep at its `choice`: 1 if that is local."""
        return self._source.read("choices")["kept_share"]

    @property
    def started(self) -> Array:
        """(W, devices) records of what each device started in this slot, from `after_slot` on."""
        return self._source.read("started")

    @property
    def terms(self) -> Array:
        """(W,) records of this slot's built-in terms, from `after_slot` on."""
        return self._source.read("terms")

    def uniform(self, name: str, per: str = "world", size: int | None = None) -> Array:
        """Return draws from (0, 1), shaped as a `State`.

        They are keyed by seed, slot, extension and name, so the same name gives the same draws
        throughout a slot, and nothing else shifts them.
        """
        return self._source.drawn(_checked(name), per, size, False)

    def normal(self, name: str, per: str = "world", size: int | None = None) -> Array:
        """Return standard normal draws, keyed as those of `uniform` are."""
        return self._source.drawn(_checked(name), per, size, True)


def _checked(name: object) -> str:
    if not isinstance(name, str):
        raise InputError(f'a draw needs a name, as in world.uniform("sun", "device"), not {name!r}')
    return name
