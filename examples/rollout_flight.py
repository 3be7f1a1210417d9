"""A roll-out planner: try some headings in forks of the world, and fly the one that earns most.

Usage: python rollout_flight.py [seeds]
"""

import sys

import numpy as np

from uavmec_gym import View
from uavmec_gym.benchmarks import compare
from uavmec_gym.policies import Greedy, Policy

ANGLES = np.arange(8) * np.pi / 4
HEADINGS = np.array([(0, 0), *zip(np.cos(ANGLES), np.sin(ANGLES), strict=True)])


class RolloutFlight(Policy):
    """A plan holds one UAV on a heading for some slots. `greedy` decides everything else."""

    held_slots, horizon, futures = (1, 4), 10, 2

    def begin(self) -> None:
        """List the plans. The first holds nobody, and so is `greedy`'s own."""
        self.greedy, uavs = Greedy(self.scenario), range(self.scenario.uavs.count)
        held = [(u, h, slots) for u in uavs for h in HEADINGS for slots in self.held_slots]
        self.plans = [(0, HEADINGS[0], 0), *held]

    def act(self, view: View) -> np.ndarray:
        """Play every plan in the same few futures, and return the best one's first action."""
        seeds = np.tile(self.rng.integers(2**62, size=self.futures), len(self.plans))
        fork = self.fork(seeds, num_envs=len(seeds))
        observations, returns, played = fork.observe(), np.zeros(len(seeds)), []
        for step in range(min(self.horizon, view.slots_left)):
            played.append(actions := self.greedy.predict(observations)[0])
            for rows, (u, heading, slots) in zip(
                actions.reshape(len(self.plans), self.futures, -1), self.plans, strict=True
            ):
                if step < slots:
                    rows[:, -2 * len(view.uavs) :][:, 2 * u : 2 * u + 2] = heading
            observations, rewards, *_ = fork.step(actions)
            returns += rewards
        return played[0][self.futures * returns.reshape(-1, self.futures).sum(axis=1).argmax()]


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 10
    print(compare(["greedy", RolloutFlight], scenario="slotted", seeds=seeds))
