"""A population search for each slot's places, CPUs and splits, rated by `view.evaluate`.

Usage: python swarm_search.py [seeds]
"""

import sys

import numpy as np
from scipy.optimize import differential_evolution

from uavmec_gym import LOCAL, View
from uavmec_gym.benchmarks import compare
from uavmec_gym.policies import Greedy


class SwarmSearch(Greedy):
    """SciPy's differential evolution decides the tasks. The flight is `greedy`'s."""

    population, generations = 60, 100

    def act(self, view: View) -> np.ndarray:
        """Return the best candidate that the search finds."""
        size = len(view.devices) * (len(view.servers) + 2)
        best = differential_evolution(
            lambda genes: -view.evaluate(**decoded(view, genes.T)).gain,
            [(0, 1)] * size,
            init=self.rng.random((self.population, size)),
            maxiter=self.generations,
            tol=0,
            seed=self.rng,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        flight = super().act(view)[-2 * len(view.uavs) :].reshape(-1, 2)
        velocity_mps = flight * self.scenario.uavs.max_speed_mps
        return view.action(**decoded(view, best.x), velocity_mps=velocity_mps)


def decoded(view: View, genes: np.ndarray) -> dict[str, np.ndarray]:
    """Read each device's genes: a score for each server, its claim on the CPU, and its split."""
    genes = genes.reshape(*genes.shape[:-1], len(view.devices), -1)
    scores = genes[..., :-2] * (view.upload_s < view.devices["deadline_s"][:, None])
    place = np.where(scores.max(axis=-1) > 0.1, scores.argmax(axis=-1), LOCAL)
    claims = (genes[..., -2:-1] + 0.01) * (place[..., None] == np.arange(len(view.servers)))
    shares = claims / claims.sum(axis=-2, keepdims=True).clip(1e-9)
    keep = (2 * genes[..., -1] - 1).clip(0)  # half of the range sends the whole task
    return {"place": place, "cpu_ghz": shares @ view.servers["free_ghz"], "keep": keep}


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 10
    print(compare(["greedy", SwarmSearch], scenario="slotted", seeds=seeds))
