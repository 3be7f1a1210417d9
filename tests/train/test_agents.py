"""Several agents, each on its own local view."""

import numpy as np
import pytest
import torch
from quick_runs import OWN_PROBLEM, SMALL, curve_steps, quick

from support import make, play
from uavmec_gym import InputError, Scenario
from uavmec_gym.policies import make_policy
from uavmec_gym.policies._envs.local_views import LocalViews
from uavmec_gym.policies._learned.local.seats import UavSeat
from uavmec_gym.train import train


@pytest.mark.parametrize(
    ("algo", "agents", "scenario"),
    [
        ("mappo", "uavs", SMALL),
        ("ppo", "uavs", OWN_PROBLEM),
        ("ppo", "devices", SMALL),
        ("mappo", "all", OWN_PROBLEM),
    ],
)
def test_the_stored_agents_play_as_the_model_does_and_with_more_uavs(
    algo, agents, scenario, tmp_path, runs
):
    folder = quick(tmp_path, algo, agents=agents, scenario=scenario)
    model = runs[0].model
    model.env.seed(5)
    observations, dones = model.env.reset(), [False]
    while not dones[0]:
        observations, _, dones, infos = model.env.step(
            model.predict(observations, None, None, True)[0]
        )
    earned = sum(play(make(scenario, reward="gain"), make_policy(folder, scenario), 5).rewards)
    assert earned == pytest.approx(infos[0]["episode"]["r"], 1e-5)
    larger = Scenario.load(scenario, uavs={"count": 5}, devices={"count": 9})
    assert len(play(make(larger), make_policy(folder, larger)).rewards) == 30
    train(folder, resume=True, steps=192, progress=False)
    assert curve_steps(folder) == [0, 128, 192]


@pytest.mark.parametrize("algo", ["ppo", "mappo"])
def test_only_a_central_critic_reads_another_agents_view(algo, tmp_path, runs):
    quick(tmp_path, algo, agents="uavs", steps=1)
    policy, seen = runs[0].model.policy, torch.from_numpy(runs[0].model.env.reset())
    altered = seen.clone()
    altered[:, seen.shape[1] // 2 : -1] += 1  # the last two UAVs' views
    chosen = torch.zeros(len(seen), 4)
    before, after = (policy.evaluate_actions(each, chosen) for each in (seen, altered))
    assert torch.equal(before[1][::4], after[1][::4])
    assert torch.equal(before[0][::4], after[0][::4]) == (algo == "ppo")


def test_each_agents_returns_follow_its_own_rewards(tmp_path, runs):
    values = {"individual_rewards": True, "gae_lambda": 1.0, "gamma": 0.5}
    quick(tmp_path, agents="devices", steps=1, hyperparameters=values)
    buffer = runs[0].model.rollout_buffer
    rewards = buffer.rewards[:30, 0]  # the first world's first episode
    assert np.ptp(rewards, axis=1).any()
    np.testing.assert_allclose(buffer.returns[0], 0.5 ** np.arange(30) @ rewards, atol=1e-6)


def test_a_quarter_turn_of_the_world_shifts_a_uavs_rows_by_two_headings():
    seat = UavSeat(SMALL)
    views = LocalViews(SMALL).uavs(make(SMALL).reset(seed=0)[0][None])[0]
    turned = views.copy()
    turned[:, [2, 4]], turned[:, [3, 5]] = -views[:, [3, 5]], views[:, [2, 4]]
    turned[:, 12:] = np.roll(views[:, 12:].reshape(4, 3, 8), 2, axis=2).reshape(4, -1)
    np.testing.assert_allclose(seat.rows(turned), np.roll(seat.rows(views), 2, axis=1), atol=1e-6)


def test_devices_that_learned_to_split_refuse_whole_tasks(tmp_path):
    quick(tmp_path, agents="devices", scenario=OWN_PROBLEM, steps=1)
    with pytest.raises(InputError, match="divisible"):
        make_policy(tmp_path, SMALL)
