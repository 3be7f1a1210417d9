"""The flight and offloading batches answer as Gymnasium's `SyncVectorEnv` does."""

import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.wrappers import vector as wrappers

from support import IDS
from uavmec_gym import InputError, Scenario

FLIGHT, OFFLOAD = IDS[1:]
TINY = Scenario(
    time={"epochs": 3, "slots_per_epoch": 3},
    devices={"count": 4},
    tasks={"arrival_prob": 0.4},
    objective={"system_utility": 1, "missed": -1},
)
pytestmark = pytest.mark.parametrize("env_id", [FLIGHT, OFFLOAD])


def assert_alike(env_id, use, **options):
    modes = (None, "sync")
    native, loop = (use(gym.make_vec(env_id, 3, m, scenario=TINY, **options)) for m in modes)
    np.testing.assert_equal(native, loop)


def play(envs, count=8):
    envs.action_space.seed(0)
    return [envs.step(envs.action_space.sample())[:4] for _ in range(count)]


def test_no_public_name_is_missing(env_id):
    native, loop = (gym.make_vec(env_id, 2, mode, scenario=TINY) for mode in (None, "sync"))
    for ours, theirs in ((native, loop), (native.envs[1], loop.envs[1].unwrapped)):
        assert not [n for n in dir(theirs) if not n.startswith("_") and not hasattr(ours, n)]
    assert hasattr(native.envs[0], "action_masks") == (env_id == OFFLOAD)


def test_attributes_and_calls(env_id):
    def use(envs):
        envs.reset(seed=[7, 3, 9])
        envs.set_attr("label", ["a", "b", "c"])
        envs.set_attr("twice", lambda x, more=0: 2 * x + more)
        with pytest.raises(AttributeError):
            envs.get_attr("nothing")
        with pytest.raises(ValueError, match="3 environments"):
            envs.set_attr("label", [1, 2])
        with pytest.warns(UserWarning, match="render_mode"):
            frames = envs.render()
        names = "np_random_seed label render_mode scenario reward_kind action_space metrics"
        return [
            [envs.get_attr(name) for name in names.split()],
            [tuple(envs.np_random_seed), [each.random() for each in envs.np_random]],
            [envs.call("twice", 2, more=1), envs.call("get_wrapper_attr", "label"), frames],
            [envs.metadata, envs.copy, envs.observation_mode, json.dumps(envs.call("metrics"))],
            gym.make(envs.get_attr("spec")[1]).reset(seed=1),
            [envs.envs[1].spec.max_episode_steps, envs.envs[1].unwrapped.metrics()],
            envs.call("action_masks") if env_id == OFFLOAD else None,
            play(envs),
        ]

    assert_alike(env_id, use, max_episode_steps=5)


def test_a_batch_keeps_the_functions_that_make_its_environments(env_id):
    # The loop of Gymnasium 1.1 has only a spent generator there.
    made = gym.make_vec(env_id, 3, scenario=TINY, max_episode_steps=5).env_fns[0]()
    np.testing.assert_equal(made.reset(seed=1), gym.make(env_id, scenario=TINY).reset(seed=1))


def test_generators_that_are_set_draw_the_episodes(env_id):
    def use(envs):
        envs.set_attr("np_random", [np.random.default_rng(i) for i in range(3)])
        return envs.reset(), tuple(envs.np_random_seed), play(envs)

    assert_alike(env_id, use)


def test_the_batchs_generator_still_serves_as_one(env_id):
    envs = gym.make_vec(env_id, 2, scenario=TINY)
    envs.reset(seed=5)
    assert envs.np_random_seed == (5, 6)
    assert envs.np_random_seed == int(envs.np_random_seed) == 5
    assert envs.np_random.random() == np.random.default_rng(5).random()


@pytest.mark.parametrize("limit", [None, 2])
def test_one_environment_is_reset_and_stepped_alone(env_id, limit):
    def use(envs):
        one, is_over = envs.envs[1], False
        with pytest.raises(ResetNeeded):
            one.step(one.action_space.sample())
        one.action_space.seed(0)
        seen = [one.reset(seed=4)]
        seen += [envs.envs[i].reset(seed=i) for i in (0, 2)]
        while not is_over:
            seen.append(one.step(one.action_space.sample()))
            is_over = any(seen[-1][2:4])
        seen += [one.reset(), one.step(one.action_space.sample())]
        seen.append(play(envs))
        return seen, envs.call("reset", seed=2), play(envs)

    assert_alike(env_id, use, max_episode_steps=limit)


def test_vector_wrappers_and_a_column_of_choices(env_id):
    def use(envs):
        counted = wrappers.RecordEpisodeStatistics(wrappers.NormalizeReward(envs))
        outer = wrappers.NormalizeObservation(counted)
        seen = [outer.reset(seed=0), play(outer, 30), list(counted.return_queue)]
        # Beside the statistics, since in Gymnasium 1.1 it cannot list their infos.
        listed = wrappers.DictInfoToList(envs)
        seen += [listed.reset(seed=0), play(listed, 30)]
        if env_id == OFFLOAD:
            seen.append(envs.step(np.array([[2], [3], [0]]))[:4])
        outer.close()
        return seen, envs.closed

    assert_alike(env_id, use)


def test_what_a_batch_cannot_follow_is_not_taken_in_silence(env_id):
    envs = gym.make_vec(env_id, 2, scenario=TINY)
    with pytest.raises(InputError, match="cannot be replaced"):
        envs.envs[0] = gym.Wrapper(envs.envs[0])
    with pytest.raises(InputError, match="as a whole"):
        envs.envs[0].unwrapped.scenario = TINY
    with pytest.warns(UserWarning, match="changes nothing"):
        envs.set_attr("partner", "ls")
    assert len(pickle.loads(pickle.dumps(envs)).envs) == 2
