"""Train Stable-Baselines3's PPO as it comes, and score it beside the random policy.

Usage: python stock_stable_baselines3.py [STEPS]
"""

import sys

from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy

from uavmec_gym.policies import Random
from uavmec_gym.train import make_vec_env

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000

# With an objective that weighs missed tasks, as "uplink" has, a learner needs reward="gain", or it
# learns to serve nothing. Elsewhere, as here, that is the default reward.
envs = make_vec_env(64, "paper", reward="gain")

# The seed also picks the first training worlds, so keep it away from the evaluation seeds.
model = PPO(
    "MlpPolicy",
    envs,
    n_steps=64,
    batch_size=1024,
    gamma=0.9,
    gae_lambda=0.8,
    seed=1_000_000,
)
model.learn(steps)
model.save("stock_ppo.zip")  # for: uavmec benchmark --policies tjcct,stock_ppo.zip

for name, policy in (("ppo", model), ("random", Random(model.env))):
    mean, _ = evaluate_policy(policy, make_vec_env(10, seed=0), n_eval_episodes=10)
    print(f"{name}: {mean:.1f}")
