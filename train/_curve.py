"""The learning curve: the agent's score beside TJCCT's, on a few fixed seeds."""

from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from uavmec_gym._env.vector import UAVMECVectorEnv
from uavmec_gym._render.style import own_figure, png_of
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._scenario.setting import reward_metric
from uavmec_gym._seeds import FIRST_TRAINING_SEED
from uavmec_gym._storage import write_atomically
from uavmec_gym.policies import TJCCT, Policy
from uavmec_gym.policies._batches.base import Copies, PolicyBatch, batch_of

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
        count = len(VALIDATION_SEEDS)
        self._envs = [UAVMECVectorEnv(count, each, reward=reward) for each in scenarios]
        # So few copies of TJCCT are quicker than compiling its batch.
        self._tjcct = [_mean_return(env, Copies(TJCCT(env), count)) for env in self._envs]
        self.metrics = [reward_metric(env.reward_kind) for env in self._envs]

    def points(self, steps: int, make_agent: Callable[[Scenario], Policy]) -> list[Point]:
        """Return an agent's point for each scenario."""
        agents = (batch_of(make_agent(env.scenario), env.num_envs) for env in self._envs)
        scores = zip(map(_mean_return, self._envs, agents), self._tjcct, strict=True)
        return [Point(steps, number, *pair) for number, pair in enumerate(scores, start=1)]


def _mean_return(env: UAVMECVectorEnv, agents: PolicyBatch) -> float:
    worlds, (observations, _) = np.arange(env.num_envs), env.reset(seed=VALIDATION_SEEDS[0])
    agents.reset(worlds, VALIDATION_SEEDS)
    scores = np.zeros(env.num_envs)
    while len(worlds):
        observations, _, terminated, _, infos = env.step(agents.act(observations, worlds))
        if len(ended := worlds[terminated[worlds]]):  # the next step begins another episode there
            scores[ended] = infos["metrics"][reward_metric(env.reward_kind)][ended]
            worlds = worlds[~terminated[worlds]]
    return fmean(scores)


def write_curve(folder: Path, curve: list[Point]) -> None:
    """Write `curve.csv`."""
    lines = [",".join(map(str, row)) for row in [Point._fields, *curve]]
    write_atomically(folder / "curve.csv", "\n".join([*lines, ""]).encode())


def draw_curve(folder: Path, curve: list[Point], name: str, metrics: Sequence[str]) -> None:
    """Write `curve.png`, given the metric that each scenario is scored by."""
    count = len(metrics)
    with own_figure(1.5 + 4 * count, 3.6) as figure:
        for number, axes in enumerate(figure.subplots(1, count, squeeze=False)[0], start=1):
            _plot(axes, [p for p in curve if p.scenario == number], name, metrics[number - 1])
            axes.set_title(f"scenario {number}" if count > 1 else "")
        figure.axes[0].legend()
        write_atomically(folder / "curve.png", png_of(figure, dpi=110))


def _plot(axes: Axes, points: list[Point], name: str, metric: str) -> None:
    steps, _, scores, tjcct = zip(*points, strict=True)
    axes.plot(steps, scores, marker="o", markersize=3, label=name)
    axes.axhline(tjcct[0], color="black", linestyle="--", label="TJCCT")
    axes.set_xlabel("training steps")
    axes.set_ylabel(f"{metric.replace('_', ' ')}, mean of {len(VALIDATION_SEEDS)} seeds")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.grid(alpha=0.3)
