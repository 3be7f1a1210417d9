"""The batched multi-agent form, with all of a world's agents in one row for Stable-Baselines3."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box, MultiDiscrete, Space
from stable_baselines3.common.running_mean_std import RunningMeanStd

from uavmec_gym._core.records import CLOCK_UNITS, Array
from uavmec_gym._env.vector import FormVectorEnv
from uavmec_gym.policies._envs.local_views import box
from uavmec_gym.policies._learned.local.actors import shapes_of
from uavmec_gym.policies._learned.local.seats import seats_for
from uavmec_gym.train._vec_env import BatchVecEnv

_SLOTS_TO_MOVE = list(CLOCK_UNITS).index("slots_to_move")

Shapes = dict[str, tuple[int, int, int]]  # by kind: how many agents, their view, their action


def views_in(observations: Any, shapes: Shapes) -> dict[str, Any]:
    """Return each kind's (samples, agents, size) of joined observations, in NumPy or PyTorch."""
    return _by_kind(observations, {kind: (n, view) for kind, (n, view, _) in shapes.items()})


def actions_in(actions: Any, shapes: Shapes) -> dict[str, Any]:
    """Return the same of joined actions."""
    return _by_kind(actions, {kind: (n, size) for kind, (n, _, size) in shapes.items()})


def _by_kind(joined: Any, blocks: dict[str, tuple[int, int]]) -> dict[str, Any]:
    parts, first = {}, 0
    for kind, (count, size) in blocks.items():
        parts[kind] = joined[:, first : first + count * size].reshape(-1, count, size)
        first += count * size
    return parts


class _JoinedEnv(BatchVecEnv):
    """An observation is every agent's view, and then 1 if the UAVs move in this step."""

    def __init__(
        self, batches: Sequence[FormVectorEnv], reward_scales: Sequence[float], agents: str
    ) -> None:
        self.shapes = shapes_of(batches[0].scenario, agents)
        self._views: dict[int, dict[str, Array]] = {}
        super().__init__(batches, reward_scales)

    def _spaces(self) -> tuple[Box, Space[Any]]:
        size = sum(count * view for count, view, _ in self.shapes.values())
        return box(size + 1), self._action_space()

    def _action_space(self) -> Space[Any]:
        raise NotImplementedError

    def _joined(self, kind: int, views: dict[str, Array]) -> Array:
        self._views[kind] = views
        batch: Any = self.batches[kind]
        parts = [views[name].reshape(batch.num_envs, -1) for name in self.shapes]
        is_moving = batch.state()[:, _SLOTS_TO_MOVE, None] == 0
        return np.concatenate([*parts, is_moving], axis=1, dtype=np.float32)

    def _reset_batch(self, kind: int, seeds: list[Any], options: dict[str, Any] | None) -> Array:
        return self._joined(kind, super()._reset_batch(kind, seeds, options))


class AgentsEnv(_JoinedEnv):
    """Takes a choice from each agent, and returns a reward for each."""

    def __init__(
        self, batches: Sequence[FormVectorEnv], reward_scales: Sequence[float], agents: str
    ) -> None:
        scenario = batches[0].scenario
        self._seats = seats_for(scenario, agents, scenario.tasks.divisible)
        super().__init__(batches, reward_scales, agents)

    def _action_space(self) -> MultiDiscrete:
        return MultiDiscrete([s.choices for s in self._seats.values() for _ in range(s.count)])

    def _step_batch(self, kind: int, actions: Array) -> tuple[Any, ...]:
        chosen = _by_kind(actions, {name: (seat.count, 1) for name, seat in self._seats.items()})
        by_kind = {}
        for name, seat in self._seats.items():
            views = self._views[kind][name].reshape(-1, seat.view_size)
            own = seat.actions(views, chosen[name].ravel())
            by_kind[name] = own.reshape(len(actions), seat.count, -1)
        seen, rewards, *others = super()._step_batch(kind, by_kind)
        return self._joined(kind, seen), np.hstack([rewards[n] for n in self._seats]), *others


class ContinuousAgentsEnv(_JoinedEnv):
    """Takes every agent's own numbers, controls too, and returns the reward that they share."""

    def _action_space(self) -> Box:
        return Box(-1, 1, (sum(count * size for count, _, size in self.shapes.values()),))

    def _step_batch(self, kind: int, actions: Array) -> tuple[Any, ...]:
        seen, rewards, *ends, infos = super()._step_batch(kind, actions_in(actions, self.shapes))
        infos.pop("final_obs", None)  # no episode is cut short, so no value is taken of it
        *_, name = self.shapes
        return self._joined(kind, seen), rewards[name][:, 0], *ends, infos


class PooledMoments(RunningMeanStd):
    """Statistics of joined views that agents of one kind share, as they do their weights."""

    def __init__(self, env: _JoinedEnv) -> None:
        super().__init__(shape=env.observation_space.shape or ())
        self._shapes = env.shapes | {"is_moving": (1, 1, 0)}

    def update(self, arr: Array) -> None:
        """Take in a batch of observations."""
        means, variances = [], []
        for views in views_in(arr, self._shapes).values():
            _, count, size = views.shape
            pooled = views.reshape(-1, size).astype(float)
            means += [pooled.mean(0)] * count
            variances += [pooled.var(0)] * count
        self.update_from_moments(np.concatenate(means), np.concatenate(variances), len(arr))
