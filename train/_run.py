"""A training run, from its settings to its last checkpoint."""

import os
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
from rich.progress import Progress
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm

from uavmec_gym._progress import progress_bar
from uavmec_gym._scenario.model import Scenario, ScenarioSource
from uavmec_gym._seeds import FIRST_TRAINING_SEED
from uavmec_gym.policies import make_policy
from uavmec_gym.policies._learned.trained import agent_from
from uavmec_gym.train import _checkpoint, _folder, _models
from uavmec_gym.train._curve import VALIDATION_SEEDS, Examiner, Point, draw_curve, write_curve
from uavmec_gym.train._export import export
from uavmec_gym.train._network import SharedPolicy
from uavmec_gym.train._settings import Settings, check_scenarios, new_settings, save_run
from uavmec_gym.train._shared.choice_env import ChoiceEnv
from uavmec_gym.train._shared.imitation import Lessons, imitate

_CHECKPOINTS = 20
_SHORTEST_INTERVAL_STEPS = 25_000
_LONGEST_INTERVAL_S = 120
_DRAWING_INTERVAL_S = 30
_SMALLEST_WHOLE_SCORE = 100


def train(
    out: str | os.PathLike[str] | None = None,
    *,
    scenario: ScenarioSource | Sequence[ScenarioSource] | None = None,
    algo: str | None = None,
    env: str | None = None,
    agents: str | None = None,
    network: str | None = None,
    steps: int | None = None,
    seed: int | None = None,
    reward: str | None = None,
    partner: str | os.PathLike[str] | None = None,
    imitate: str | os.PathLike[str] | None = None,
    hyperparameters: Mapping[str, Any] | None = None,
    resume: bool = False,
    progress: bool = True,
) -> Path:
    """Train an agent as `uavmec train` does, and return its folder for `make_policy`.

    Each argument is the command's option of that name. None takes the default, or with
    `resume` the run's own value. Several scenarios are trained on side by side.
    """
    named: dict[str, Any] = {"algo": algo, "env": env, "network": network, "steps": steps}
    named |= {"seed": seed, "reward": reward, "partner": partner, "imitate": imitate}
    named |= {"agents": agents, "hyperparameters": hyperparameters}
    given = {name: value for name, value in named.items() if value is not None}
    sources: Any = scenario if isinstance(scenario, list | tuple) else [scenario]
    scenarios = None if scenario is None else [Scenario.load(source) for source in sources]
    folder = _default_folder(new_settings(given)) if out is None else Path(out)
    if resume:
        settings, scenarios = _folder.resumed(folder, given, scenarios)
    else:
        _folder.check_unused(folder)
        scenarios = [Scenario()] if scenarios is None else scenarios
        default = "objective" if any(each.objective for each in scenarios) else "system"
        settings = new_settings({"reward": default} | given)
    check_scenarios(settings, scenarios)
    _models.check_hyperparameters(settings)
    run = _Run(folder, settings, scenarios, progress_bar(visible=progress))
    with _folder.locked(folder):
        save_run(folder, settings, scenarios)
        run.complete()
    return folder


def _default_folder(settings: Settings) -> Path:
    return Path("runs", f"{settings.name}-seed{settings.seed}")


