"""Train Tianshou's DQN to place tasks, with action masks, and compare it with TJCCT.

Usage: python tianshou_dqn.py [STEPS]

So short a run shows the way in, and is no ranking.
"""

import sys
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from tianshou.algorithm import DQN
from tianshou.algorithm.modelfree.dqn import DiscreteQLearningPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Batch, Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OffPolicyTrainerParams
from tianshou.utils.net.common import Net

from uavmec_gym.benchmarks import Agent, compare

SEED = 1_000_000  # the seeds below are for evaluation
ENVS = 8
steps = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
torch.manual_seed(SEED)
np.random.seed(SEED)  # noqa: NPY002  (Tianshou explores with the global generator)


def make_env(**keywords: Any) -> gym.Env:
    """Return the environment with its mask in the observation, where Tianshou looks for it."""
    env = gym.make("uavmec_gym:UAVMEC-Offload-v0", **keywords)
    mask_space = gym.spaces.MultiBinary(int(env.action_space.n))
    space = gym.spaces.Dict(obs=env.observation_space, mask=mask_space)
    masks = env.unwrapped.action_masks
    return gym.wrappers.TransformObservation(env, lambda obs: {"obs": obs, "mask": masks()}, space)


# Where an objective weighs missed tasks, DQN learns to serve nothing without reward="gain".
envs = DummyVectorEnv([lambda: make_env(scenario="paper", reward="gain")] * ENVS)
envs.seed(SEED)
observations, actions = envs.observation_space[0], envs.action_space[0]  # without the wrapper

network = Net(state_shape=observations.shape, action_shape=actions.n, hidden_sizes=[64, 64])
policy = DiscreteQLearningPolicy(model=network, action_space=actions, eps_training=0.1)
dqn = DQN(policy=policy, optim=AdamOptimizerFactory(lr=1e-3), gamma=0.9, target_update_freq=100)
collector = Collector(dqn, envs, VectorReplayBuffer(100_000, ENVS), exploration_noise=True)
dqn.run_training(
    OffPolicyTrainerParams(
        training_collector=collector,
        max_epochs=1,
        epoch_num_steps=steps,
        collection_step_num_env_steps=10 * ENVS,
        update_step_num_gradient_steps_per_sample=0.1,
        show_progress=False,
    )
)


def act(observation: dict[str, np.ndarray]) -> int:
    """Return the best allowed choice. Tianshou's `compute_action` takes no dict."""
    return int(policy(Batch(obs=Batch([observation]), info={})).act[0])


print(compare({"dqn": Agent(act, make_env), "tjcct": "tjcct"}, "paper", seeds=5, jobs=1))
