"""The batched multi-agent form, with all of a world's agents in one row for Stable-Baselines3."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box, MultiDiscrete

from uavmec_gym._core.records import CLOCK_UNITS, Array
from uavmec_gym._env.vector import FormVectorEnv
from uavmec_gym.policies._envs.local_views import box
from uavmec_gym.policies._learned.local.seats import seats_for
from uavmec_gym.train._vec_env import BatchVecEnv

_SLOTS_TO_MOVE = list(CLOCK_UNITS).index("slots_to_move")


class AgentsEnv(BatchVecEnv):
    """Takes a choice from each agent, and returns a reward for each.

    An observation is every agent's view, and then 1 if the UAVs' choices count in this step.
    """

    def __init__(
        self, batches: Sequence[FormVectorEnv], reward_scales: Sequence[float], agents: str
    ) -> None:
        scenario = batches[0].scenario
        self._seats = seats_for(scenario, agents, scenario.tasks.divisible)
        self._views: dict[int, dict[str, Array]] = {}
        super().__init__(batches, reward_scales)

    def _spaces(self) -> tuple[Box, MultiDiscrete]:
        seats = self._seats.values()
        choices = [seat.choices for seat in seats for _ in range(seat.count)]
        return box(sum(seat.count * seat.view_size for seat in seats) + 1), MultiDiscrete(choices)

    def _joined(self, kind: int, views: dict[str, Array]) -> Array:
        self._views[kind] = views
        batch: Any = self.batches[kind]
        parts = [views[name].reshape(batch.num_envs, -1) for name in self._seats]
        is_moving = batch.state()[:, _SLOTS_TO_MOVE, None] == 0
        return np.concatenate([*parts, is_moving], axis=1, dtype=np.float32)

    def _reset_batch(self, kind: int, seeds: list[Any], options: dict[str, Any] | None) -> Array:
        return self._joined(kind, super()._reset_batch(kind, seeds, options))

    def _step_batch(self, kind: int, actions: Array) -> tuple[Any, ...]:
        by_kind, first = {}, 0
        for name, seat in self._seats.items():
            views = self._views[kind][name].reshape(-1, seat.view_size)
            own = seat.actions(views, actions[:, first : first + seat.count].ravel())
            by_kind[name], first = own.reshape(len(actions), seat.count, -1), first + seat.count
        seen, rewards, *others = super()._step_batch(kind, by_kind)
        return self._joined(kind, seen), np.hstack([rewards[n] for n in self._seats]), *others
