import itertools
import math
from pathlib import Path

import numpy as np
import pytest

from support import ROOT
from uavmec_gym import UAVMECEnv
from uavmec_gym.benchmarks import Results
from uavmec_gym.benchmarks._paper import claims, measures
from uavmec_gym.benchmarks._paper.claims import COMPLETION, DELAY, RATE, UTILITY
from uavmec_gym.benchmarks._paper.verdicts import judge
from uavmec_gym.policies import WAIT
from uavmec_gym.policies._planning.deals import DEAL

NOISE = np.array([0.99, 1.0, 1.01])


@pytest.mark.parametrize(
    ("has_direction", "sizes", "verdict"),
    [
        (True, [], "reproduced"),
        (True, [(-76, -100), (124, 100)], "reproduced"),
        (True, [(100, 100), (126, 100)], "direction only"),
        (True, [(math.nan, 100)], "direction only"),
        (False, [(100, 100)], "not reproduced"),
    ],
)
def test_the_rule(has_direction, sizes, verdict):
    assert judge(has_direction, sizes) == verdict


@pytest.fixture
def evidence(made_up):
    def scored(values):
        return made_up(values)._scores

    """Return made-up evidence in which TJCCT does as the paper says, or just as the rest do."""

    def results(**rows):
        names = (UTILITY, RATE, DELAY, COMPLETION)
        return scored(
            {p: {n: v * NOISE for n, v in zip(names, r, strict=True)} for p, r in rows.items()}
        )

    def make(as_claimed):
        def either(**rows):
            return results(**(rows if as_claimed else dict.fromkeys(rows, (1, 1, 1, 1))))

        at_90 = zip(claims.BASELINES, (79, 41, 23, 63, 77), (661, 30, 8, 312, 68), strict=True)
        crowded = {p: (1, 1, 1.25 / (1 - d / 100), 0.93 / (1 + c / 100)) for p, d, c in at_90}
        large = {
            "ecras": (1, 1 / 2.38, 1 / 0.68, 1 / 1.46),
            "pas": (1, 1 / 1.48, 2, 0.5),
            "gcos": (1, 1 / 4.45, 1 / 0.45, 1 / 4.77),
            "stcs": (1, 1 / 1.87, 2, 0.5),
        }
        flight = {
            "task_to_uav_m": 100 * NOISE,
            "least_separation_m": [10, 10, 10 if as_claimed else 9.9],
            "farthest_from_destination_m": [0, 0, 10 if as_claimed else 21],
        }
        straight = flight | {"task_to_uav_m": (200 if as_claimed else 100) * NOISE}
        faults = dict.fromkeys(
            ("unstable_matchings", "dominated_matchings"), (0, 0, not as_claimed)
        )
        return claims.Evidence(
            either(tjcct=(2, 2, 1, 1), **dict.fromkeys(claims.BASELINES, (1, 1, 2, 0.5))),
            {10: either(tjcct=(1, 1, 1, 1), **large)},
            {
                1: either(ecras=(9, 1, 1, 1), pas=(5, 1, 1, 1)),
                7: either(ecras=(8, 1, 1, 0.9)),
                20: results(ecras=(2, 1, 1, 0.1 if as_claimed else 1), pas=(5.1, 1, 1, 1)),
            },
            {10: either(tjcct=(1, 1, 0.7, 1)), 90: either(tjcct=(2, 2, 1.25, 0.93), **crowded)},
            scored({"tjcct": flight, "stcs": straight}),
            scored({"tjcct": {"matchings": (5, 5, 5), **faults}}),
        )

    return make


@pytest.mark.parametrize(
    ("as_claimed", "verdict"), [(True, "reproduced"), (False, "not reproduced")]
)
def test_every_verdict_follows_the_evidence(evidence, as_claimed, verdict):
    *rows, cost = claims.verdict_table(evidence(as_claimed)).rows
    assert [row for row in rows if row[-1] != verdict] == []
    assert {row[0] for row in rows} == set("1234567")
    assert cost[-1] == "not tested"


def market(sizes_ghz, task_values, server_values):
    deals = np.zeros(np.shape(task_values), DEAL)
    deals["cpu_ghz"] = np.array(sizes_ghz)[:, None] * (np.array(task_values) > 0)
    deals["device_utility"], deals["server_utility"] = task_values, server_values
    return deals


