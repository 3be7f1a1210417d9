"""An `Agent` scores what it gets in its own environment alone."""

from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from pettingzoo.utils import BaseParallelWrapper, parallel_to_aec
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from support import IDS
from uavmec_gym import InputError, parallel_env
from uavmec_gym.benchmarks import Agent, Results, compare
from uavmec_gym.policies import TJCCT

pytestmark = pytest.mark.usefixtures("ran", "no_figures")
WHOLE, FLIGHT, OFFLOAD = IDS
quietly = partial(compare, progress=False)
IN_A_FILE = """
from functools import partial
import numpy as np
import uavmec_gym
from uavmec_gym.benchmarks import Agent

def fly(seen):
    return {name: np.full(2, SPEED) for name in seen}

SPEED = 0.5
mine = Agent(fly, partial(uavmec_gym.parallel_env, partner="greedy"))
"""


def alone(act, env, seed):
    observation, _ = env.reset(seed=seed)
    while True:
        observation, _, terminated, _, info = env.step(act(observation))
        if isinstance(terminated, dict):
            terminated, info = all(terminated.values()), next(iter(info.values()))
        if terminated:
            return info["metrics"]


def scored(agent, scenario):
    [row] = quietly({"mine": agent}, scenario, seeds=1, first_seed=4).episodes
    return {name: value for name, value in row.items() if name not in ("policy", "seed")}


def waving(env):
    def wave(observation, space):
        if isinstance(space, gym.spaces.Discrete):
            return int(100 * observation.sum()) % space.n
        return np.sin(np.arange(space.shape[0]) + observation.sum(), dtype=np.float32)

    if isinstance(env, gym.Env):
        return partial(wave, space=env.action_space)
    spaces = {name: env.action_space(name) for name in env.possible_agents}
    return lambda seen: {name: wave(each, spaces[name]) for name, each in seen.items()}


def wrapped(env_id, wrapper):
    return lambda **keys: wrapper(gym.make(env_id, **keys))


FORMS = {
    **{env_id: partial(gym.make, env_id) for env_id in IDS},
    **{
        kind: partial(parallel_env, agents=kind, partner="greedy")
        for kind in ("uavs", "devices", "all")
    },
    "stacked": wrapped(FLIGHT, partial(gym.wrappers.FrameStackObservation, stack_size=2)),
    "clipped rewards": wrapped(WHOLE, partial(gym.wrappers.ClipReward, max_reward=0)),
    "wrapped parallel": lambda **keys: BaseParallelWrapper(parallel_env(**keys)),
}


@pytest.mark.parametrize("form", FORMS)
def test_it_scores_exactly_what_it_gets_alone(form, small):
    env = FORMS[form](scenario=small)
    agent = Agent(waving(env), form if form in IDS else FORMS[form])
    np.testing.assert_equal(scored(agent, small), alone(agent.act, env, 4))


def test_agents_that_take_turns_score_the_same(small):
    act = waving(env := parallel_env(small))
    agent = Agent(act, lambda **keys: parallel_to_aec(parallel_env(**keys)))
    np.testing.assert_equal(scored(agent, small), alone(act, env, 4))


def test_its_curves_and_tracks_are_those_of_the_same_play_as_a_policy(small):
    def hover(observation, tjcct=TJCCT(small)):  # noqa: B008
        return np.concatenate([tjcct(observation)[: -2 * small.uavs.count], still])

    still = np.zeros(2 * small.uavs.count, np.float32)
    entrants = {"agent": Agent(lambda _: still, FLIGHT), "policy": hover}
    scores = quietly(entrants, small, seeds=2)._scores
    for part in (partial(scores.curves, metric="system_utility"), scores.tracks):
        np.testing.assert_equal(part("agent"), part("policy"))
    assert len(np.unique(scores.curves("agent", "system_utility"))) > 20


