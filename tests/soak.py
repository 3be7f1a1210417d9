"""Audits hostile actions and the policies on random scenarios: `python tests/soak.py STEPS`."""

import itertools
import sys

import numpy as np

from audit import audit
from hooked import with_shipped
from support import hostile, make, play, random_scenario
from uavmec_gym._hooks.chain import has_hook
from uavmec_gym.policies import POLICY_NAMES, make_policy


def check_case(seed, name=None, extended=False):
    """Audit one episode, of a policy or of hostile actions, and return its length."""
    rng = np.random.default_rng(seed)
    scenario = random_scenario(rng)
    scenario = with_shipped(scenario, rng) if extended else scenario
    can_compute = scenario.devices.cpu_ghz[0] and not has_hook(scenario.extensions, "device_ghz")
    utilities = ["system", "service"] if can_compute else [None, "gain"]
    env = make(scenario, record=True, reward=[None, None, "gain", *utilities][seed % 5])
    episode = play(env, make_policy(name, env) if name else hostile(env, rng), seed)
    audit(env, episode)
    if name not in (None, "random") and not extended:
        assert episode.total("refused_") == episode.total("cpu_cuts") == 0
    return len(episode.rewards)


if __name__ == "__main__":
    steps, names = 0, itertools.cycle([*POLICY_NAMES, None, None, None, None])
    for case, policy in enumerate(names, start=1_000_000):
        if steps >= int(sys.argv[1]):
            break
        try:
            steps += check_case(case, policy, extended := case % 5 == 0)
        except AssertionError as error:
            error.add_note(f"in check_case({case}, {policy!r}, {extended})")
            raise
    print(f"{steps:,} steps in {case - 1_000_000:,} scenarios broke no rule")
