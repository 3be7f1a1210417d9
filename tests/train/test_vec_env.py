import numpy as np
import pytest
from quick_runs import OWN_PROBLEM, SMALL
from sb3_contrib.common.maskable.utils import get_action_masks, is_masking_supported
from stable_baselines3.common.vec_env import VecNormalize

from support import IDS, make
from uavmec_gym import InputError, Scenario
from uavmec_gym.train import make_vec_env


@pytest.mark.parametrize("env_id", IDS)
def test_a_row_is_a_single_environment_that_resets_in_the_same_step(env_id):
    partner = {} if env_id == IDS[0] else {"partner": "nearest"}
    envs = make_vec_env(2, OWN_PROBLEM, seed=7, env_id=env_id, **partner)
    single = make(OWN_PROBLEM, env_id, **partner)
    np.testing.assert_array_equal(envs.reset()[1], single.reset(seed=8)[0])
    assert is_masking_supported(envs) == (env_id == IDS[2])
    single.action_space.seed(0)
    rewards, ended = [], False
    while not ended:
        if env_id == IDS[2]:
            np.testing.assert_array_equal(get_action_masks(envs)[1], single.action_masks())
        action = single.action_space.sample()
        observations, _, dones, infos = envs.step(np.stack([action, action]))
        last, reward, ended, _, info = single.step(action)
        rewards.append(reward)
        assert dones[1] == ended
        assert infos[1]["terms"] == info["terms"]
    np.testing.assert_array_equal(infos[1]["terminal_observation"], last)
    np.testing.assert_array_equal(observations[1], single.reset()[0])
    assert infos[1]["episode"]["l"] == len(rewards)
    assert infos[1]["episode"]["r"] == pytest.approx(sum(rewards))
    assert infos[1]["metrics"] == pytest.approx(info["metrics"], nan_ok=True)
    assert not infos[1]["TimeLimit.truncated"]


def test_a_time_limit_is_marked_for_bootstrapping():
    envs = make_vec_env(2, SMALL, max_episode_steps=1)
    envs.reset()
    _, _, dones, infos = envs.step(np.zeros((2, *envs.action_space.shape)))
    assert dones.all()
    assert infos[0]["TimeLimit.truncated"]


@pytest.mark.parametrize(
    "assign",
    [
        lambda envs, new: envs.set_attr("scenario", new),
        lambda envs, new: envs.env_method("set_wrapper_attr", "scenario", new),
        lambda envs, new: setattr(envs.unwrapped, "scenario", new),
    ],
)
def test_each_way_to_assign_a_scenario_reaches_the_worlds(assign):
    envs, busy = (
        VecNormalize(make_vec_env(2, SMALL)),
        Scenario.load(SMALL, tasks={"arrival_prob": 1}),
    )
    assign(envs, busy)
    envs.seed(0)
    envs.reset()
    assert envs.scenario == busy
    np.testing.assert_array_equal(envs.get_original_obs()[0], make(busy).reset(seed=0)[0])


@pytest.mark.parametrize("env_id", IDS)
def test_a_curriculum_changes_the_whole_batch(env_id):
    envs, calm = make_vec_env(2, SMALL, env_id=env_id), Scenario.load(SMALL, capacitance=0)
    envs.set_attr("scenario", calm)
    assert envs.get_attr("scenario") == [SMALL] * 2
    envs.set_options({"tasks": {"arrival_prob": 0.5}})
    envs.reset()
    assert envs.get_attr("scenario")[1] == Scenario.load(calm, tasks={"arrival_prob": 0.5})
    with pytest.raises(InputError, match="as a whole"):
        envs.set_attr("scenario", calm, 0)
    with pytest.raises(InputError, match="as a whole"):
        envs.set_options([{"capacitance": 0}, {}])
    with pytest.raises(InputError, match="would change a space"):
        envs.set_attr("scenario", "city")


def test_seeds_and_options_serve_one_reset_and_indices_choose_environments():
    envs = make_vec_env(3, SMALL, seed=4)
    envs.set_options({"capacitance": 0})
    first = envs.reset()
    envs.scenario = SMALL
    assert not np.array_equal(first, envs.reset())
    assert envs.scenario == SMALL
    assert [len(envs.get_attr("scenario", at)) for at in (None, 1, [0, 2])] == [3, 1, 2]
    with pytest.raises(TypeError, match="per_device"):
        envs.env_method("metrics", per_device=True)
