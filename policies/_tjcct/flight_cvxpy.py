"""The flight step as the paper solves it: successive convex approximation, in CVXPY.

Moves are in units of the longest move, rates and slack in units of their present values, and the
objective in thousandths. In metres and Mb/s it varies too little for the solver to see.
"""

import itertools
import logging
import math
import warnings
from typing import Any

import cvxpy
import numpy as np

from uavmec_gym._core import energy, radio, utility
from uavmec_gym._core.flight import next_epoch
from uavmec_gym._core.geometry import destination, position
from uavmec_gym._core.records import Array
from uavmec_gym._points import as_xy, points_of
from uavmec_gym.policies._tjcct import flight_kernel
from uavmec_gym.policies._tjcct.flight_kernel import Step

cp: Any = cvxpy
_log = logging.getLogger("uavmec_gym.policies")

_OBJECTIVE_SCALE = 1000.0
_MOST_ROUNDS = 60
_SETTLED = 1e-10  # gain in utility


class _Model:
    """A parameterised (DPP) convex problem for a number of UAVs, tasks and separations.

    Paper: Eqs. 39–46, Lemma 4. The tangents are derived anew, as two of the printed ones are wrong.
    """

    def __init__(self, uavs: int, tasks: int, pairs: int) -> None:
        self.parameters: dict[str, Any] = {}
        self.move = cp.Variable((uavs, 2))
        task_gain, task_rules = self._tasks(uavs, tasks)
        flight_cost, flight_rules = self._flight(uavs)
        apart = self._linear("apart", (pairs, uavs)) >= self._new("apart_least", pairs)
        objective = cp.Maximize(task_gain - flight_cost)
        self.problem = cp.Problem(objective, [*task_rules, *flight_rules, apart])

    def _new(self, name: str, shape: Any, *, nonneg: bool = False) -> Any:
        self.parameters[name] = cp.Parameter(shape, nonneg=nonneg)
        return self.parameters[name]

    def _linear(self, name: str, shape: tuple[int, int]) -> Any:
        along_x, along_y = self._new(f"{name}_x", shape), self._new(f"{name}_y", shape)
        return along_x @ self.move[:, 0] + along_y @ self.move[:, 1]

    def _tasks(self, uavs: int, tasks: int) -> tuple[Any, list[Any]]:
        rate, slack = cp.Variable(tasks), cp.Variable(tasks)
        curve = self._new("rate_curve", (tasks, uavs), nonneg=True)
        tangent = self._new("rate_base", tasks) + self._linear("rate", (tasks, uavs))
        upload = cp.multiply(self._new("slack_upload", tasks, nonneg=True), cp.inv_pos(rate))
        gain = self._new("satisfaction", tasks, nonneg=True) @ cp.log(slack)
        gain -= self._new("upload_cost", tasks, nonneg=True) @ cp.inv_pos(rate)
        return gain, [
            rate <= tangent - curve @ cp.sum(cp.square(self.move), axis=1),
            slack <= self._new("slack_base", tasks) - upload,
        ]

    def _flight(self, uavs: int) -> tuple[Any, list[Any]]:
        speed, induced = cp.Variable(uavs), cp.Variable(uavs)
        cost = self._new("blade_cost", uavs, nonneg=True) @ cp.square(speed)
        cost += self._new("drag_cost", uavs, nonneg=True) @ cp.power(speed, 3)
        cost += self._new("induced_cost", uavs, nonneg=True) @ induced
        tangent = cp.multiply(self._new("induced_slope", uavs), induced)
        tangent += self._linear("induced", (uavs, uavs)) - self._new("induced_base", uavs)
        return cost, [
            cp.power(induced, -2) <= tangent,
            cp.norm(self.move, axis=1) <= speed,
            speed <= 1,
            cp.norm(self.move - self._new("home", (uavs, 2)), axis=1) <= self._new("reach", uavs),
            self.move >= self._new("lowest", (uavs, 2)),
            self.move <= self._new("highest", (uavs, 2)),
        ]

    def solve(self, values: dict[str, Array]) -> Array | None:
        """Return the best moves as complex numbers, or None if the solver fails."""
        if not all(np.isfinite(each).all() for each in values.values()):
            return None
        for name, parameter in self.parameters.items():
            parameter.value = values[name]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # an inaccurate point is checked like any other
                self.problem.solve(solver=cp.CLARABEL, enforce_dpp=True, warm_start=False)
        except (cp.SolverError, ValueError):
            return None
        solved = self.problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
        return self.move.value @ np.array([1, 1j]) if solved else None


