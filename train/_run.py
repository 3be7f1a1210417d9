"""A training run, from its settings to its last checkpoint."""

import contextlib
import inspect
import os
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, cast

import numba
import numpy as np
import torch
from rich.progress import Progress
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.vec_env import VecEnv

from uavmec_gym._errors import InputError, cause_of, unknown
from uavmec_gym._progress import progress_bar
from uavmec_gym._scenario.model import Scenario, ScenarioSource
from uavmec_gym._seeds import FIRST_TRAINING_SEED, VALIDATION_SEEDS
from uavmec_gym._signals import sigterm_as_ctrl_c
from uavmec_gym.policies._learned.agent_file import AgentFile
from uavmec_gym.train import _models
from uavmec_gym.train._network import SharedPolicy
from uavmec_gym.train._saving import checkpoints, run_folder
from uavmec_gym.train._saving.export import export
from uavmec_gym.train._scoring.curve import Examiner, Point, draw_curve, is_due, write_curve
from uavmec_gym.train._scoring.episodes import scores
from uavmec_gym.train._setup.extended import code_of
from uavmec_gym.train._setup.plan import plan_run
from uavmec_gym.train._setup.run_settings import Settings, check_scenarios
from uavmec_gym.train._shared.choice_env import ChoiceEnv
from uavmec_gym.train._shared.imitation import Lessons, imitate

_CHECKPOINTS = 20
_SHORTEST_INTERVAL_STEPS = 50_000
_LONGEST_INTERVAL_S = 120
_DRAWING_INTERVAL_S = 30
_SMALLEST_WHOLE_SCORE = 100
_IMITATION_FILE = "imitation.pt"

_turns: dict[int, threading.RLock] = {}  # by process, since a fork would copy a lock that is held


def train(
    out: str | os.PathLike[str] | None = None,
    *,
    scenario: ScenarioSource | Sequence[ScenarioSource] | None = None,
    extensions: Any = None,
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
    policy_kwargs: Mapping[str, Any] | None = None,
    wrappers: Any = None,
    normalize: bool | None = None,
    resume: bool = False,
    progress: bool = True,
    _on_steps: Callable[[int], object] | None = None,  # hears the steps done, after each rollout
) -> Path:
    """Train an agent as `uavmec train` does, and return its folder for `make_policy`.

    Each argument is the command's option of that name. None takes the default, or with
    `resume` the run's own value. Several scenarios are trained on side by side. `extensions`
    are added to each, as by `Scenario.load`; with `resume` they give the run its classes again.

    `policy_kwargs` go to Stable-Baselines3's policy. `wrappers` are classes or functions, innermost
    first, each alone or as `{wrapper: its keywords}`. In both, `"file.py:name"` names code. If
    NumPy alone cannot play the agent, the folder has no `agent.npz`: play its `model.zip`.

    Ctrl-C and SIGTERM save the run first. SIGTERM then calls your handler, if you have one, and
    exits with status 143. Runs in threads of one process take turns, with a warning.
    """
    named: dict[str, Any] = {"algo": algo, "env": env, "network": network, "steps": steps}
    named |= {"seed": seed, "reward": reward, "partner": partner, "imitate": imitate}
    named |= {"agents": agents, "hyperparameters": hyperparameters, "normalize": normalize}
    named |= {"policy_kwargs": policy_kwargs, "wrappers": wrappers}
    plan = plan_run(out, scenario, extensions, resume, named)
    folder, settings, scenarios, _ = plan
    if not resume:
        run_folder.check_unused(folder)
    code = code_of(scenarios)  # before any hook has run, and filled a cache that it names
    with sigterm_as_ctrl_c(), _turn():
        _keep_torch_threads()
        check_scenarios(settings, scenarios)  # loading a partner may draw random numbers
        with contextlib.closing(_models.make_env(settings, scenarios)) as envs:
            run = _Run(*plan, envs, progress_bar(visible=progress), _on_steps)
            with run_folder.locked(folder):
                if not resume:
                    run_folder.check_unused(folder)  # another run may have come and gone meanwhile
                run_folder.save_run(folder, settings, scenarios, code)
                run.complete()
    return folder


