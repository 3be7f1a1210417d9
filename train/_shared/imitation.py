"""A warm start: the shared network learns to choose as another policy does."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from uavmec_gym._core.records import Array
from uavmec_gym._errors import check_memory
from uavmec_gym._storage import write_atomically
from uavmec_gym.policies import make_policy
from uavmec_gym.policies._batches.base import batch_of
from uavmec_gym.policies._learned.shared.agent import IMPOSSIBLE
from uavmec_gym.policies._learned.shared.features import Rows
from uavmec_gym.train._network import SharedPolicy
from uavmec_gym.train._saving.checkpoints import reading
from uavmec_gym.train._shared.buffer import RowStore
from uavmec_gym.train._shared.choice_env import ChoiceEnv

_MOST_BYTES = 2**30  # of stored rows; larger scenarios hold more decisions in each


class Lessons(NamedTuple):
    """The `[imitation]` table of the hyperparameters."""

    steps: int
    epochs: int
    batch_size: int
    learning_rate: float
    smoothing: float  # keeps other choices likely enough for later training to try them


def imitate(
    policy: SharedPolicy,
    env: ChoiceEnv,
    teacher: str,
    lessons: Lessons,
    gamma: float,
    bookmark: Path,
    report: Callable[[float], None],
) -> None:
    """Fit the actor to the teacher's choices and the critic to its returns; report the progress.

    An interruption leaves the fit so far in the file `bookmark`, from which the next call goes on.
    The teacher's play is too large to keep, and follows from the seed.
    """
    seen, *lesson = _watch(policy, env, teacher, lessons, gamma)
    choices, returns = map(torch.from_numpy, lesson)
    optimiser = torch.optim.Adam(policy.parameters(), lr=lessons.learning_rate, fused=True)
    orders = [torch.randperm(len(returns)) for _ in range(lessons.epochs)]
    batches = [batch for order in orders for batch in torch.split(order, lessons.batch_size)]
    done = _restore(bookmark, policy, optimiser) if bookmark.exists() else 0
    try:
        for batch in batches[done:]:
            optimiser.param_groups[0]["lr"] = lessons.learning_rate * (1 - done / len(batches))
            rows = seen.take(batch.numpy())
            loss = _loss(policy, rows, choices[batch], returns[batch], lessons.smoothing)
            optimiser.zero_grad()
            loss.backward()  # type: ignore[no-untyped-call]
            optimiser.step()
            done += 1
            report(done / len(batches))
    except KeyboardInterrupt:
        torch.save((policy.state_dict(), optimiser.state_dict(), done), buffer := io.BytesIO())
        write_atomically(bookmark, buffer.getvalue())
        raise


def _restore(bookmark: Path, policy: SharedPolicy, optimiser: torch.optim.Optimizer) -> int:
    """Load an interrupted fit, and return how many batches it had done."""
    with reading(bookmark) as content:
        weights, moments, done = torch.load(io.BytesIO(content), weights_only=True)
        policy.load_state_dict(weights)
        optimiser.load_state_dict(moments)
        return int(done)


def _loss(
    policy: SharedPolicy, rows: Rows, choices: Tensor, returns: Tensor, smoothing: float
) -> Tensor:
    values, decisions = policy.judge(rows)
    loss = torch.nn.functional.mse_loss(values[:, 0], returns)
    for kind in decisions:
        log_all, log_taken = kind.log_probabilities, kind.of(choices)
        possible = log_all > IMPOSSIBLE / 2
        log_mean = (log_all * possible).sum(dim=1) / possible.sum(dim=1)
        fit = torch.lerp(log_taken, log_mean, smoothing)[log_taken > IMPOSSIBLE / 2]
        loss = loss - fit.sum() / max(len(fit), 1)
    return loss


def _teacher(spec: str, env: ChoiceEnv) -> Callable[[Array], Array]:
    """Return a function that gives the teacher's action in every environment."""
    batches = [batch_of(make_policy(spec, b.scenario), b.num_envs) for b in env.inner.batches]
    worlds = np.arange(batches[0].size)
    for batch in batches:
        batch.reset(worlds, torch.randint(2**31, (len(worlds),)).tolist())

    def act(observations: Array) -> Array:
        parts = zip(batches, np.split(observations, len(batches)), strict=True)
        return np.concatenate([batch.act(part, worlds) for batch, part in parts])

    return act


def _watch(
    policy: SharedPolicy, env: ChoiceEnv, teacher: str, lessons: Lessons, gamma: float
) -> tuple[RowStore, Array, Array]:
    """Return the rows, choices and discounted returns of the teacher's play."""
    inner, act = env.inner, _teacher(teacher, env)
    now, seen, chosen, outcomes = inner.reset(), [], [], []
    check_memory("imitation", 2 * now.nbytes, "Lower the hyperparameter num_envs.")
    steps_left, bytes_left = max(lessons.steps // len(now), 1), _MOST_BYTES
    while steps_left and bytes_left > 0:
        actions = act(now)
        seen.append(Rows(*(array.copy() for array in policy.describe(env.tagged(now)))))
        chosen.append(env.encoder.label(now, inner.kinds, actions))
        following, rewards, dones, _ = inner.step(actions)
        now = np.asarray(following)
        outcomes.append((rewards, dones))
        steps_left, bytes_left = steps_left - 1, bytes_left - sum(a.nbytes for a in seen[-1])
    returns = [np.zeros(len(now), np.float32)]
    for rewards, dones in reversed(outcomes):
        returns.append(rewards + np.float32(gamma) * returns[-1] * ~dones)
    return RowStore(seen), np.concatenate(chosen), np.concatenate(returns[:0:-1])