def test_masks_and_a_reset_reach_the_agent(small):
    class Recurrent:
        def reset(self, seed):
            self.count = seed

        def predict(self, observation, action_masks):
            self.count += 1
            return np.flatnonzero(action_masks)[-1 - self.count % 2]

    env, (own := Recurrent()).count = gym.make(OFFLOAD, scenario=small), 4
    expected = alone(lambda seen: own.predict(seen, env.unwrapped.action_masks()), env, 4)
    np.testing.assert_equal(scored(Agent(Recurrent(), OFFLOAD), small), expected)
    plain = Agent(lambda seen, mask: own.predict(seen, mask), OFFLOAD, reset=own.reset)
    np.testing.assert_equal(scored(plain, small), expected)


@pytest.mark.parametrize(
    ("algorithm", "env_id"), [(MaskablePPO, OFFLOAD), (RecurrentPPO, FLIGHT), (PPO, FLIGHT)]
)
def test_a_stable_baselines_model_scores_as_it_does_as_a_policy(algorithm, env_id, small):
    envs = VecNormalize(DummyVecEnv([lambda: gym.make(env_id, scenario=small)]))
    envs.reset()
    model = algorithm("MlpLstmPolicy" if algorithm is RecurrentPPO else "MlpPolicy", envs, seed=0)
    np.testing.assert_equal(scored(Agent(model.predict, env_id), small), scored(model, small))
    with pytest.raises(InputError, match="the model has the spaces"):
        scored(Agent(model, WHOLE), small)


class OwnSeed(gym.Wrapper):
    def reset(self, *, seed=None, options=None):
        return self.env.reset(seed=9)


class Restarts(gym.Wrapper):
    def step(self, action):
        stepped = self.env.step(action)
        self.env.reset(seed=4)
        return stepped


@pytest.mark.parametrize(
    ("env", "reason"),
    [
        (partial(gym.make, FLIGHT, devices={"count": 3}), r"devices\.count is 3, not 8"),
        (lambda **_: gym.make(FLIGHT), r"time\.epochs is 60, not 3"),
        (partial(gym.make, FLIGHT, max_episode_steps=1), "truncated after 19 of 30 slots"),
        (wrapped(FLIGHT, OwnSeed), "seed 9, not 4"),
        (wrapped(FLIGHT, Restarts), "was reset after 19 of 30 slots"),
        (lambda **_: gym.make("Pendulum-v1"), "mine"),
        (lambda: None, "cannot make policy mine: TypeError"),
        ("UAVMEC-Fly-v0", "cannot make policy mine"),
    ],
)
def test_an_environment_that_plays_another_episode_is_refused(env, reason, small):
    with pytest.raises(InputError, match=reason):
        scored(Agent(lambda _: np.zeros(2 * small.uavs.count), env), small)


def test_an_environment_in_place_of_a_function_is_refused():
    with pytest.raises(InputError, match="each episode needs a new one"):
        Agent(print, gym.make(WHOLE))


def test_from_a_file_it_is_swept_resumed_and_drawn(uavmec, small_options, ran):
    Path("mine.py").write_text(IN_A_FILE)
    options = ["--policies=mine.py:mine", *small_options]
    sweep = ["sweep", "uavs.count", 1, 2, "--out=out", *options]
    assert uavmec(*sweep, "--seeds=1")[0] == uavmec(*sweep, "--seeds=2")[0] == 0
    assert len(ran) == 4
    results = Results.load("out/uavs.count=2")
    env = parallel_env(partner="greedy", **results.scenario)
    expected = alone(lambda seen: {name: np.full(2, 0.5) for name in seen}, env, 1)
    np.testing.assert_equal(results.episodes[1], {"policy": "mine", "seed": 1, **expected})
    assert uavmec("render", "--out=paths.png", *options)[0] == 0
    Path("mine.py").write_text(IN_A_FILE.replace("0.5", "0.6"))
    assert "policy mine has changed" in uavmec(*sweep, "--seeds=2")[2]