def check(out: str | os.PathLike[str] | None = None, **keywords: Any) -> Settings:
    """Refuse whatever `train` would with these arguments, but train and write nothing.

    Without `out` or `resume`, no folder is looked at.
    """
    known = [name for name in inspect.signature(train).parameters if not name.startswith("_")]
    for key in keywords.keys() - known:
        raise unknown("argument of train", key, known)
    scenario, extensions, resume, _ = (
        keywords.pop(key, None) for key in ("scenario", "extensions", "resume", "progress")
    )
    folder, settings, scenarios, _ = plan_run(out, scenario, extensions, resume, keywords)
    if out is not None and not resume:
        run_folder.check_unused(folder)
    with _turn():
        check_scenarios(settings, scenarios)
        with contextlib.closing(_models.make_env(settings, scenarios)) as env:
            _tried_model(settings, scenarios, env)
    return settings


def _tried_model(settings: Settings, scenarios: Sequence[Scenario], env: VecEnv) -> BaseAlgorithm:
    """Return a new model. A user's own code plays first, so that its faults leave no folder."""
    model = _models.make_model(settings, scenarios, env)
    if settings.wrappers or settings.policy_kwargs:
        try:
            agent = export(model, settings, scenarios, "")
            scores([agent], scenarios[0], settings.scored_by, VALIDATION_SEEDS[:1])
        except InputError:
            raise
        except Exception as error:
            cause = cause_of(error)
            raise InputError(f"a trial of the wrappers or policy_kwargs fails: {cause}") from error
    return model


@contextlib.contextmanager
def _turn() -> Iterator[None]:
    """Keep other threads' runs away from the global generators that Stable-Baselines3 uses."""
    lock = _turns.setdefault(os.getpid(), threading.RLock())
    if not lock.acquire(blocking=False):
        warnings.warn(
            "train() waits for the run in another thread: threads share their random generators, "
            "so neither run would repeat from its seed. To train side by side, use processes.",
            stacklevel=4,
        )
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _keep_torch_threads() -> None:
    """Give PyTorch the number of threads that it was asked for, on which its rounding depends.

    Numba's threads, as they start, set OpenMP's number for the calling thread, and PyTorch
    shares that. So start them now, and ask a thread that they have not touched.
    """
    with ThreadPoolExecutor(1) as untouched:
        count = untouched.submit(torch.get_num_threads).result()
    numba.get_num_threads()
    torch.set_num_threads(count)


