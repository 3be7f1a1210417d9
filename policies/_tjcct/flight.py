"""Algorithm 3, flight, as a part; and the straight flight that it starts from."""

from typing import TYPE_CHECKING, Any

import numpy as np

from uavmec_gym._core.records import POINT, Array
from uavmec_gym._env.spaces import as_array
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym._errors import check_choice
from uavmec_gym._points import as_xy
from uavmec_gym.policies._tjcct import flight_kernel
from uavmec_gym.policies._tjcct.method_kernel import STARTED
from uavmec_gym.policies._tjcct.part_types import Flight

if TYPE_CHECKING:
    from uavmec_gym.policies._tjcct.flight_cvxpy import ConvexSolver

SOLVERS = ("compiled", "cvxpy")
NO_TASKS = np.zeros(0, STARTED)


def _velocities(step: flight_kernel.Step) -> Array:
    """Return the (UAVs, 2) velocities that reach a step's points in one epoch."""
    velocity_mps = np.empty(len(step.uavs), POINT)
    flight_kernel.write_velocities(step, velocity_mps)
    return as_xy(velocity_mps)


def begin_step(view: View, started: Array) -> flight_kernel.Step:
    """Return an epoch's flight problem, at its starting point."""
    tasks, uavs = as_array("started", started, STARTED, (len(started),)), len(view.uavs)
    room = (np.empty(len(tasks)), np.empty(uavs, POINT), np.empty(uavs))
    step = flight_kernel.Step(
        snapshot_of(view).arrays.rules, snapshot_of(view).arrays.clock, view.uavs, tasks, *room
    )
    flight_kernel.begin(step)
    return step


class StraightFlight(Flight):
    """STCS's flight: equal straight segments to the landing point, blind to demand."""

    def steer(self, view: View, started: Array) -> Array:
        """Fly the next segment."""
        return _velocities(begin_step(view, NO_TASKS))


class ConvexFlight(Flight):
    """TJCCT's flight: each UAV moves to where this epoch's tasks would have been worth most.

    Args:
        env: An environment or scenario.
        solver: `"compiled"`, or `"cvxpy"` for the paper's successive convex approximation.
    """

    def __init__(self, env: Any, solver: str = "compiled") -> None:
        super().__init__(env)
        check_choice("solver", solver, SOLVERS)
        self.solver = solver
        self._reference: ConvexSolver | None = None
        if solver == "cvxpy":
            from uavmec_gym.policies._tjcct import flight_cvxpy  # CVXPY is slow to import

            self._reference = flight_cvxpy.ConvexSolver()

    @property
    def failures(self) -> int:
        """How often CVXPY has failed, so that the last feasible point was kept."""
        return self._reference.failures if self._reference else 0

    def steer(self, view: View, started: Array) -> Array:
        """Solve this epoch's step."""
        step = begin_step(view, started)
        if self._reference:
            self._reference.improve(step)
        else:
            flight_kernel.search(step)
        return _velocities(step)