def test_a_market_with_no_stable_matching_is_always_blocked():
    deals = market([1, 1, 2], [[1, 2], [2, 1], [1, 0]], [[3, 1], [1, 2], [2, 0]])
    cores, tight_ghz = np.array([9, 9]), np.array([2.0, 1.0])
    fitting = [
        np.array(places)
        for places in itertools.product((WAIT, 0, 1), (WAIT, 0, 1), (WAIT, 0))
        if all(deals["cpu_ghz"][np.equal(places, j), j].sum() <= tight_ghz[j] for j in (0, 1))
    ]
    assert len(fitting) == 11
    assert all(measures.has_blocking_pair(deals, p, cores, tight_ghz) for p in fitting)
    assert not measures.has_blocking_pair(deals, np.array([1, 0, 0]), cores, np.array([3.0, 1.0]))


def test_a_full_server_blocks_only_with_a_task_that_it_prefers():
    deals, room = market([1, 1], [[1], [1]], [[2], [1]]), (np.array([1]), np.array([9.0]))
    assert not measures.has_blocking_pair(deals, np.array([0, WAIT]), *room)
    assert measures.has_blocking_pair(deals, np.array([WAIT, 0]), *room)


def test_a_matching_is_dominated_if_all_can_gain_at_once():
    deals, cores = market([1, 1], [[1, 2], [2, 1]], [[1, 1], [1, 1]]), np.array([1, 1])
    assert measures.is_dominated(deals, np.array([0, 1]), cores, np.ones(2))
    assert not measures.is_dominated(deals, np.array([1, 0]), cores, np.ones(2))
    rivals = market([1, 1], [[1, 0], [1, 0]], [[1, 1], [1, 1]])
    waiting = np.array([WAIT, WAIT])
    assert measures.is_dominated(rivals, waiting, 2 * cores, 2 * np.ones(2))
    assert not measures.is_dominated(rivals, waiting, cores, 2 * np.ones(2))
    assert not measures.is_dominated(rivals, waiting, 2 * cores, np.ones(2))


def test_the_audit_finds_no_fault_while_only_cores_are_short():
    env = UAVMECEnv(stations={"cores": 2}, uavs={"cores": 1}, devices={"count": 9})
    view, audit = env.view(env.reset(seed=0)[0]), measures.AuditedMatching(env)
    audit.begin()
    rng = np.random.default_rng(0)
    for _ in range(100):
        deals = market([0.1] * 9, rng.uniform(-1, 1, (9, 5)), rng.random((9, 5)))
        audit.assign(view, deals, np.full(9, np.nan))
    assert audit.counts == {"matchings": 100, "unstable_matchings": 0, "dominated_matchings": 0}


def test_flight_is_measured_where_each_task_arrived():
    env = UAVMECEnv(record=True)
    observation, _ = env.reset(seed=0)
    distances_m = []
    for _ in range(600):
        view = env.view(observation)
        for device in view.devices[view.devices["queue_length"] > 0]:
            gaps = (view.uavs[axis] - device[axis] for axis in ("x_m", "y_m"))
            distances_m.append(np.hypot(*gaps).min())
        observation = env.step(view.action(drop=range(30)))[0]
    measured = measures.measure_flight(env, None)
    # A task that expires at once is never seen.
    assert measured["task_to_uav_m"] == pytest.approx(np.mean(distances_m), rel=0.01)
    assert 10 <= measured["least_separation_m"] <= measured["farthest_from_destination_m"] + 1e-6


@pytest.mark.usefixtures("ran", "no_figures")
@pytest.mark.slow
def test_the_command_runs_every_experiment_and_the_docs_list_its_claims(uavmec):
    status, output, _ = uavmec("paper", "--seeds=1", "--out=out")
    assert (status, "local_first off" in output) == (0, True)
    assert Path("out/report.html").read_text("utf-8").count("<img") == 4
    assert Results.load("out/size_mbit=6").scenario["tasks"]["size_mbit"] == [2, 10]
    assert Results.load("out/cpu_ghz=3").scenario["uavs"]["cpu_ghz"] == [2, 4]
    [audited], plain = Results.load("out/matching").episodes, Results.load("out/devices=90")
    assert audited["system_utility"] == plain.mean("tjcct").mean
    assert audited["matchings"] > 100

    def claims(path):
        rows = [line.split(" | ") for line in path.read_text("utf-8").splitlines()]
        return [row[:3] for row in rows if len(row) == 5 and row[0][2:].isdigit()]

    docs = ROOT / "docs" / "paper.md"
    assert claims(docs) == claims(Path("out/summary.md")) != []
