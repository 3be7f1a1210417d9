"""A rollout buffer that keeps the shared network's rows, so that each is computed once."""

from collections.abc import Generator
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.type_aliases import RolloutBufferSamples

from uavmec_gym._core.records import Array
from uavmec_gym.policies._learned.shared.features import Rows


class RowStore:
    """The rows of many observations, from which any of them can be taken."""

    def __init__(self, batches: list[Rows]) -> None:
        self._rows = rows = Rows(*map(np.concatenate, zip(*batches, strict=True)))
        samples = np.cumsum([0, *(len(each.servers) for each in batches)])
        tasks = np.cumsum([0, *(len(each.tasks) for each in batches)])

        def starts(name: str, offsets: Array) -> Array:
            """Return where the rows of each observation, or of each task, start."""
            sizes = [len(getattr(each, name)) for each in batches]
            owners = getattr(rows, name) + np.repeat(offsets[:-1], sizes)
            return np.searchsorted(owners, np.arange(offsets[-1] + 1))

        self._tasks, self._moves = starts("task_sample", samples), starts("move_sample", samples)
        self._pairs = starts("pair_task", tasks)

    def take(self, samples: Array) -> Rows:
        """Return the rows that `Encoder.describe` gives for these observations."""
        rows = self._rows
        tasks, task_sample = _members(self._tasks, samples)
        pairs, pair_task = _members(self._pairs, tasks)
        moves, move_sample = _members(self._moves, samples)
        places = [tasks] * 4 + [pairs] * 4 + [moves] * 3 + [samples]
        taken = Rows(*(array.take(at, axis=0) for array, at in zip(rows, places, strict=True)))
        return taken._replace(task_sample=task_sample, pair_task=pair_task, move_sample=move_sample)


def _members(starts: Array, groups: Array) -> tuple[Array, Array]:
    """Return the rows of some groups, and for each row its group's place among those."""
    sizes = starts[groups + 1] - starts[groups]
    owners = np.repeat(np.arange(len(groups)), sizes)
    return np.arange(len(owners)) + (starts[groups] - sizes.cumsum() + sizes)[owners], owners


class RowsBuffer(RolloutBuffer):
    """Hands out `Rows` in place of observations."""

    def __init__(self, policy: Any, *stock: Any) -> None:
        self._policy = policy
        super().__init__(*stock)

    def reset(self) -> None:
        """Forget the last rollout."""
        self.obs_shape = (0,)
        super().reset()
        self._batches: list[Rows] = []

    def add(self, obs: Array, *others: Any, **named: Any) -> None:
        """Keep a step, with the rows on which the policy has just acted."""
        self._batches.append(Rows(*(array.copy() for array in self._policy.last_rows)))
        super().add(obs[:, :0], *others, **named)
        if self.full:
            self._store, self._batches = RowStore(self._batches), []

    def get(self, batch_size: int | None = None) -> Generator[RolloutBufferSamples]:
        """Yield minibatches, drawn as the stock buffer draws them."""
        order = np.random.permutation(self.buffer_size * self.n_envs)  # noqa: NPY002
        size = batch_size or len(order)
        columns = (self.actions, self.values, self.log_probs, self.advantages, self.returns)
        for start in range(0, len(order), size):
            world, step = np.divmod(order[start : start + size], self.buffer_size)
            rows: Any = self._store.take(step * self.n_envs + world)
            yield RolloutBufferSamples(rows, *(torch.from_numpy(c[step, world]) for c in columns))
