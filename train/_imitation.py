"""A warm start: the shared network learns to choose as another policy does."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch

from uavmec_gym._core.records import Array
from uavmec_gym._errors import check_memory
from uavmec_gym.policies import make_policy
from uavmec_gym.policies._learned.shared_agent import IMPOSSIBLE
from uavmec_gym.train._choice_env import ChoiceEnv
from uavmec_gym.train._network import SharedPolicy

_MOST_BYTES = 2**30  # of stored observations; larger scenarios hold more decisions in each


class Lessons(NamedTuple):
    """The `[imitation]` table of the hyperparameters."""

    steps: int
    epochs: int
    batch_size: int
    learning_rate: float
    smoothing: float  # keeps other choices likely enough for later training to try them


def imitate(
    policy: SharedPolicy, env: ChoiceEnv, teacher: str, lessons: Lessons, gamma: float
) -> Iterator[float]:
    """Fit the actor to the teacher's choices and the critic to its returns; yield the progress."""
    observations, choices, returns = map(torch.from_numpy, _watch(env, teacher, lessons, gamma))
    optimiser = torch.optim.Adam(policy.parameters(), lr=lessons.learning_rate)
    orders = [torch.randperm(len(returns)) for _ in range(lessons.epochs)]
    batches = [batch for order in orders for batch in torch.split(order, lessons.batch_size)]
    for done, batch in enumerate(batches):
        optimiser.param_groups[0]["lr"] = lessons.learning_rate * (1 - done / len(batches))
        values, decisions = policy.judge(observations[batch])
        loss = torch.nn.functional.mse_loss(values[:, 0], returns[batch])
        for kind in decisions:
            log_all, log_taken = kind.log_probabilities, kind.of(choices[batch])
            possible = log_all > IMPOSSIBLE / 2
            log_mean = (log_all * possible).sum(dim=1) / possible.sum(dim=1)
            fit = torch.lerp(log_taken, log_mean, lessons.smoothing)[log_taken > IMPOSSIBLE / 2]
            loss = loss - fit.sum() / max(len(fit), 1)
        optimiser.zero_grad()
        loss.backward()  # type: ignore[no-untyped-call]
        optimiser.step()
        yield (done + 1) / len(batches)


def _watch(env: ChoiceEnv, teacher: str, lessons: Lessons, gamma: float) -> list[Array]:
    """Return the observations, choices and discounted returns of the teacher's play."""
    inner, kinds = env.inner, env.inner.kinds.tolist()
    teachers = [make_policy(teacher, env.encoder.scenarios[kind]) for kind in kinds]
    for each in teachers:
        each.reset(seed=int(torch.randint(2**31, ())))
    now, seen, chosen, outcomes = inner.reset(), [], [], []
    check_memory("imitation", 2 * now.nbytes, "Lower the hyperparameter num_envs.")
    for _ in range(max(min(lessons.steps // len(now), _MOST_BYTES // now.nbytes), 1)):
        actions = np.stack([act(row) for act, row in zip(teachers, now, strict=True)])
        seen.append(env.tagged(now))
        chosen.append([env.encoder.label(*each) for each in zip(now, kinds, actions, strict=True)])
        following, rewards, dones, _ = inner.step(actions)
        now = np.asarray(following)
        outcomes.append((rewards * env.reward_scale, dones))
    returns = [np.zeros(len(now), np.float32)]
    for rewards, dones in reversed(outcomes):
        returns.append(rewards + np.float32(gamma) * returns[-1] * ~dones)
    return [np.concatenate(seen), np.concatenate(chosen), np.concatenate(returns[:0:-1])]