class _Approximation:
    """The parameters of the convex problem that touches a step's objective at its points."""

    def __init__(self, step: Step) -> None:
        self.step, self.rules = step, step.rules.view(np.recarray)[0]
        self.free = np.flatnonzero(~np.isnan(step.values))
        self.uavs = step.uavs.view(np.recarray)
        self.here = points_of(step.uavs)
        self.unit_m = self.rules.longest_move_m
        self.moves = (step.points - self.here) / self.unit_m
        owners = step.tasks["server"] - self.rules.station_count
        self.tasks = np.flatnonzero(np.isin(owners, self.free) & ~np.isnan(step.los))
        near_m = 2 * self.unit_m + flight_kernel.spacing_m(self.rules)
        self.pairs = [
            (u, v)
            for u, v in itertools.combinations(range(len(self.here)), 2)
            if (u in self.free or v in self.free) and abs(self.here[u] - self.here[v]) < near_m
        ]
        # Sizes are padded to powers of two, so that few problems need compiling.
        self.sizes = (len(self.free), _padded(len(self.tasks)), _padded(len(self.pairs)))

    def fill(self, model: _Model) -> dict[str, Array]:
        """Return a value for each of the model's parameters."""
        values = {name: np.zeros(each.shape) for name, each in model.parameters.items()}
        values["rate_base"][:] = values["slack_base"][:] = 1
        values["satisfaction"][:] = values["upload_cost"][:] = 1  # keeps padded rows bounded
        values["apart_least"][:] = -1
        joule_costs = np.zeros(len(self.free))
        for row, t in enumerate(self.tasks.tolist()):
            column, joule_cost = self._fill_task(values, row, t)
            joule_costs[column] += joule_cost
        self._fill_power(values, _OBJECTIVE_SCALE * joule_costs * self.rules.slot_s)
        self._fill_limits(values)
        for row, pair in enumerate(self.pairs):
            self._fill_separation(values, row, *pair)
        return values

    def _fill_task(self, values: dict[str, Array], row: int, t: int) -> tuple[int, float]:
        task = self.step.tasks.view(np.recarray)[t]
        u = task.server - self.rules.station_count
        column, point, los = (
            int(np.searchsorted(self.free, u)),
            self.step.points[u],
            self.step.los[t],
        )
        trade = flight_kernel.trade_at(self.rules, task, self.uavs[u], los, point)
        # The rate is convex in the squared distance, so its tangent there is a lower bound.
        slope = self._rate_slope(task, self.uavs[u], los, abs(point - position(task)))
        device = (position(task) - self.here[u]) / self.unit_m
        values["rate_curve"][row, column] = slope
        values["rate_x"][row, column] = 2 * slope * device.real
        values["rate_y"][row, column] = 2 * slope * device.imag
        values["rate_base"][row] += slope * (abs(self.moves[u] - device) ** 2 - abs(device) ** 2)
        slack_s = 1 + trade.deadline_s - utility.delay_s(trade, task.server_ghz)
        values["slack_upload"][row] = trade.upload_s / slack_s
        values["slack_base"][row] += trade.upload_s / slack_s
        values["satisfaction"][row] = _OBJECTIVE_SCALE * task.weight / math.log1p(task.deadline_s)
        values["upload_cost"][row] = _OBJECTIVE_SCALE * trade.energy_cost
        return column, trade.joule_cost

    def _rate_slope(self, task: Any, uav: Any, los: float, ground_m: float) -> float:
        """Return the rate's relative fall per squared unit of distance."""
        gains = radio.path_gains(self.rules, uav, ground_m)
        falls = (gains[0] * self.rules.uav_los_exponent, gains[1] * self.rules.uav_nlos_exponent)
        snr = radio.snr_at(self.rules, task.power_w, radio.mixed_gain(los, gains))
        fall = radio.snr_at(self.rules, task.power_w, radio.mixed_gain(los, falls)) / 2
        per_m2 = fall / ((1 + snr) * math.log1p(snr) * (ground_m**2 + uav.height_m**2))
        return float(per_m2 * self.unit_m**2)

    def _fill_power(self, values: dict[str, Array], watt_costs: Array) -> None:
        rules, top_mps, moves = self.rules, self.rules.uav_max_speed_mps, self.moves[self.free]
        hovering = energy.induced_factor(rules, 0.0)
        induced = (
            np.array([energy.induced_factor(rules, abs(m) * top_mps) for m in moves]) / hovering
        )
        blade_w = 3 * rules.uav_blade_power_w * (top_mps / rules.uav_tip_speed_mps) ** 2
        values["blade_cost"] = watt_costs * blade_w
        values["drag_cost"] = watt_costs * rules.uav_drag_factor * top_mps**3
        values["induced_cost"] = watt_costs * rules.uav_induced_power_factor * hovering
        # 1 / induced² = induced² + speed², and the right side lies above its tangent.
        speed_scale = (top_mps / hovering) ** 2
        values["induced_slope"] = 2 * induced
        values["induced_x"] = np.diag(2 * speed_scale * moves.real)
        values["induced_y"] = np.diag(2 * speed_scale * moves.imag)
        values["induced_base"] = induced**2 + speed_scale * np.abs(moves) ** 2

    def _fill_limits(self, values: dict[str, Array]) -> None:
        here = self.here[self.free]
        homes = (np.array([destination(uav) for uav in self.uavs[self.free]]) - here) / self.unit_m
        epoch = next_epoch(self.rules, self.step.clock.view(np.recarray)[0])
        values["home"] = as_xy(homes)
        values["reach"] = np.minimum(self.rules.epochs - epoch, np.abs(homes) + 2)
        values["lowest"] = np.maximum(-as_xy(here) / self.unit_m, -2)
        values["highest"] = np.minimum((self.rules.area_m - as_xy(here)) / self.unit_m, 2)

    def _fill_separation(self, values: dict[str, Array], row: int, u: int, v: int) -> None:
        """Keep two UAVs apart along the line that joins their points."""
        gap = self.step.points[u] - self.step.points[v]
        normal = gap / abs(gap)
        least = (flight_kernel.spacing_m(self.rules) - abs(gap)) / self.unit_m
        for uav, side in ((u, normal), (v, -normal)):
            if uav in self.free:
                column = np.searchsorted(self.free, uav)
                values["apart_x"][row, column], values["apart_y"][row, column] = (
                    side.real,
                    side.imag,
                )
                least += (self.moves[uav] * side.conjugate()).real
        values["apart_least"][row] = least


