"""Memory and start-up time, each measured in a process of its own."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from uavmec_gym.benchmarks._speed.throughput import NEW_PRESETS, Row

_FIRST_STEP = """
import gymnasium, uavmec_gym
env = gymnasium.make("UAVMEC-v0")
observation, _ = env.reset(seed=0)
env.step(env.action_space.sample())
"""
_FIRST_EPISODE = f"""{_FIRST_STEP}
from uavmec_gym.policies import TJCCT
policy, terminated = TJCCT(env), False
while not terminated:
    observation, _, terminated, _, _ = env.step(policy(observation))
"""
_MEMORY = """
import gymnasium, numpy, psutil, uavmec_gym
uavmec_gym.UAVMECVectorEnv
resident = lambda: psutil.Process().memory_info().rss / 1e6
before = resident()
envs = gymnasium.make_vec("UAVMEC-v0", num_envs={size}, scenario="{preset}")
envs.reset(seed=0)
actions = numpy.random.default_rng(0).random(envs.action_space.shape, "float32") * 2 - 1
for _ in range({rounds}):
    for _ in range(1000):
        envs.step(actions)
    print(resident() - before)
"""


def _in_new_process(code: str, **variables: str) -> tuple[float, str]:
    """Return a program's seconds and output. `-P` keeps the user's own modules out of it."""
    start = time.perf_counter()
    command = [sys.executable, "-P", "-c", code]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, check=True)
    return time.perf_counter() - start, done.stdout.decode()


def _resident_mb(preset: str, size: int, rounds: int) -> list[float]:
    """Return a batch's memory, above that of the imports, after each thousand steps."""
    code = _MEMORY.format(preset=preset, size=size, rounds=rounds)
    return [float(line) for line in _in_new_process(code)[1].split()]


def memory() -> list[Row]:
    """Return the resident memory of 1,024 environments, and how it grows."""
    first, second = _resident_mb("paper", 1024, rounds=2)
    growth = f"{second - first:+.1f} MB over a million more steps"
    return [Row("memory of 1,024 environments", f"{first:.0f} MB", growth)]


def tenfold_memory() -> list[Row]:
    """Return the resident memory of ten times as many."""
    return [
        Row(f"memory of 10,240, {preset}", f"{_resident_mb(preset, 10_240, rounds=1)[0]:.0f} MB")
        for preset in ("paper", *NEW_PRESETS)
    ]


def start_up() -> list[Row]:
    """Return the seconds of a whole process, with an empty kernel cache and then a full one."""
    with tempfile.TemporaryDirectory() as cache:
        first_s, _ = _in_new_process(_FIRST_EPISODE, NUMBA_CACHE_DIR=cache)
        later_s = [_in_new_process(_FIRST_STEP, NUMBA_CACHE_DIR=cache)[0] for _ in range(3)]
    return [
        Row("first use, to the end of a TJCCT episode", f"{first_s:.1f} s"),
        Row("a later process, to its first step", f"{statistics.median(later_s):.2f} s"),
    ]