class _Run(BaseCallback):
    """Trains a model, and scores and saves it as it goes."""

    def __init__(
        self, folder: Path, settings: Settings, scenarios: Sequence[Scenario], bars: Progress
    ) -> None:
        super().__init__()
        self._folder, self._settings, self._bars = folder, settings, bars
        self._scenarios, self._digest = scenarios, _folder.identity(folder, settings, scenarios)
        self._env = _models.make_env(settings, scenarios)
        self.model = _models.make_model(settings, scenarios, self._env)
        self._examiner = Examiner(scenarios, settings.reward)
        self._curve: list[Point] = []
        self._saved_at = self._drawn_at = time.monotonic()
        self._bar = bars.add_task("training", total=settings.steps, visible=False, start=False)

    def complete(self) -> None:
        """Train from the last checkpoint, or from the start, to the last step."""
        if (self._folder / _checkpoint.CHECKPOINT_FILE).exists():
            self._restore()
        board = TensorBoardOutputFormat(str(self._folder / "tensorboard"))
        self.model.set_logger(Logger(None, [board]))
        try:
            with self._bars:
                if not self._curve:
                    self._warm_up()
                    self._save()
                self._learn()
        finally:
            board.close()

    def _restore(self) -> None:
        self._curve = _checkpoint.restore(self._folder, self.model)
        if isinstance(self.model, OffPolicyAlgorithm):  # its replay buffer must fill again
            self.model.learning_starts += self.model.num_timesteps

    def _seed_environments(self, stage: int) -> None:
        """Give training its own seeds: Stable-Baselines3's small ones are those of evaluation."""
        generator = np.random.default_rng([self._settings.seed, stage, self.model.num_timesteps])
        self._env.seed(VALIDATION_SEEDS.stop + int(generator.integers(FIRST_TRAINING_SEED // 2)))

    def _warm_up(self) -> None:
        teacher, values = self._settings.imitate, self._settings.hyperparameters
        if teacher is None:
            return
        self._seed_environments(stage=0)
        bar = self._bars.add_task("imitating", total=100)
        lessons = Lessons(*(values[f"imitation_{key}"] for key in Lessons._fields))
        policy, env = cast(SharedPolicy, self.model.policy), cast(ChoiceEnv, self._env)
        for share in imitate(policy, env, teacher, lessons, values["gamma"]):
            self._bars.update(bar, completed=100 * share)

    def _learn(self) -> None:
        steps_left = self._settings.steps - self.model.num_timesteps
        self._bars.reset(self._bar, completed=self.model.num_timesteps, visible=True)
        self._seed_environments(stage=1)
        try:
            if steps_left > 0:
                self.model.learn(steps_left, callback=self, reset_num_timesteps=False)
        except KeyboardInterrupt:
            self._save(is_last=True)
            raise
        self._save(is_last=True)

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        steps = self.model.num_timesteps
        self._bars.update(self._bar, completed=steps)
        interval = max(self._settings.steps // _CHECKPOINTS, _SHORTEST_INTERVAL_STEPS)
        is_overdue = time.monotonic() - self._saved_at > _LONGEST_INTERVAL_S
        if steps // interval > self._curve[-1].steps // interval or is_overdue:
            self._save()

    def _save(self, is_last: bool = False) -> None:
        agent = export(self.model, self._settings, self._scenarios, self._digest)
        steps = self.model.num_timesteps
        points = self._examiner.points(
            steps, lambda env: agent_from(agent, env, lambda own: make_policy(own, env))
        )
        self._curve = [point for point in self._curve if point.steps < steps] + points
        _checkpoint.save(self._folder, self.model, agent, self._curve)
        write_curve(self._folder, self._curve)
        if is_last or time.monotonic() - self._drawn_at > _DRAWING_INTERVAL_S:
            draw_curve(self._folder, self._curve, self._settings.name, self._examiner.metrics)
            self._drawn_at = time.monotonic()
        self._report(steps, points)
        self._saved_at = time.monotonic()

    def _report(self, steps: int, points: list[Point]) -> None:
        for point in points:
            self.model.logger.record(f"validation/agent_{point.scenario}", point.agent)
            self.model.logger.record(f"validation/tjcct_{point.scenario}", point.tjcct)
        self.model.logger.dump(steps)
        scores = ", ".join(f"{_rounded(p.agent)} (TJCCT {_rounded(p.tjcct)})" for p in points)
        if not self._bars.disable:
            self._bars.update(self._bar, completed=min(steps, self._settings.steps))
            self._bars.console.print(f"{steps:>12,} steps: {scores}", highlight=False)


def _rounded(score: float) -> str:
    return f"{score:.0f}" if abs(score) >= _SMALLEST_WHOLE_SCORE else f"{score:.3g}"
