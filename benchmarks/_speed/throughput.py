"""Steps per second of every form, measured beside other environments in the same run."""

import importlib.util
import itertools
import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import gymnasium
import numpy as np

import uavmec_gym
from uavmec_gym.policies import TJCCT, make_policy

NEW_PRESETS = ("endurance", "uplink", "slotted")
_EXTENSIONS = ("blockage", "power_control")  # one pass of the link hooks, and two
_BATCH = 256
_CANDIDATES = 1000
_EPISODE_STEPS = 600
_DRAWN_STEPS = 61  # actions repeat after this many; a prime, so that they drift against the epochs

Run = Callable[[], int]  # plays a while, and returns the number of steps


class Row(NamedTuple):
    """One line of the table."""

    what: str
    measured: str
    compared: str = ""


def _drawn_actions(env: Any) -> Iterator[Any]:
    env.action_space.seed(0)
    return itertools.cycle([env.action_space.sample() for _ in range(_DRAWN_STEPS)])


def _random_steps(env: Any, steps: int = 10 * _EPISODE_STEPS) -> Run:
    actions = _drawn_actions(env)
    env.reset(seed=0)

    def run() -> int:
        for action in itertools.islice(actions, steps):
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return steps

    return run


def _batch_steps(envs: Any, steps: int = _EPISODE_STEPS) -> Run:
    """Return a run of drawn actions. The steps in which an environment resets do not count."""
    actions = _drawn_actions(envs)
    envs.reset(seed=0)

    def run() -> int:
        resets = 0
        for action in itertools.islice(actions, steps + 1):
            resets += int(np.count_nonzero(envs.step(action)[2]))
        return _BATCH * (steps + 1) - resets

    return run


def _batch(env_id: str = "UAVMEC-v0", scenario: str = "paper", **keys: Any) -> Any:
    return gymnasium.make_vec(env_id, num_envs=_BATCH, scenario=scenario, **keys)


def _driven_batch(name: str, scenario: str = "paper") -> Run:
    envs = _batch(scenario=scenario)
    policy, slots = make_policy(name, envs), envs.unwrapped.scenario.time.slots
    envs.reset(seed=0)

    def run() -> int:
        observations, _ = envs.reset()
        for _ in range(slots):
            observations = envs.step(policy.predict(observations)[0])[0]
        return int(_BATCH * slots)

    return run


def _parallel_steps() -> Run:
    env = uavmec_gym.parallel_env(agents="all")
    spaces = {agent: env.action_space(agent) for agent in env.possible_agents}
    for seed, space in enumerate(spaces.values()):
        space.seed(seed)
    drawn = [
        {agent: space.sample() for agent, space in spaces.items()} for _ in range(_DRAWN_STEPS)
    ]
    actions = itertools.cycle(drawn)
    env.reset(seed=0)

    def run() -> int:
        env.reset()
        for action in itertools.islice(actions, _EPISODE_STEPS):
            env.step(action)
        return _EPISODE_STEPS

    return run


def _tjcct_steps(episodes: int = 5) -> Run:
    env = gymnasium.make("UAVMEC-v0")
    policy = TJCCT(env)
    env.reset(seed=0)

    def run() -> int:
        for _ in range(episodes):
            observation, _ = env.reset()
            for _ in range(_EPISODE_STEPS):
                observation, *_ = env.step(policy(observation))
        return episodes * _EPISODE_STEPS

    return run


def _evaluations(calls: int = 100) -> Run:
    """Return a run of `evaluate` on drawn places and splits, which counts candidates."""
    env, rng = uavmec_gym.UAVMECEnv("slotted"), np.random.default_rng(0)
    view = env.view(env.reset(seed=0)[0])
    shape = (_CANDIDATES, len(view.devices))
    place, keep = rng.integers(uavmec_gym.LOCAL, len(view.servers), shape), rng.random(shape)

    def run() -> int:
        for _ in range(calls):
            view.evaluate(place, keep=keep)
        return calls * _CANDIDATES

    return run


def _whole_episodes(envs: Any) -> int:
    """Return the steps of about 600 slots, with the resets between their episodes."""
    slots: int = envs.unwrapped.scenario.time.slots
    return max(_EPISODE_STEPS // slots, 1) * (slots + 1) - 1


def _other_forms() -> dict[str, Run]:
    runs = {
        f"{_BATCH} of Flight, ten slots a step": _batch_steps(_batch("UAVMEC-Flight-v0"), 60),
        f"{_BATCH} of Offload": _batch_steps(_batch("UAVMEC-Offload-v0")),
    }
    if importlib.util.find_spec("pettingzoo"):
        runs["one parallel_env, 34 agents"] = _parallel_steps()
    agents = uavmec_gym.parallel_vector_env(_BATCH, agents="all")
    runs[f"{_BATCH} of those in parallel_vector_env"] = _batch_steps(agents)
    for name in ("tjcct", "greedy", "ppo", "generalist2"):
        runs[f"{_BATCH} driven by {name}"] = _driven_batch(name)
    for preset in NEW_PRESETS:
        runs[f"one of {preset}"] = _random_steps(gymnasium.make("UAVMEC-v0", scenario=preset))
        batch = _batch(scenario=preset)
        runs[f"{_BATCH} of {preset}"] = _batch_steps(batch, _whole_episodes(batch))
    for name in _EXTENSIONS:
        env = gymnasium.make("UAVMEC-v0", extensions=[name])
        runs[f"one with {name}"] = _random_steps(env, 3 * _EPISODE_STEPS)
        runs[f"{_BATCH} with {name}"] = _batch_steps(_batch(extensions=[name]))
    return runs


def _runs() -> dict[str, Run]:
    crowd: dict[str, Any] = {"devices": {"count": 300}, "tasks": {"arrival_prob": 0.0025}}
    runs = {
        "Pendulum-v1": _random_steps(gymnasium.make("Pendulum-v1")),
        "one environment": _random_steps(gymnasium.make("UAVMEC-v0")),
        f"{_BATCH} environments": _batch_steps(_batch()),
        "TJCCT driving one environment": _tjcct_steps(),
        "300 devices, the same arrivals": _random_steps(gymnasium.make("UAVMEC-v0", **crowd)),
        **_other_forms(),
        f"evaluate on slotted, {_CANDIDATES:,} a call": _evaluations(),
    }
    if importlib.util.find_spec("mobile_env"):
        other = gymnasium.make("mobile_env:mobile-large-central-v0")
        runs["mobile-env, 30 users"] = _random_steps(other, steps=20)
    return runs


def _per_second(run: Run) -> float:
    start = time.perf_counter()
    return run() / (time.perf_counter() - start)


def throughput(rounds: int, advance: Callable[[], None]) -> list[Row]:
    """Return median steps per second. Rounds take turns, so that all meet the same noise."""
    runs = _runs()
    rates: dict[str, list[float]] = {name: [] for name in runs}
    for _ in range(rounds + 1):  # the first one loads the kernels
        for name, run in runs.items():
            rates[name].append(_per_second(run))
        advance()
    medians = {name: statistics.median(values[1:]) for name, values in rates.items()}
    pendulum, one, *_ = medians.values()
    rows = []
    for name, rate in medians.items():
        compared = f"{rate / pendulum:.3g} x Pendulum's"
        if name.startswith("300"):
            compared = f"a step costs {one / rate:.2g} x that at 30"
        unit = "candidates" if name.startswith("evaluate") else "steps"
        rows.append(Row(name, f"{rate:,.0f} {unit}/s", compared))
    return rows
