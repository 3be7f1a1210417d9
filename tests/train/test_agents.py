"""Several agents, each on its own local view."""

import numpy as np
import pytest
import torch
from quick_runs import OWN_PROBLEM, SMALL, curve_steps, quick

from support import make, play, python
from uavmec_gym import InputError, Scenario
from uavmec_gym._scenario.setting import action_columns
from uavmec_gym.policies import make_policy
from uavmec_gym.policies._envs.local_views import LocalViews
from uavmec_gym.policies._learned.local.seats import UavSeat
from uavmec_gym.train import train


@pytest.mark.parametrize(
    ("algo", "agents", "scenario"),
    [
        pytest.param("mappo", "uavs", SMALL, marks=pytest.mark.slow),
        pytest.param("ppo", "uavs", OWN_PROBLEM, marks=pytest.mark.slow),
        pytest.param("ppo", "devices", SMALL, marks=pytest.mark.slow),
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
    assert curve_steps(folder) == [0, 64, 128, 192]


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


STEERED = Scenario.load(
    SMALL,
    market=False,
    objective={"delay_s": -0.5, "device_energy_j": -0.5, "climb_energy_j": -0.01, "mbit": 2},
    extensions=["power_control", "device_battery", "altitude", "inertia"],
)


@pytest.mark.parametrize(
    ("algo", "agents"),
    [
        ("matd3", "all"),
        pytest.param("maddpg", "uavs", marks=pytest.mark.slow),
        pytest.param("maddpg", "devices", marks=pytest.mark.slow),
    ],
)
def test_continuous_agents_set_controls_and_play_as_the_model_does(algo, agents, tmp_path, runs):
    quick(tmp_path, algo, agents=agents, scenario=STEERED, hyperparameters={"learning_rate": 0.01})
    model, env = runs[0].model, make(STEERED)
    assert (len(model.critic.each), model.policy_delay) == ((2, 2) if algo == "matd3" else (1, 1))
    model.env.training = False  # keeps the normalisation still
    model.env.seed(5)
    observations, dones, asked = model.env.reset(), [False], []
    while not dones[0]:
        asked.append(model.predict(observations, deterministic=True)[0])
        observations, _, dones, infos = model.env.step(asked[-1])
    episode = play(env, make_policy(tmp_path, STEERED), 5)
    assert sum(episode.rewards) == pytest.approx(infos[0]["episode"]["r"], 1e-4)
    owned = [c.ravel() for kind, c in action_columns(STEERED).items() if agents in (kind, "all")]
    taken = np.array(episode.actions)[:, np.concatenate(owned)]
    np.testing.assert_allclose(
        taken[9::10] if agents == "uavs" else taken, np.array(asked)[:, 0], atol=1e-4
    )
    larger = Scenario.load(STEERED, devices={"count": 9})
    assert len(play(make(larger), make_policy(tmp_path, larger)).rewards) == 30
    with pytest.raises(InputError, match="was trained with the control"):
        make_policy(tmp_path, SMALL)


@pytest.mark.slow
def test_continuous_actors_are_local_their_critic_central_and_they_need_no_pytorch(tmp_path, runs):
    quick(tmp_path, "matd3")
    policy, seen = runs[0].model.policy, torch.from_numpy(runs[0].model.env.reset())
    altered, actions = seen.clone(), policy.actor(seen)
    altered[:, seen.shape[1] // 2 : -1] += 1  # the last two UAVs' views
    is_same = (policy.actor(altered) == actions).all(0).tolist()
    assert is_same == [True] * 4 + [False] * 4
    value = policy.critic.q1_forward
    assert not torch.equal(value(seen, actions), value(altered, actions))
    assert not torch.equal(value(seen, actions), value(seen, policy.actor(altered)))
    train(tmp_path, resume=True, steps=256, progress=False)
    assert curve_steps(tmp_path)[-1] == 256
    code = (
        "import sys; sys.modules['torch'] = None; from uavmec_gym import UAVMECEnv, policies;"
        f"env = UAVMECEnv(); policy = policies.make_policy({str(tmp_path)!r}, env);"
        "seen = env.reset(seed=0)[0]\nfor _ in range(10): seen = env.step(policy(seen))[0]"
    )
    assert (done := python("-c", code)).returncode == 0, done.stderr