class _Run(BaseCallback):
    """Trains a model, and scores and saves it as it goes."""

    def __init__(
        self,
        folder: Path,
        settings: Settings,
        scenarios: Sequence[Scenario],
        last_step: int,
        env: VecEnv,
        bars: Progress,
        on_steps: Callable[[int], object] | None,
    ) -> None:
        super().__init__()
        self._folder, self._settings, self._bars = folder, settings, bars
        self._scenarios, self._digest = scenarios, run_folder.identity(folder, settings, scenarios)
        self._env, self.model = env, _tried_model(settings, scenarios, env)
        self._examiner = Examiner(scenarios, settings.scored_by)
        self._curve: list[Point] = []
        self._unscored: dict[int, AgentFile] = {}  # by their steps; many together cost less
        self._on_steps = on_steps or (lambda _: None)
        self._last_step, self._learned_steps, self._saved_steps = last_step, 0, 0
        self._saved_at = self._drawn_at = time.monotonic()
        self._bar = bars.add_task("training", total=settings.steps, visible=False, start=False)

    def complete(self) -> None:
        """Train from the last checkpoint, or from the start, to the last step."""
        if has_begun := (self._folder / checkpoints.CHECKPOINT_FILE).exists():
            self._restore()
        board = TensorBoardOutputFormat(str(self._folder / "tensorboard"))
        self.model.set_logger(Logger(None, [board]))
        try:
            with self._bars:
                if not has_begun:
                    self._warm_up()
                self._learn()
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(f"The run is in {self._folder}. Add --resume to go on.")
            raise
        finally:
            board.close()

    def _restore(self) -> None:
        self._curve = checkpoints.restore(self._folder, self.model)
        self._learned_steps = self._saved_steps = done = self.model.num_timesteps
        if isinstance(self.model, OffPolicyAlgorithm):  # its replay buffer must fill again
            self.model.learning_starts += done
        if self._last_step <= done:
            warnings.warn(
                f"the run in {self._folder} has done {done:,} steps already, so a limit of "
                f"{self._last_step:,} leaves nothing to train. --steps counts from its start.",
                stacklevel=4,
            )

    def _seed_environments(self, stage: int) -> None:
        """Give training its own seeds: Stable-Baselines3's small ones are those of evaluation."""
        generator = np.random.default_rng([self._settings.seed, stage, self.model.num_timesteps])
        self._env.seed(VALIDATION_SEEDS.stop + int(generator.integers(FIRST_TRAINING_SEED // 2)))

    def _warm_up(self) -> None:
        teacher, own = self._settings.imitate, self._settings.hyperparameters
        if teacher is None:
            return
        self._seed_environments(stage=0)
        bar = self._bars.add_task("imitating", total=100)
        lessons = Lessons(*(own[f"imitation_{key}"] for key in Lessons._fields))
        policy, env = cast(SharedPolicy, self.model.policy), cast(ChoiceEnv, self._env)

        def report(share: float) -> None:
            self._bars.update(bar, completed=100 * share)

        bookmark = self._folder / _IMITATION_FILE
        imitate(policy, env, teacher, lessons, own["gamma"], bookmark, report)

    def _learn(self) -> None:
        try:
            if not self._curve:
                self._add_point()
                self._save()
            (self._folder / _IMITATION_FILE).unlink(missing_ok=True)
            self._bars.reset(self._bar, completed=self._learned_steps, visible=True)
            self._seed_environments(stage=1)
            if (steps_left := self._last_step - self._learned_steps) > 0:
                self.model.learn(steps_left, callback=self, reset_num_timesteps=False)
                self._add_point()
                self._learned_steps = self.model.num_timesteps
            elif self._learned_steps >= self._settings.steps:  # it may have been stopped just there
                self._add_point()
            self._save(is_last=True)
            self._on_steps(self._learned_steps)
        except KeyboardInterrupt:
            self.model.num_timesteps = self._learned_steps  # a broken rollout is played again
            # Scoring may take longer than a cluster waits before it kills.
            checkpoints.save(self._folder, self.model, self._agent(), self._curve)
            if self._curve:
                self._save(is_last=True)
            raise
        if steps_left > 0:
            self._warn_if_untaught(steps_left)

    def _warn_if_untaught(self, steps: int) -> None:
        model = self.model
        if isinstance(model, OffPolicyAlgorithm) and model.num_timesteps <= model.learning_starts:
            first = self._settings.hyperparameters["learning_starts"]
            warnings.warn(
                f"these {steps:,} steps changed no weight: {self._settings.algo} first fills its "
                f"replay buffer for learning_starts = {first:,} steps, also after --resume.",
                stacklevel=5,
            )

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        steps, total = self.model.num_timesteps, self._settings.steps
        if is_due(self._learned_steps, steps, total):
            self._add_point()
        self._learned_steps = steps
        _models.set_rate(self.model, 1 - steps / total)
        self._bars.update(self._bar, completed=steps)
        self._on_steps(steps)
        interval = max(total // _CHECKPOINTS, _SHORTEST_INTERVAL_STEPS)
        is_overdue = time.monotonic() - self._saved_at > _LONGEST_INTERVAL_S
        if steps // interval > self._saved_steps // interval or is_overdue:
            self._save()

    def _agent(self) -> AgentFile:
        return export(self.model, self._settings, self._scenarios, self._digest)

    def _add_point(self) -> None:
        self._unscored[self.model.num_timesteps] = self._agent()

    def _save(self, is_last: bool = False) -> None:
        steps = self.model.num_timesteps
        due = {at: agent for at, agent in self._unscored.items() if at <= steps}
        points = self._examiner.points(due) if due else []
        self._curve = [point for point in self._curve if point.steps not in due] + points
        self._unscored.clear()
        checkpoints.save(self._folder, self.model, due.get(steps) or self._agent(), self._curve)
        write_curve(self._folder, self._curve)
        if is_last or time.monotonic() - self._drawn_at > _DRAWING_INTERVAL_S:
            draw_curve(self._folder, self._curve, self._settings.name, self._examiner.metrics)
            self._drawn_at = time.monotonic()
        self._report(points)
        self._saved_at, self._saved_steps = time.monotonic(), steps

    def _report(self, points: list[Point]) -> None:
        self.model.logger.dump(self.model.num_timesteps)
        for steps, number, agent, tjcct in points:
            self.model.logger.record(f"validation/agent_{number}", agent)
            self.model.logger.record(f"validation/tjcct_{number}", tjcct)
            self.model.logger.dump(steps)
        if (latest := points[-len(self._scenarios) :]) and not self._bars.disable:
            text = ", ".join(f"{_rounded(p.agent)} (TJCCT {_rounded(p.tjcct)})" for p in latest)
            self._bars.update(self._bar, completed=min(self._learned_steps, self._settings.steps))
            self._bars.console.print(f"{latest[0].steps:>12,} steps: {text}", highlight=False)


def _rounded(score: float) -> str:
    return f"{score:.0f}" if abs(score) >= _SMALLEST_WHOLE_SCORE else f"{score:.3g}"
