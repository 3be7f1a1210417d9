"""Train TorchRL's MAPPO with an agent for each UAV, and compare it with TJCCT.

Usage: python torchrl_mappo.py [STEPS]

So short a run shows the way in, and is no ranking.
"""

import sys
from functools import partial

import numpy as np
import torch
from tensordict.nn import NormalParamExtractor, TensorDictModule
from torchrl.collectors import Collector
from torchrl.envs import PettingZooWrapper, RewardScaling, TransformedEnv
from torchrl.modules import MultiAgentMLP, ProbabilisticActor, TanhNormal
from torchrl.objectives import MAPPOLoss

import uavmec_gym
from uavmec_gym.benchmarks import Agent, compare

SEED = 1_000_000  # the seeds below are for evaluation
BATCH = 500
steps = int(sys.argv[1]) if len(sys.argv) > 1 else 4_000
torch.manual_seed(SEED)

# TorchRL stacks uav_0, uav_1, ... as the group "uav". TJCCT decides the offloading.
make_env = partial(uavmec_gym.parallel_env, agents="uavs", partner="tjcct")
OBSERVATION, ACTION, REWARD = ("uav", "observation"), ("uav", "action"), ("uav", "reward")
# Where an objective weighs missed tasks, only reward="gain" pays for them without delay.
env = PettingZooWrapper(make_env(scenario="hotspots", reward="gain"), seed=SEED)
env = TransformedEnv(env, RewardScaling(loc=0.0, scale=0.1, in_keys=[REWARD]))
uavs, size = env.observation_spec[OBSERVATION].shape

# Each actor sees its own observation, and the critic sees them all.
mlp = partial(MultiAgentMLP, size, n_agents=uavs, share_params=True, depth=2, num_cells=64)
network = torch.nn.Sequential(mlp(4, centralized=False), NormalParamExtractor())
normal = {"loc": ("uav", "loc"), "scale": ("uav", "scale")}
actor = ProbabilisticActor(
    TensorDictModule(network, [OBSERVATION], list(normal.values())),
    in_keys=normal,
    out_keys=[ACTION],
    distribution_class=TanhNormal,
    return_log_prob=True,
)
critic = TensorDictModule(mlp(1, centralized=True), [OBSERVATION], [("uav", "value")])

loss = MAPPOLoss(actor, critic)
ends = {"done": ("uav", "done"), "terminated": ("uav", "terminated")}
loss.set_keys(reward=REWARD, action=ACTION, value=("uav", "value"), **ends)
loss.make_value_estimator(gamma=0.9, lmbda=0.8)
optimiser = torch.optim.Adam(loss.parameters(), 1e-3)

sizes = {"frames_per_batch": min(BATCH, steps), "total_frames": steps}
for batch in Collector(env, actor, **sizes, auto_register_policy_transforms=True):
    with torch.no_grad():
        loss.value_estimator(batch)
    for _ in range(8):
        for rows in torch.randperm(len(batch)).split(125):
            terms = loss(batch[rows])
            optimiser.zero_grad()
            (terms["loss_objective"] + terms["loss_critic"] + terms["loss_entropy"]).backward()
            optimiser.step()


def act(observations: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return each UAV's velocity, without exploration."""
    loc, _ = network(torch.as_tensor(np.stack(list(observations.values()))))
    return dict(zip(observations, loc.tanh().detach().numpy(), strict=True))


print(compare({"mappo": Agent(act, make_env), "tjcct": "tjcct"}, "hotspots", seeds=5, jobs=1))
