"""Seeded results that no release may move. `python tests/pins.py RELEASE` prints that release's."""

import functools
import itertools
import json
import sys

import numpy as np

import uavmec_gym
from support import make, play
from uavmec_gym.benchmarks import upper_bound
from uavmec_gym.policies import make_policy

FIRST_PRESETS = ("paper", "congested", "hotspots", "city")
FIRST_POLICIES = ("tjcct", "ls", "ecras", "pas", "gcos", "stcs", "random", "greedy", "ppo")
NEW_PRESETS = ("endurance", "uplink")
NEW_POLICIES = ("nearest", "lyapunov", "generalist")
THIRD_POLICIES = ("edge", "lyapunov2", "generalist2")
EXTENSIONS = ("altitude", "backlog", "blockage", "cpu_control", "device_battery", "equal_cpu")
EXTENSIONS += ("fair_service", "inertia", "one_radio", "power_control", "shared_band")
SEED = 1


def waves(space):
    """Return varied actions that depend on no library's random numbers."""
    clock = itertools.count()
    if space.shape == ():
        return lambda _: next(clock) * 5 % space.n
    return lambda _: np.sin(np.arange(space.shape[0]) ** 2 * 0.37 + next(clock))


def checksum(rows):
    values = np.concatenate([np.ravel(row) for row in rows]).astype(float)
    return float(np.sum(values * (2 + np.cos(np.arange(len(values))))))


def of_episode(env, act):
    episode = play(env, act, SEED)
    sums = {"observations": checksum(episode.observations), "rewards": checksum(episode.rewards)}
    return episode.metrics | sums


def of_policy(name, preset):
    env = make(preset)
    return of_episode(env, make_policy(name, env))


def of_extension(name, preset):
    env = make(
        preset, extensions=[name], objective={"delay_s": -1, "missed": -5}, time={"epochs": 20}
    )
    return of_episode(env, waves(env.action_space))


def of_part(env_id, partner, preset):
    env = make(preset, env_id, partner=partner, time={"epochs": 20})
    return of_episode(env, waves(env.action_space))


def of_agents(agents, rewards, preset):
    env = uavmec_gym.parallel_env(preset, agents=agents, rewards=rewards, time={"epochs": 20})
    seen, earned = list(env.reset(seed=SEED)[0].values()), []
    acts = {name: waves(env.action_space(name)) for name in env.agents}
    while env.agents:
        actions = {name: acts[name](None) * (-1) ** n for n, name in enumerate(env.agents)}
        observations, paid, *_ = env.step(actions)
        seen += [*observations.values(), env.state()]
        earned += paid.values()
    return env.metrics() | {"observations": checksum(seen), "rewards": checksum(earned)}


def of_bound(reward, preset):
    scenario = uavmec_gym.Scenario.load(preset, time={"epochs": 60 if preset == "paper" else 10})
    return {"bound": upper_bound(scenario, SEED, reward)}


def cases(function, *choices):
    return {
        " ".join(each): functools.partial(function, *each) for each in itertools.product(*choices)
    }


PARTS = ("UAVMEC-Flight-v0", "UAVMEC-Offload-v0")
AGENTS, REWARDS = ("uavs", "devices", "all"), ("shared", "individual")
CASES = {
    "0.1.0": cases(of_policy, FIRST_POLICIES, FIRST_PRESETS)
    | cases(of_part, PARTS, ("tjcct", "gcos", "greedy"), ["hotspots"])
    | cases(of_agents, AGENTS, REWARDS, ["hotspots"])
    | cases(of_bound, ("system", "service"), FIRST_PRESETS),
    "0.2.0": cases(of_policy, FIRST_POLICIES, NEW_PRESETS)
    | cases(of_policy, NEW_POLICIES, FIRST_PRESETS + NEW_PRESETS)
    | cases(of_part, PARTS, ("tjcct", "lyapunov"), NEW_PRESETS)
    | cases(of_agents, AGENTS, REWARDS, NEW_PRESETS)
    | cases(of_bound, ["objective"], NEW_PRESETS),
    "0.3.0": cases(of_policy, FIRST_POLICIES + NEW_POLICIES, ["slotted"])
    | cases(of_policy, THIRD_POLICIES, (*FIRST_PRESETS, *NEW_PRESETS, "slotted"))
    | cases(of_part, PARTS, ("tjcct", "lyapunov2"), ["slotted"])
    | cases(of_agents, AGENTS, REWARDS, ["slotted"])
    | cases(of_extension, EXTENSIONS, ("hotspots", "slotted"))
    | cases(of_extension, ["relay"], ["hotspots"])
    | cases(of_extension, ["rician"], ["slotted"])
    | cases(of_bound, ["objective"], ["slotted"]),
}

if __name__ == "__main__":
    lines = [f" {json.dumps(n)}: {json.dumps(case())}" for n, case in CASES[sys.argv[1]].items()]
    print("{", ",\n".join(lines), "}", sep="\n")
