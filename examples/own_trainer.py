"""A trainer for `uavmec study`, in NumPy alone: it evolves a linear rule for the UAVs' flight.

In a plan:

    [agents."Evolved flight"]
    trainer = "own_trainer.py:fit"
    steps = 30_000
    vary = { noise = [0.1, 0.3] }
"""

from functools import partial

import gymnasium as gym
import numpy as np

from uavmec_gym.benchmarks import Agent

make_env = partial(gym.make, "UAVMEC-Flight-v0", partner="greedy")


def fit(run, steps=30_000, noise=0.1, pairs=4):
    """Move the weights towards those of their random changes that fly better."""
    env, rng = make_env(scenario=run.scenario), np.random.default_rng(run.seed)
    weights = np.zeros((*env.action_space.shape, *env.observation_space.shape))
    done, seed = 0, run.seed
    while done < steps:
        run.score(done, Agent(partial(_fly, weights), make_env))
        for change in noise * rng.standard_normal((pairs, *weights.shape)):
            seed += 1
            more, less = (_rewards(env, weights + each, seed) for each in (change, -change))
            weights = weights + np.sign(sum(more) - sum(less)) * change / pairs
            done += len(more) + len(less)
    run.score(done, agent := Agent(partial(_fly, weights), make_env))
    return agent


def _fly(weights, observation):
    return np.tanh(weights @ observation)


def _rewards(env, weights, seed):
    observation, rewards, is_over = env.reset(seed=seed)[0], [], False
    while not is_over:
        observation, reward, is_over, _, _ = env.step(_fly(weights, observation))
        rewards.append(reward)
    return rewards
