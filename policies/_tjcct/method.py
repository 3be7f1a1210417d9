"""Algorithm 4, TJCCT: local tasks, allocation and offloading, and flight once an epoch."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from uavmec_gym._core.records import REPORT, SERVER, Array
from uavmec_gym._env.spaces import FLOAT64, INT64, as_array
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym._errors import InputError, check_choice, shown
from uavmec_gym.policies._base import Policy
from uavmec_gym.policies._planning import deals
from uavmec_gym.policies._tjcct import method_kernel
from uavmec_gym.policies._tjcct.bargaining import Bargaining
from uavmec_gym.policies._tjcct.flight import SOLVERS, ConvexFlight
from uavmec_gym.policies._tjcct.matching import Matching
from uavmec_gym.policies._tjcct.part_types import Allocation, Flight, Offloading, Part

AnyPart = TypeVar("AnyPart", bound=Part)


class TJCCT(Policy):
    """Bargaining, matching and convex flight control (Sun et al., arXiv:2403.15828).

    Args:
        env: An environment or scenario.
        allocation: A part to use in place of `Bargaining`.
        offloading: A part to use in place of `Matching`.
        flight: A part to use in place of `ConvexFlight`.
        local_first: Run a task on its device whenever that is worth anything. If False, the
            device's CPU is one more option, ranked by the device's utility.
        solver: That of the default `ConvexFlight`: `"compiled"` or `"cvxpy"`.
    """

    _default_allocation: type[Allocation] = Bargaining
    _default_offloading: type[Offloading] = Matching

    def __init__(
        self,
        env: Any,
        *,
        allocation: Allocation | None = None,
        offloading: Offloading | None = None,
        flight: Flight | None = None,
        local_first: bool = True,
        solver: str = "compiled",
    ) -> None:
        super().__init__(env)
        if not isinstance(local_first, bool):
            raise InputError(f"local_first must be True or False, not {shown(local_first)}")
        check_choice("solver", solver, SOLVERS)
        self.local_first = local_first
        self.allocation = _checked(allocation or self._default_allocation(env), Allocation)
        self.offloading = _checked(offloading or self._default_offloading(env), Offloading)
        self.flight = _checked(flight or self._default_flight(solver), Flight)
        devices, servers = self._pairs = (self.scenario.device_count, self.scenario.server_count)
        self._places, self._seeking = np.zeros(devices, np.int64), np.zeros(devices, bool)
        self._local_utility = np.zeros(devices)
        self._turns = np.zeros(devices, np.int64), np.zeros(devices)
        self._deals, self._stock = np.zeros(self._pairs, deals.DEAL), np.zeros(servers, SERVER)
        self._started, self._started_count = np.zeros(2 * devices, method_kernel.STARTED), 0

    def _default_flight(self, solver: str) -> Flight:
        return ConvexFlight(self.scenario, solver)

    def begin(self) -> None:
        """Begin each part, and forget the tasks that were started."""
        self._started_count = 0
        for part in (self.allocation, self.offloading, self.flight):
            part.rng = self.rng
            part.begin()

    def act(self, view: View) -> Array:
        """Decide this slot's tasks, and the flight in an epoch's last slot.

        Paper: Algorithm 4. The environment keeps the clock and the accounts.
        """
        action = self._decide_tasks(view)
        if view.slots_to_move == 0:
            self._fly(view, action)
        return action

    def _decide_tasks(self, view: View) -> Array:
        snapshot_of(view).check_sizes(self._pairs)
        arrays, places, seeking = snapshot_of(view).arrays, self._places, self._seeking
        seekers = method_kernel.sort_out_local(
            arrays, self.local_first, places, seeking, self._local_utility
        )
        offers = self.allocation.allocate(view, seeking)
        if seekers:
            self._assign(view, *offers)
        action = snapshot_of(view).blank_action()
        self._started_count += method_kernel.commit(
            arrays, places, self._deals, self._stock, *self._turns, self._room_for_starts(), action
        )
        return action

    def _assign(self, view: View, cpu_ghz: ArrayLike, price_per_ghz: ArrayLike) -> None:
        """Settle the offers, and let the offloading part place the tasks that seek a server."""
        cpu = as_array("the allocation's CPU", cpu_ghz, FLOAT64, self._pairs)
        price = as_array("the allocation's price", price_per_ghz, FLOAT64, self._pairs)
        method_kernel.settle_offers(
            snapshot_of(view).arrays, self._seeking, cpu, price, self._deals
        )
        assigned = self.offloading.assign(view, self._deals, self._local_utility)
        places = as_array("the offloading's places", assigned, INT64, self._places.shape)
        if (bad := method_kernel.adopt(places, self._seeking, self._pairs[1], self._places)) >= 0:
            raise InputError(
                f"the offloading sent device {bad} to {places[bad]}, "
                "which is neither a server's number nor LOCAL, DROP or WAIT"
            )

    def _room_for_starts(self) -> Array:
        if self._started_count + len(self._places) > len(self._started):
            self._started = np.concatenate([self._started, self._started])
        return self._started[self._started_count :]

    def _fly(self, view: View, action: Array) -> None:
        started, self._started_count = self._started[: self._started_count], 0
        snapshot_of(view).write_velocities(self.flight.steer(view, started), action)

    def _tasks_only(self, observation: ArrayLike) -> Array:
        """Return an action in which someone else will set the velocities."""
        action = self._decide_tasks(self._look(observation))
        self._started_count = 0
        return action

    def _add_flight(self, observation: ArrayLike, action: Array) -> None:
        """Set the velocities of an action in which someone else decided the tasks."""
        view = self._look(observation)
        room = (np.arange(len(self._places)), np.empty(len(self._places)), np.zeros(1, REPORT))
        self._started_count += method_kernel.preview(
            snapshot_of(view).arrays, action, *room, self._room_for_starts()
        )
        if view.slots_to_move == 0:
            snapshot_of(view).load(observation)  # the preview took CPU from its servers
            self._fly(view, action)


def _checked(part: AnyPart, kind: type[Part]) -> AnyPart:
    if not isinstance(part, kind):
        raise InputError(
            f"{kind.__name__.lower()} must be an instance of a subclass of {kind.__name__}, "
            f"such as MyPart(env), not {shown(part)}"
        )
    return part
