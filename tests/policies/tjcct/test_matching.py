import numpy as np
import pytest
from matching.games import HospitalResident

from uavmec_gym import Scenario, View
from uavmec_gym.policies import LOCAL, WAIT, BestResponse, Matching
from uavmec_gym.policies._planning.deals import DEAL


def market(cpu_ghz, device_utility, server_utility, cores, free_ghz):
    tasks, servers = np.shape(device_utility)
    keys = {"stations": {"xy_m": [[0, 0]] * servers}, "uavs": {"count": 0}}
    scenario = Scenario(devices={"count": tasks}, **keys)
    view, deals = View(scenario), np.zeros((tasks, servers), DEAL)
    view.servers["idle_cores"], view.servers["free_ghz"] = cores, free_ghz
    deals["cpu_ghz"] = cpu_ghz
    deals["device_utility"], deals["server_utility"] = device_utility, server_utility
    return scenario, view, deals, np.full(tasks, np.nan)


def ranked(scores, allowed):
    return [int(k) for k in np.argsort(-scores) if allowed[k]]


@pytest.mark.parametrize("seed", range(30))
def test_matching_agrees_with_the_matching_package_when_cpu_is_slack(seed):
    rng = np.random.default_rng(seed)
    shape = (rng.integers(2, 14), rng.integers(1, 5))
    mine, theirs, cores = rng.random(shape), rng.random(shape), rng.integers(1, 4, shape[1])
    possible = rng.random(shape) < 0.7
    possible[0] = possible[:, 0] = True
    game = HospitalResident.create_from_dictionaries(
        {i: ranked(mine[i], possible[i]) for i in range(shape[0])},
        {j: ranked(theirs[:, j], possible[:, j]) for j in range(shape[1])},
        dict(enumerate(cores)),
    )
    expected = np.full(shape[0], WAIT)
    for server, tasks in game.solve(optimal="resident").items():
        expected[[task.name for task in tasks]] = server.name
    scenario, *arguments = market(possible * 1.0, mine, theirs, cores, 1000)
    assert Matching(scenario).assign(*arguments).tolist() == expected.tolist()


def test_matching_ends_within_capacity_where_no_stable_one_exists():
    sizes = [[1, 1], [1, 1], [2, 0]]
    mine, theirs = [[1, 2], [2, 1], [1, 0]], [[3, 1], [1, 2], [2, 0]]
    scenario, *arguments = market(sizes, mine, theirs, 9, [2.001, 1.001])
    # c pushes b from X, b pushes a from Y, a pushes c from X; now b and X block.
    assert Matching(scenario).assign(*arguments).tolist() == [0, 1, WAIT]


def test_a_server_keeps_a_later_task_that_still_fits():
    scenario, *arguments = market([[6], [6], [3]], [[1]] * 3, [[3], [2], [1]], 9, 10)
    assert Matching(scenario).assign(*arguments).tolist() == [0, WAIT, 0]


def test_the_local_cpu_is_ranked_among_the_options():
    scenario, view, deals, _ = market(1, [[0.5]] * 3, [[3], [2], [1]], 1, 10)
    places = Matching(scenario).assign(view, deals, np.array([0.6, 0.4, 0.1]))
    assert places.tolist() == [LOCAL, 0, LOCAL]


def drawn_shares(cores):
    scenario, *arguments = market(1, [[1, 0.9]] * 2, [[1, 1]] * 2, cores, 100)
    part = BestResponse(scenario)
    part.rng = np.random.default_rng(0)
    return np.mean([part.assign(*arguments).copy() for _ in range(4000)], axis=0)


def test_best_responses_move_by_one_over_the_round():
    # Ten steps toward server 0 leave 1/2 × 1/11 on server 1.
    assert drawn_shares(cores=2) == pytest.approx([1 / 22] * 2, abs=0.01)


def test_best_responses_spread_out_when_cores_are_scarce():
    assert drawn_shares(cores=1) == pytest.approx([1 / 22, 21 / 22], abs=0.01)
