"""An observation with names and real units, and the way back from decisions to an action."""

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uavmec_gym._core import scene
from uavmec_gym._core.records import CLOCK_UNITS, DROP, LOCAL, WAIT, Array
from uavmec_gym._env.snapshot import Snapshot
from uavmec_gym._env.whatif import questions
from uavmec_gym._env.whatif.candidates_kernel import Evaluation
from uavmec_gym._errors import InputError, shown, whole_number
from uavmec_gym._hooks.layout import layout_of
from uavmec_gym._scenario.model import Scenario

_SLOT, _SLOTS_LEFT, _SLOTS_TO_MOVE = map(
    list(CLOCK_UNITS).index, ("slot", "slots_left", "slots_to_move")
)


class View:
    """One observation of `UAVMEC-v0`, in real units.

    Attributes:
        devices: One record for each device. Its task fields describe its oldest task.
        servers: One record for each server, stations first.
        uavs: The UAVs' part of `servers`.
        upload_s: (devices, servers) time to send each oldest task; 0 without a task, and at a
            cap above every deadline where the link is unusable or out of range.
    """

    def __init__(self, scenario: Scenario, observation: ArrayLike | None = None) -> None:
        self._snapshot = snapshot = Snapshot(scenario)
        self._clock = snapshot.arrays.clock.view(np.float64)
        self.devices: Array = snapshot.arrays.devices
        self.servers: Array = snapshot.arrays.servers
        self.uavs: Array = self.servers[len(self.servers) - scenario.uavs.count :]
        self.upload_s: Array = snapshot.arrays.upload_s
        if observation is not None:
            snapshot.load(observation)

    def __reduce__(self) -> tuple[Any, ...]:
        # Copied arrays would share nothing.
        return View, (self._snapshot.scenario, self._snapshot.observation())

    @property
    def slot(self) -> int:
        """The slot's number, from 0."""
        return int(self._clock.item(_SLOT))

    @property
    def slots_left(self) -> int:
        """The slots still to play, this one included."""
        return int(self._clock.item(_SLOTS_LEFT))

    @property
    def slots_to_move(self) -> int:
        """The slots until the velocities are read: 0 in an epoch's last slot."""
        return int(self._clock.item(_SLOTS_TO_MOVE))

    @property
    def state(self) -> Mapping[str, Array]:
        """The observed states of the scenario's extensions, by name."""
        return layout_of(self._snapshot.scenario).states_in(self._snapshot.observation())

    def price_band(self, device: int, server: int, cpu_ghz: float) -> tuple[float, float]:
        """Return the least and most price per GHz that both sides accept for a device's task.

        There is no trade unless the first is at most the second. Without a market, both are 0.
        """
        return self._band_and_share(device, server, cpu_ghz, 0.0)[:2]

    def evaluate(
        self,
        place: ArrayLike,
        cpu_ghz: ArrayLike | None = None,
        keep: ArrayLike | Mapping[int, float] | None = None,
    ) -> Evaluation:
        """Return what the rules would make of candidate decisions. Nothing changes.

        In a market, each trade is at the end of its price band that gains more. An extension is
        known only through the observation.

        Args:
            place: `(..., devices)` of servers, `LOCAL`, `DROP` or `WAIT`. It counts for nothing
                without a task. The other two broadcast with it, and count only at a server.
            cpu_ghz: What each task asks for. Without it, the tasks that are sent to a server
                share its free CPU evenly, and one that is refused still counts.
            keep: The share of each task that stays on its device, where tasks are divisible.
        """
        return questions.evaluate(self._snapshot, place, cpu_ghz, keep)[0]

    def mean_rate_mbps(self, uav_xy_m: ArrayLike) -> Array:
        """Return `(..., devices, servers)` rates if the UAVs were at `(..., UAVs, 2)`.

        Each fade is at its mean of 1 and shadowing at its mean of 0 dB, as with
        `channel.fading = false`. Out of range the rate is 0. No hook on links is applied.
        """
        return questions.mean_rate_mbps(self._snapshot, uav_xy_m)

    def flight_power_w(self, speed_mps: ArrayLike) -> Array:
        """Return a UAV's power at each speed."""
        return questions.flight_power_w(self._snapshot, speed_mps)

    def action(
        self,
        *,
        local: Iterable[int] = (),
        drop: Iterable[int] = (),
        offload: Mapping[int, tuple[int, float, float]] | None = None,
        velocity_mps: ArrayLike | None = None,
        keep: Mapping[int, float] | ArrayLike | None = None,
        controls: Mapping[str, ArrayLike] | None = None,
        place: ArrayLike | None = None,
        cpu_ghz: ArrayLike | None = None,
    ) -> Array:
        """Return the action for named decisions. Other tasks wait.

        Args:
            local: Devices that run their oldest task themselves.
            drop: Devices that drop their oldest task.
            offload: `{device: (server, cpu_ghz, price_per_ghz)}`. Prices are cut to their band.
            velocity_mps: `(UAVs, 2)`. Without it, they hover.
            keep: `{device: share}` of an offloaded task that stays on its device, where tasks
                are divisible. Without it, the whole task is sent. With `place`, also an array.
            controls: `{name: values}` of extensions' controls, in real units: one for all devices
                or UAVs, or one for each. Those left out get their defaults.
            place: One candidate of `evaluate`, instead of `local`, `drop` and `offload`.
            cpu_ghz: With `place`, as in `evaluate`.
        """
        if place is None:
            if cpu_ghz is not None or not (keep is None or isinstance(keep, Mapping)):
                raise InputError("cpu_ghz, and a keep that is not {device: share}, need place")
            action = self._named_action(local, drop, offload, keep)
        else:
            if [*local, *drop] or offload:
                raise InputError("place decides every task: leave out local, drop and offload")
            found, action = questions.evaluate(self._snapshot, place, cpu_ghz, keep)
            if found.place.ndim != 1:
                raise InputError(
                    f"an action is one candidate, of shape {self.devices.shape}, "
                    f"not {found.place.shape}"
                )
        if velocity_mps is not None:
            self._snapshot.write_velocities(velocity_mps, action)
        if controls is not None:
            layout_of(self._snapshot.scenario).write_controls(controls, action)
        return action

    def _named_action(
        self,
        local: Iterable[int],
        drop: Iterable[int],
        offload: Mapping[int, tuple[int, float, float]] | None,
        keep: Mapping[int, float] | None,
    ) -> Array:
        decisions = np.array([(WAIT, 0, 0, 0)] * len(self.devices), scene.DECISION)
        chosen = [(i, (LOCAL, 0.0, 0.0)) for i in local] + [(i, (DROP, 0.0, 0.0)) for i in drop]
        chosen += [(i, self._offloading(i, offer)) for i, offer in (offload or {}).items()]
        for device, decision in chosen:
            i = whole_number("device", device, 0, len(self.devices) - 1)
            if decisions[i]["place"] != WAIT:
                raise InputError(f"device {i} was given more than one decision")
            decisions[i] = (*decision, 0.0)
        for device, share in (keep or {}).items():
            i = whole_number("device", device, 0, len(self.devices) - 1)
            decisions["kept_share"][i] = self._kept_share(i, share, decisions["place"][i])
        return self._snapshot.action_for(decisions)

    def _kept_share(self, device: int, share: Any, place: int) -> float:
        if not self._snapshot.scenario.tasks.divisible:
            raise InputError(questions.NOT_DIVISIBLE)
        if place < 0:
            raise InputError(f"keep[{device}] is for a task that is offloaded, and this is not")
        if not isinstance(share, numbers.Real) or not 0 <= float(share) <= 1:
            raise InputError(f"keep[{device}] must be a share from 0 to 1, not {shown(share)}")
        return float(share)

    def _offloading(self, device: int, offer: Any) -> tuple[int, float, float]:
        try:
            server, cpu_ghz, price_per_ghz = offer
        except (TypeError, ValueError):
            raise InputError(
                f"offload[{device}] must be (server, cpu_ghz, price_per_ghz), not {shown(offer)}"
            ) from None
        return server, cpu_ghz, self._band_and_share(device, server, cpu_ghz, price_per_ghz)[2]

    def _band_and_share(
        self, device: int, server: int, cpu_ghz: float, price_per_ghz: float
    ) -> tuple[float, float, float]:
        i = whole_number("device", device, 0, len(self.devices) - 1)
        j = whole_number("server", server, 0, len(self.servers) - 1)
        for name, value in (("cpu_ghz", cpu_ghz), ("price_per_ghz", price_per_ghz)):
            if not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
                raise InputError(f"{name} must be a finite number from 0 up, not {shown(value)}")
        return scene.band_and_share(
            self._snapshot.arrays, i, j, float(cpu_ghz), float(price_per_ghz)
        )


def snapshot_of(view: View) -> Snapshot:
    """Return the inner side of a view."""
    return view._snapshot
