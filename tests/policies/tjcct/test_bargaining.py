import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from support import make, record_of, rules_of
from uavmec_gym._core import utility
from uavmec_gym._core.records import DEVICE, SERVER
from uavmec_gym.policies import Bargaining, EqualShares, PostedPrices
from uavmec_gym.policies._tjcct import bargaining_kernel

WORKED = {"gigacycles": 3.0, "deadline_s": 2.5, "waited_s": 0.2, "weight": 0.6}


def trade_of(**task):
    device = record_of(DEVICE, cpu_ghz=0.75, power_w=0.1, **task)
    server = record_of(SERVER, is_uav=1, cpu_ghz=15, weight=0.4)
    return utility.Trade(*map(float, utility.trade_for(rules_of(), device, server, 0.05)))


def crowded(**keys):
    tasks = {"arrival_prob": 1, "deadline_s": 5, "size_mbit": 1}
    env = make(tasks=tasks, devices={"count": 6, "weight": 0.8}, **keys)
    return env, env.view(env.reset(seed=0)[0])


def test_worked_values():
    assert bargaining_kernel.device_share(0.98, 0.8, False) == pytest.approx(0.6516697)
    assert bargaining_kernel.device_share(0.98, 0.8, True) == pytest.approx(0.934833)
    trade = trade_of(**WORKED)
    assert bargaining_kernel.best_demand_ghz(trade, 0.5, 15.0) == pytest.approx(7.126596, rel=1e-4)
    assert bargaining_kernel.bargain(trade, 15.0) == pytest.approx((7.556899, 0.4409438), rel=1e-4)
    assert bargaining_kernel.bargain(trade, 4.0) == pytest.approx((4.0, 0.1905554), rel=1e-4)


@pytest.mark.parametrize("device_last", [False, True])
def test_shares_match_backward_induction_and_sum_to_one(device_last):
    for device, server in np.random.default_rng(0).random((50, 2)):
        # The last to offer takes all; before that, each leaves the other what waiting would.
        shares, patience = {"device": 0.0, "server": 0.0}, {"device": device, "server": server}
        offering, other = ("device", "server") if device_last else ("server", "device")
        shares[offering] = 1.0
        for _ in range(9):
            offering, other = other, offering
            shares[other] *= patience[other]
            shares[offering] = 1 - shares[other]
        ours = bargaining_kernel.device_share(device, server, device_last)
        assert ours == pytest.approx(shares["device"])
        # With the roles swapped, the same formula gives the server's share.
        assert ours + bargaining_kernel.device_share(
            server, device, not device_last
        ) == pytest.approx(1)


def test_best_demand_matches_a_numerical_optimiser():
    rng = np.random.default_rng(0)
    for _ in range(50):
        task = {"gigacycles": rng.uniform(0.5, 7), "deadline_s": rng.uniform(1, 5)}
        trade, price = trade_of(weight=rng.random(), **task), rng.uniform(0.01, 1)
        best = minimize_scalar(
            lambda f, t=trade, p=price: -utility.device_utility(utility.trade_terms(t, f, p)),
            bounds=(trade.gigacycles / (trade.deadline_s - 0.05), 15),
            options={"xatol": 1e-8},
        )
        assert bargaining_kernel.best_demand_ghz(trade, price, 15.0) == pytest.approx(
            best.x, rel=1e-4
        )


def test_a_task_that_cannot_be_in_time_gets_no_offer():
    assert bargaining_kernel.bargain(trade_of(**WORKED), 1.3) == (0, 0)


@pytest.mark.parametrize(("cores", "seekers", "ways"), [(10, 4, 4), (3, 6, 3)])
def test_equal_shares_count_seekers_up_to_the_idle_cores(cores, seekers, ways):
    env, view = crowded(uavs={"cores": cores})
    cpu_ghz, _ = EqualShares(env).allocate(view, np.arange(6) < seekers)
    assert cpu_ghz[0, 1:] == pytest.approx(view.uavs["cpu_ghz"] / ways, rel=1e-5)


def test_posted_prices_follow_the_load_within_their_limits():
    env, view = crowded()
    part, seeking = PostedPrices(env), np.ones(6, bool)
    assert part.allocate(view, seeking)[1][0, 1:] == pytest.approx(0.5)
    view = env.view(env.step(view.action())[0])
    view.servers["free_ghz"][1] *= 0.4
    assert part.allocate(view, seeking)[1][0, 1:3] == pytest.approx([0.55, 0.5 / 1.1])
    for _ in range(100):
        cpu_ghz, prices = part.allocate(view, seeking)
    assert prices[0, 1] == 1
    assert prices[0, 2] == pytest.approx(max(0.001, view.price_band(0, 2, cpu_ghz[0, 2])[0]))


def test_a_part_refuses_a_view_of_another_size():
    with pytest.raises(ValueError, match="made for"):
        Bargaining(make()).allocate(crowded()[1], np.ones(6, bool))
