"""The learning curve: the agent's score beside TJCCT's, on a few fixed seeds."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from uavmec_gym._env.vector import UAVMECVectorEnv
from uavmec_gym._render.style import own_figure, png_of
from uavmec_gym._render.ticks import count_steps
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._scenario.setting import main_metric
from uavmec_gym._seeds import VALIDATION_SEEDS
from uavmec_gym._storage import write_atomically
from uavmec_gym.policies import TJCCT
from uavmec_gym.policies._batches.base import Copies
from uavmec_gym.policies._learned.agent_file import AgentFile
from uavmec_gym.train._scoring.episodes import returns, scores

_POINTS = 40


class Point(NamedTuple):
    """One score of one scenario. Scenarios count from 1."""

    steps: int
    scenario: int
    agent: float
    tjcct: float


class Examiner:
    """Scores agents by their mean return on the validation seeds."""

    def __init__(self, scenarios: Sequence[Scenario], reward: str) -> None:
        self._scenarios, self._reward = scenarios, reward
        self._tjcct = [_tjccts_score(each, reward) for each in scenarios]
        self.metrics = [main_metric(each, reward) for each in scenarios]

    def points(self, agents: Mapping[int, AgentFile]) -> list[Point]:
        """Return a point for each scenario and each of a run's agents, given by their steps."""
        files = list(agents.values())
        found = [scores(files, each, self._reward, VALIDATION_SEEDS) for each in self._scenarios]
        return [
            Point(steps, number, fmean(own[stage]), tjcct)
            for stage, steps in enumerate(agents)
            for number, (own, tjcct) in enumerate(zip(found, self._tjcct, strict=True), start=1)
        ]


def _tjccts_score(scenario: Scenario, reward: str) -> float:
    env = UAVMECVectorEnv(len(VALIDATION_SEEDS), scenario, reward=reward)
    # So few copies of TJCCT are quicker than compiling its batch.
    copies, worlds = Copies(TJCCT(env), env.num_envs), np.arange(env.num_envs)
    copies.reset(worlds, VALIDATION_SEEDS)
    return fmean(returns(env, lambda seen: copies.act(seen, worlds), VALIDATION_SEEDS))


def is_due(before: int, steps: int, total: int) -> bool:
    """Return whether a rollout has earned a point. Only steps count, so all seeds agree."""
    return steps * _POINTS // total > before * _POINTS // total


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
    steps, _, own, tjcct = zip(*points, strict=True)
    axes.plot(steps, own, marker="o", markersize=3, label=name)
    axes.axhline(tjcct[0], color="black", linestyle="--", label="TJCCT")
    axes.set_xlabel("training steps")
    axes.set_ylabel(f"{metric.replace('_', ' ')}, mean of {len(VALIDATION_SEEDS)} seeds")
    count_steps(axes)
    axes.grid(alpha=0.3)
