"""Record TJCCT's play as a Minari data set, imitate it, and compare the copy with TJCCT.

Usage: python minari_dataset.py [STEPS]

So short a run shows the way in, and is no ranking.
"""

import os
import sys
from pathlib import Path

import gymnasium as gym
import minari
import numpy as np
import torch

import uavmec_gym
from uavmec_gym.benchmarks import compare
from uavmec_gym.policies import TJCCT

SEED = 1_000_000  # the seeds below are for evaluation
steps = int(sys.argv[1]) if len(sys.argv) > 1 else 6_000
torch.manual_seed(SEED)
os.environ.setdefault("MINARI_DATASETS_PATH", str(Path("datasets").resolve()))

# Minari records infos only if all have the same keys, which UniformInfo sees to.
env = minari.DataCollector(uavmec_gym.UniformInfo(gym.make("UAVMEC-v0")), record_infos=True)
tjcct = TJCCT(env)
seed, played = SEED, 0
while played < steps:
    observation, _ = env.reset(seed=seed)
    seed, terminated = seed + 1, False
    while not terminated:
        observation, _, terminated, _, _ = env.step(tjcct(observation))
        played += 1

# Minari never overwrites a data set, so each run makes the next version.
version = 0
while (name := f"uavmec/tjcct-v{version}") in minari.list_local_datasets():
    version += 1
env.create_dataset(name, algorithm_name="TJCCT", description="TJCCT on the preset 'paper'")

episodes = list(minari.load_dataset(name))
utility = np.mean([episode.infos["metrics"]["system_utility"][-1] for episode in episodes])
print(f"{name}: {len(episodes)} episodes, with a mean system utility of {utility:.1f}")

# Behaviour cloning at its plainest: regress the actions on the observations.
seen = torch.as_tensor(np.concatenate([episode.observations[:-1] for episode in episodes]))
taken = torch.as_tensor(np.concatenate([episode.actions for episode in episodes]))
network = torch.nn.Sequential(
    torch.nn.Linear(seen.shape[1], 256), torch.nn.ReLU(), torch.nn.Linear(256, taken.shape[1])
)
optimiser = torch.optim.Adam(network.parameters(), 1e-3)
for rows in torch.randint(len(seen), (len(seen) // 3, 128)):
    optimiser.zero_grad()
    torch.nn.functional.mse_loss(network(seen[rows]), taken[rows]).backward()
    optimiser.step()


def act(observation: np.ndarray) -> np.ndarray:
    """Return the copy's action. It sees the whole observation, so it needs no `Agent`."""
    return network(torch.tensor(observation)).clamp(-1, 1).detach().numpy()


print(compare({"copy": act, "tjcct": "tjcct"}, "paper", seeds=5, jobs=1))
