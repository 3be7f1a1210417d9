"""Train MADDPG in TorchRL with an agent for each UAV, and compare it with TJCCT.

Usage: python torchrl_maddpg.py [STEPS]

So short a run shows the way in, and is no ranking.
"""

import sys
from functools import partial

import numpy as np
import torch
from tensordict.nn import TensorDictModule, TensorDictSequential
from torchrl.collectors import Collector
from torchrl.data import LazyTensorStorage, ReplayBuffer
from torchrl.envs import PettingZooWrapper, RewardScaling, TransformedEnv
from torchrl.modules import AdditiveGaussianModule, MultiAgentMLP
from torchrl.objectives import DDPGLoss, SoftUpdate

import uavmec_gym
from uavmec_gym.benchmarks import Agent, compare

SEED = 1_000_000  # the seeds below are for evaluation
BATCH = 200
steps = int(sys.argv[1]) if len(sys.argv) > 1 else 3_000
torch.manual_seed(SEED)

# TorchRL stacks uav_0, uav_1, ... as the group "uav". TJCCT decides the offloading.
make_env = partial(uavmec_gym.parallel_env, agents="uavs", partner="tjcct")
OBSERVATION, ACTION, REWARD = ("uav", "observation"), ("uav", "action"), ("uav", "reward")
# Where an objective weighs missed tasks, only reward="gain" pays for them without delay.
env = PettingZooWrapper(make_env(scenario="hotspots", reward="gain"), seed=SEED)
env = TransformedEnv(env, RewardScaling(loc=0.0, scale=0.1, in_keys=[REWARD]))
uavs, size = env.observation_spec[OBSERVATION].shape

# Each UAV has its own actor, and its own critic, which sees every observation and action.
mlp = partial(MultiAgentMLP, n_agents=uavs, share_params=False, depth=2, num_cells=64)
network = torch.nn.Sequential(mlp(size, 2, centralized=False), torch.nn.Tanh())
actor = TensorDictModule(network, [OBSERVATION], [ACTION])
critic = TensorDictSequential(
    TensorDictModule(lambda *parts: torch.cat(parts, -1), [OBSERVATION, ACTION], [("uav", "both")]),
    TensorDictModule(mlp(size + 2, 1, centralized=True), [("uav", "both")], [("uav", "value")]),
)
noise = AdditiveGaussianModule(env.full_action_spec[ACTION], sigma_init=0.5, action_key=ACTION)

loss = DDPGLoss(actor, critic, delay_actor=True)
ends = {"done": ("uav", "done"), "terminated": ("uav", "terminated")}
loss.set_keys(reward=REWARD, state_action_value=("uav", "value"), **ends)
loss.make_value_estimator(gamma=0.9)
targets = SoftUpdate(loss, tau=0.02)
optimiser = torch.optim.Adam(loss.parameters(), 1e-3)
buffer = ReplayBuffer(storage=LazyTensorStorage(steps), batch_size=128)

explorer = TensorDictSequential(actor, noise)
sizes = {"frames_per_batch": min(BATCH, steps), "total_frames": steps}
for batch in Collector(env, explorer, **sizes, auto_register_policy_transforms=True):
    buffer.extend(batch)
    for _ in range(25):
        terms = loss(buffer.sample())
        optimiser.zero_grad()
        (terms["loss_actor"] + terms["loss_value"]).backward()
        optimiser.step()
        targets.step()


def act(observations: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return each UAV's velocity, without exploration."""
    velocities = network(torch.as_tensor(np.stack(list(observations.values()))))
    return dict(zip(observations, velocities.detach().numpy(), strict=True))


print(compare({"maddpg": Agent(act, make_env), "tjcct": "tjcct"}, "hotspots", seeds=5, jobs=1))
