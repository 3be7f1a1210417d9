"""The learning curve: the agent's score beside TJCCT's, on a few fixed seeds."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from uavmec_gym._env.single import UAVMECEnv
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._seeds import FIRST_TRAINING_SEED
from uavmec_gym._storage import write_atomically
from uavmec_gym.policies import TJCCT, Policy

VALIDATION_SEEDS = range(FIRST_TRAINING_SEED, FIRST_TRAINING_SEED + 4)


class Point(NamedTuple):
    """One score of one scenario. Scenarios count from 1."""

    steps: int
    scenario: int
    agent: float
    tjcct: float


class Examiner:
    """Scores agents by their mean return on the validation seeds."""

    def __init__(self, scenarios: Sequence[Scenario], reward: str) -> None:
        self._envs = [UAVMECEnv(scenario, reward=reward) for scenario in scenarios]
        self._tjcct = [_mean_return(env, TJCCT(env)) for env in self._envs]

    def points(self, steps: int, make_agent: Callable[[UAVMECEnv], Policy]) -> list[Point]:
        """Return an agent's point for each scenario."""
        return [
            Point(steps, number + 1, _mean_return(env, make_agent(env)), self._tjcct[number])
            for number, env in enumerate(self._envs)
        ]


def _mean_return(env: UAVMECEnv, policy: Policy) -> float:
    returns = []
    for seed in VALIDATION_SEEDS:
        observation, _ = env.reset(seed=seed)
        policy.reset(seed=seed)
        for _ in range(env.scenario.time.slots):
            observation, *_ = env.step(policy(observation))
        returns.append(env.metrics()[f"{env.reward_kind}_utility"])
    return fmean(returns)


def write_curve(folder: Path, curve: list[Point], name: str, reward: str) -> None:
    """Write `curve.csv` and `curve.png`."""
    lines = [",".join(map(str, row)) for row in [Point._fields, *curve]]
    write_atomically(folder / "curve.csv", "\n".join([*lines, ""]).encode())
    count = max(point.scenario for point in curve)
    figure = Figure(figsize=(1.5 + 4 * count, 3.6), layout="constrained")
    for number, axes in enumerate(figure.subplots(1, count, squeeze=False)[0], start=1):
        steps, _, scores, tjcct = zip(*(p for p in curve if p.scenario == number), strict=True)
        axes.plot(steps, scores, marker="o", markersize=3, label=name)
        axes.axhline(tjcct[0], color="black", linestyle="--", label="TJCCT")
        axes.set(xlabel="training steps", title=f"scenario {number}" if count > 1 else "")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel(f"{reward} utility, mean of {len(VALIDATION_SEEDS)} seeds")
    figure.axes[0].legend()
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=110)
    write_atomically(folder / "curve.png", buffer.getvalue())
