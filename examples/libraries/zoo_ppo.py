"""Train PPO to fly with RL Zoo's own command, and compare the saved model with TJCCT.

Usage: python zoo_ppo.py [STEPS]

So short a run shows the way in, and is no ranking.
"""

import subprocess
import sys
from pathlib import Path

from rl_zoo3.utils import get_latest_run_id

ENV_ID = "UAVMEC-Flight-v0"
SEED = 1_000_000  # the seeds below are for evaluation
steps = sys.argv[1] if len(sys.argv) > 1 else "10000"
settings = Path(__file__).with_suffix(".yml")

train = f"-m rl_zoo3.train --algo ppo --env {ENV_ID} --gym-packages uavmec_gym --seed {SEED}"
options = ["--conf-file", settings, "--n-timesteps", steps, "--eval-freq", "-1", "--verbose", "0"]
subprocess.run([sys.executable, *train.split(), *options], check=True)

# The model needs the statistics of `normalize`, which the benchmark finds in RL Zoo's subfolder.
model = f"logs/ppo/{ENV_ID}_{get_latest_run_id('logs/ppo', ENV_ID)}/{ENV_ID}.zip"
benchmark = f"-m uavmec_gym benchmark --policies {model},tjcct --scenario hotspots"
subprocess.run([sys.executable, *benchmark.split(), "--seeds", "5", "--jobs", "1"], check=True)