def _padded(count: int) -> int:
    return 1 << max(count - 1, 1).bit_length()


class ConvexSolver:
    """Solves flight steps, and keeps the problems that it has compiled."""

    def __init__(self) -> None:
        self.failures = 0
        self._models: dict[tuple[int, int, int], _Model] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {"failures": self.failures, "_models": {}}

    def improve(self, step: Step) -> None:
        """Move a step's points from their legal start to the optimum.

        Paper: Algorithm 3. It starts from the best of 17 legal points.
        """
        for _ in range(0 if np.isnan(step.values).all() else _MOST_ROUNDS):
            near = _Approximation(step)
            if near.sizes not in self._models:
                self._models[near.sizes] = _Model(*near.sizes)
            model = self._models[near.sizes]
            moves = model.solve(near.fill(model))
            if moves is None:
                self.failures += 1
                _log.warning("the flight step's solver failed; the last feasible point is kept")
                return
            points = near.here[near.free] + moves * near.unit_m
            values = [
                flight_kernel.value_of(step, int(u), complex(p))
                for u, p in zip(near.free, points, strict=True)
            ]
            gain = sum(values) - step.values[near.free].sum()
            if gain > 0:
                step.points[near.free], step.values[near.free] = points, values
            if not gain > _SETTLED:
                return
