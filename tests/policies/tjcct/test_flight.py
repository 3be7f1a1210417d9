"""Both solvers of TJCCT's flight step, against a dense grid and each other."""

import copy

import cvxpy
import numpy as np
import pytest

from audit import flight_power_w
from support import make, play
from uavmec_gym.policies import TJCCT, ConvexFlight, Flight, StraightFlight

SOLVERS = ("compiled", "cvxpy")


class Spy(ConvexFlight):
    def begin(self):
        self.cases = []

    def steer(self, view, started):
        if len(started):
            self.cases.append((copy.deepcopy(view), started.copy()))
        return super().steer(view, started)


def cases(env, seed):
    spy = Spy(env)
    play(env, TJCCT(env, flight=spy), seed)
    return spy.cases


def point_of(thing, prefix=""):
    return thing[f"{prefix}x_m"] + 1j * thing[f"{prefix}y_m"]


def objective(view, started, u, points):
    """Return the part of UAV u's tasks' utility that depends on its next position."""
    uav, total = view.uavs[u], np.zeros(np.shape(points))
    for task in started[started["server"] == u + len(view.servers) - len(view.uavs)]:
        elevation = np.degrees(np.arctan2(100, abs(point_of(uav) - point_of(task))))
        los = 1 / (1 + 10 * np.exp(-0.6 * (elevation - 10)))
        gain = (los + 0.2 * (1 - los)) * 10**-3.846838 / (abs(points - point_of(task)) ** 2 + 1e4)
        upload_s = task["size_mbit"] / (10 * np.log2(1 + task["power_w"] * gain / 10**-12.8))
        delay_s = task["waited_s"] + upload_s + task["gigacycles"] / task["server_ghz"]
        pleased = np.log1p(task["deadline_s"] - delay_s) / np.log1p(task["deadline_s"])
        sent = task["power_w"] * upload_s / (3600 * task["cpu_ghz"])
        flown = flight_power_w(abs(points - point_of(uav))) * 0.1 / 360e3
        total += (
            task["weight"] * pleased - (1 - task["weight"]) * sent - (1 - uav["weight"]) * flown
        )
    return total


def legal_grid(env, view, u):
    uav, side = view.uavs[u], env.scenario.extent_m[0]
    moves = np.linspace(0, 30, 121)[:, None] * np.exp(2j * np.pi * np.arange(360) / 360)
    grid = point_of(uav) + moves.ravel()
    in_time = abs(grid - point_of(uav, "destination_")) <= 30 * (view.slots_left // 10)
    inside = (np.minimum(grid.real, grid.imag) >= 0) & (np.maximum(grid.real, grid.imag) <= side)
    return grid[in_time & inside]


def solved(part, view, started):
    return point_of(view.uavs) + part.steer(view, started) @ [1, 1j]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("preset", ["congested", "hotspots"])
def test_the_step_is_within_a_thousandth_of_a_dense_grids_optimum(preset, solver):
    uavs = {"start_xy_m": [[500, 990]], "end_xy_m": [[500, 400]], "range_m": "unlimited"}
    env = make(preset, uavs=uavs)
    part, checked = ConvexFlight(env, solver), 0
    for view, started in cases(env, seed=1):
        values = objective(view, started, 0, legal_grid(env, view, 0))
        if len(values) > 1000:
            found = objective(view, started, 0, solved(part, view, started)[0])
            assert values.max() - found <= 1e-3 * np.ptp(values)
            checked += 1
    assert checked > 20
    assert part.failures == 0


def compare_solvers(env):
    """Return, for each step, whether the solvers agree and whether two UAVs touch."""
    parts, steps = [ConvexFlight(env, solver) for solver in SOLVERS], []
    for view, started in cases(env, seed=0):
        grids = [objective(view, started, u, legal_grid(env, view, u)) for u in range(4)]
        spread = sum(np.ptp(values) for values in grids if len(values) > 1000)
        points = [solved(part, view, started) for part in parts]
        compiled, reference = (
            sum(objective(view, started, u, p[u]) for u in range(4)) for p in points
        )
        nearest_m = np.sort(abs(points[0][:, None] - points[0]).ravel())[4]
        steps.append((abs(compiled - reference) <= 1e-3 * spread + 1e-9, nearest_m < 10.01))
    return np.transpose(steps)


@pytest.mark.slow
def test_the_solvers_agree_on_every_step():
    agree, _ = compare_solvers(make("hotspots"))
    assert len(agree) > 30
    assert agree.all()


@pytest.mark.slow
def test_where_uavs_crowd_the_solvers_seldom_find_different_local_optima():
    agree, touch = compare_solvers(make("congested", area_m=[150, 150], time={"epochs": 25}))
    assert touch.sum() > 3
    assert (~agree).sum() <= 1


@pytest.mark.slow
def test_the_solvers_give_the_same_mean_utility():
    env = make("hotspots", time={"epochs": 40})
    policies = [TJCCT(env, solver=solver) for solver in SOLVERS]
    compiled, reference = (
        sum(sum(play(env, p, seed).rewards) for seed in range(3)) for p in policies
    )
    assert compiled == pytest.approx(reference, rel=0.005)


def test_a_failing_solver_is_counted_and_logged(monkeypatch, caplog):
    def fail(*_, **__):
        raise cvxpy.SolverError

    monkeypatch.setattr(cvxpy.Problem, "solve", fail)
    env = make("congested", time={"epochs": 4})
    policy = TJCCT(env, solver="cvxpy")
    assert play(env, policy).total("flight_corrections") == 0
    assert policy.flight.failures == len(caplog.records) == 3


def test_straight_flight_takes_equal_segments():
    env = make(record=True)
    play(env, TJCCT(env, flight=StraightFlight(env)))
    path = env.record()["uav_xy_m"]
    assert path == pytest.approx(np.linspace(path[0], path[-1], 61), abs=1e-3)


def test_a_flight_part_sees_what_the_uavs_started_in_the_epoch():
    seen = []

    class Hover(Flight):
        def steer(self, view, started):
            seen.extend((view.slot // 10, *row) for row in started[["device", "server"]].tolist())
            return np.zeros((4, 2))

    env = make("congested", record=True, time={"epochs": 5})
    play(env, TJCCT(env, flight=Hover(env)))
    tasks = env.record()["tasks"]
    flown = [
        (int(t["start_s"] + 0.05), t["device"], t["server"]) for t in tasks[tasks["server"] > 0]
    ]
    assert sorted(seen) == sorted(flown)
    assert len(seen) > 20
