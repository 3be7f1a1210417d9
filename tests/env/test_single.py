import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common import env_checker

from support import IDS, PRESETS, SHORT, idle, make, play, python
from uavmec_gym import InputError
from uavmec_gym.policies import TJCCT, Random


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("preset", PRESETS)
def test_the_checkers_pass_without_a_warning(preset, env_id):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(make(preset, env_id), skip_render_check=preset != "paper")
        env_checker.check_env(gym.make(env_id, scenario=preset))


def test_importing_only_registers():
    done = python("-c", "import sys, uavmec_gym; print(*sys.modules)")
    assert "uavmec_gym" in done.stdout.split()
    assert not {"numba", "cvxpy", "matplotlib", "torch", "pydantic"} & set(done.stdout.split())


def test_spaces_follow_the_scenario_before_any_reset():
    assert make().action_space.shape == (278,)
    env = make(devices={"count": 7}, uavs={"count": 2})
    assert env.action_space.shape == (7 * 7 + 4,)
    assert env.observation_space.shape == (3 + 7 * 12 + 3 * 12 + 7 * 3,)
    assert (
        env.observation_space
        == make("hotspots", devices={"count": 7}, uavs={"count": 2}).observation_space
    )


def test_a_seed_gives_one_episode_in_any_instance():
    env, other = make(**SHORT), make(**SHORT)
    other.reset(seed=9)
    first, again, different = (
        play(env, Random(env), 1),
        play(other, Random(env), 1),
        play(env, Random(env), 2),
    )
    assert first.rewards == again.rewards != different.rewards


@pytest.mark.slow
def test_a_seed_gives_one_world_in_any_process():
    code = "import gymnasium as g; print(g.make('uavmec_gym:UAVMEC-v0').reset(seed=1)[0].tolist())"
    assert python("-c", code).stdout.strip() == str(make().reset(seed=1)[0].tolist())


def test_resets_without_a_seed_go_on_to_new_worlds():
    env = make()
    runs = [
        [env.reset(seed=3)[0].tolist(), env.reset()[0].tolist(), env.reset()[0].tolist()]
        for _ in range(2)
    ]
    assert runs[0] == runs[1]
    assert len(set(map(tuple, runs[0]))) == 3
    assert make().reset()[0].tolist() != make().reset()[0].tolist()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_a_copy_made_in_mid_episode_goes_on_alike(clone):
    env = make("congested", record=True)
    policy, (observation, _) = TJCCT(env), env.reset(seed=0)
    for _ in range(25):
        observation, *_ = env.step(policy(observation))
    rewards = []
    for each_env, each_policy in (clone((env, policy)), (env, policy)):
        now = observation
        for _ in range(30):
            now, reward, *_ = each_env.step(each_policy(now))
            rewards.append(reward)
    assert rewards[:30] == rewards[30:]
    assert sum(rewards) > 0


def test_the_episode_ends_after_the_last_slot():
    env = make(**SHORT)
    with pytest.raises(ResetNeeded):
        env.step(idle(env)(None))
    episode = play(env, idle(env))
    assert len(episode.rewards) == 40
    assert ["metrics" in info for info in episode.infos] == [False] * 39 + [True]
    assert not any("episode" in info for info in episode.infos)
    assert np.isnan(episode.metrics["mean_delay_s"])
    with pytest.raises(ResetNeeded):
        env.step(idle(env)(None))


def test_the_service_reward_leaves_out_the_payments():
    system, service = (play(e, TJCCT(e)) for e in (make(**SHORT), make(reward="service", **SHORT)))
    payments = system.total("reward_device_payment") + system.total("reward_server_income")
    assert payments != 0
    assert sum(service.rewards) == pytest.approx(sum(system.rewards) - payments)
    assert service.metrics == system.metrics


def with_value(index, value):
    action = np.ones(278)
    action[index] = value
    return action


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (np.zeros(277), r"shape \(278,\), not \(277,\)"),
        (np.zeros((1, 278)), "shape"),
        (with_value(16, np.nan), r"action\[16\] \(device 1, cpu\) is nan"),
        (with_value(277, -np.inf), r"\(UAV 3, vy\) is -inf"),
        (None, "real numbers"),
        ("left", "real numbers"),
        ({"vx": 1}, "real numbers"),
        ([[0, 1], [2]], "real numbers"),
        (np.zeros(278, complex), "real numbers"),
    ],
)
def test_a_bad_action_says_why_and_changes_nothing(action, message):
    env, untouched = make("congested"), make("congested")
    env.reset(seed=0), untouched.reset(seed=0)
    with pytest.raises(ValueError, match=message):
        env.step(action)
    np.testing.assert_array_equal(env.step(np.ones(278))[0], untouched.step(np.ones(278))[0])


def test_any_array_of_numbers_is_an_action():
    signs = np.random.default_rng(0).choice([-1, 1], 278)
    frozen = signs.astype(np.float32)
    frozen.flags.writeable = False
    strided = np.repeat(signs.astype(np.float32), 2)[::2]
    env = make("congested", **SHORT)
    forms = (signs, signs.tolist(), signs * 1e300, frozen, strided, signs.astype(">f4"))
    assert len({tuple(play(env, lambda _, form=form: form).rewards) for form in forms}) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reward": "servise"}, "Did you mean 'service'"),
        ({"record": "yes"}, "True or False"),
        ({"device": {"count": 3}}, "Did you mean 'devices'"),
        ({"scenario": 3}, "preset's name"),
        (
            {"record": True, "devices": {"count": 10_000}, "time": {"epochs": 100_000}},
            "limit is 8 GiB",
        ),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        make(**options)


@pytest.mark.parametrize("seed", [-1, 1.5, "1", True, 2**64])
def test_bad_seeds(seed):
    with pytest.raises(InputError, match="seed must be a whole number"):
        make().reset(seed=seed)


def test_the_record_holds_the_episode_so_far():
    with pytest.raises(InputError, match="record=True"):
        make().record()
    env = make("congested", record=True)
    env.reset(seed=0)
    for _ in range(25):
        env.step(np.ones(278))
    record = env.record()
    assert record["uav_xy_m"].shape == (3, 4, 2)
    assert record["device_xy_m"].shape == (3, 30, 2)
    order = record["tasks"][["arrival_s", "device"]].tolist()
    assert order == sorted(order)
    kept = copy.deepcopy(record)
    play(env, idle(env), seed=1)
    assert all(str(kept[key].tolist()) == str(record[key].tolist()) for key in record)
