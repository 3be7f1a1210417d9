"""An extension of your own, and a learner that uses its control.

Devices choose their CPU's speed. A slower one takes less energy, until the task is late. The same
PPO learns twice: with that control, and with it held at its default.

Usage: python own_extension.py [STEPS] [TRAINING_SEED]
"""

import sys
import tempfile

import numpy as np

from uavmec_gym import Control, Extension, Scenario, World, check_extension
from uavmec_gym.benchmarks import compare
from uavmec_gym.policies import make_policy
from uavmec_gym.train import train


class Throttle(Extension):
    """Each device chooses a share of its CPU's speed."""

    speed = Control("device", low=0.1, high=1, default=1)

    def device_ghz(self, world: World, ghz: np.ndarray) -> np.ndarray:
        """Slow each device down."""
        return ghz * world["speed"]


# No task can take more than 1.1 J, so a miss is dearer than any.
PLAIN = Scenario.load("slotted", objective={"delay_s": None, "device_energy_j": -1, "missed": -2})
THROTTLED = Scenario.load(PLAIN, extensions=[Throttle])


class Held:
    """An agent that was trained without the control, which is the same as at full speed."""

    def __init__(self, folder: str) -> None:
        self.agent = make_policy(folder, PLAIN)

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        """Return its action, and then 1 for each device: controls come last."""
        return np.append(self.agent(observation), np.ones(PLAIN.device_count, np.float32))


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 300_000
    seed = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    check_extension(Throttle, PLAIN)
    # Each slot stands alone but for the flight, so there is little to look ahead for.
    tuning = {"gamma": 0.0, "learning_rate": 2e-3, "log_std_init": -1.0}
    same = {"network": "mlp", "steps": steps, "seed": seed, "hyperparameters": tuning}
    with tempfile.TemporaryDirectory() as runs:
        train(f"{runs}/free", scenario=THROTTLED, **same)
        train(f"{runs}/held", scenario=PLAIN, **same)
        policies = {"free": f"{runs}/free", "held": Held(f"{runs}/held"), "greedy": "greedy"}
        results = compare(policies, THROTTLED, seeds=30, jobs=1)
    print(results)
    gain = results.difference("free", "held")
    print(f"the control gains {gain.mean:.1f} (95% interval: {gain.low:.1f} to {gain.high:.1f})")
