"""The shared network in NumPy. One set of weights runs at any number of devices and servers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from uavmec_gym._core.records import LOCAL, WAIT, Array
from uavmec_gym._env.spaces import FLOAT32, as_array
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym._scenario.setting import observation_units
from uavmec_gym.policies._base import Policy
from uavmec_gym.policies._batches.base import Copies, PolicyBatch, batch_of
from uavmec_gym.policies._batches.overrides import is_unchanged
from uavmec_gym.policies._learned.agent_file import AgentFile
from uavmec_gym.policies._learned.shared import features
from uavmec_gym.policies._learned.shared.choices import OWN_CHOICES
from uavmec_gym.policies._learned.shared.encoder import Encoder
from uavmec_gym.policies._learned.shared.features import LEVELS, Rows

IMPOSSIBLE = -1e9  # the logit of a masked choice
# Each stack's inputs and outputs.
STACKS = {
    "tasks": (features.TASK_FEATURES, OWN_CHOICES),
    "pairs": (features.PAIR_FEATURES, LEVELS),
    "moves": (features.MOVE_FEATURES, 1),
}
_NEAR_TIE = 1e-3  # far above what the order of a float32 sum does to a logit


class SharedAgent(Policy):
    """Takes the most likely choice for each task and UAV."""

    def __init__(self, env: Any, file: AgentFile) -> None:
        super().__init__(env)
        self._stacks = {name: file.network(name, *sizes) for name, sizes in STACKS.items()}
        self._encoder = Encoder([self.scenario], file.header.rated_by)

    def task_logits(self, rows: Rows) -> Array:
        """Return (tasks, choices)."""
        own = self._stacks["tasks"](rows.tasks, rows.task_sample)
        own[~rows.task_is_local, LOCAL - WAIT] = IMPOSSIBLE
        levels = np.full((len(own), self._encoder.servers, LEVELS), IMPOSSIBLE, np.float32)
        scores = self._stacks["pairs"](rows.pairs, rows.task_sample[rows.pair_task])
        scores = np.where(rows.pair_levels, scores, IMPOSSIBLE)
        levels[rows.pair_task, rows.pair_server] = scores
        return np.hstack([own, levels.reshape(len(own), self._encoder.servers * LEVELS)])

    def move_logits(self, rows: Rows) -> Array:
        """Return (flights, moves)."""
        return self._stacks["moves"](rows.moves, rows.move_sample)[..., 0]

    def act(self, view: View) -> Array:
        """Choose, and turn the choices into an action."""
        action: Array = self.decide(snapshot_of(view).observation()[None])[0]
        return action

    def decide(self, observations: Array, is_exact: bool = True) -> Array:
        """Return the action for each of some observations; if exact, as if it came alone."""
        kinds = np.zeros(len(observations), np.int64)
        return self._encoder.enact(observations, kinds, self._choose(observations, kinds, is_exact))

    def _choose(self, observations: Array, kinds: Array, is_exact: bool) -> Array:
        encoder = self._encoder
        rows = encoder.describe(observations, kinds)
        chosen = np.zeros((len(observations), encoder.devices + encoder.uavs), np.int64)
        if len(rows.moves):
            moves = self.move_logits(rows).argmax(axis=1)
            chosen[rows.move_sample, encoder.devices + rows.move_uav] = moves
        if len(rows.tasks):
            logits = self.task_logits(rows)
            chosen[rows.task_sample, rows.task_device] = logits.argmax(axis=1)
            # A matrix product rounds by its number of rows, which could turn a near tie.
            tied = rows.task_sample[_is_near_tie(logits)] if is_exact and len(chosen) > 1 else ()
            for b in set(tied):
                chosen[b] = self._choose(observations[b : b + 1], kinds[:1], False)[0]
        return chosen


def _is_near_tie(logits: Array) -> Array:
    near: Array = (logits > logits.max(axis=1, keepdims=True) - _NEAR_TIE).sum(axis=1) > 1
    return near


class _SharedBatch(PolicyBatch):
    def __init__(self, agent: SharedAgent, size: int) -> None:
        super().__init__(agent.scenario, size)
        self._agent = agent
        self._shape = (size, len(observation_units(agent.scenario)))

    def reset(self, worlds: Array, seeds: Sequence[int | None]) -> None:
        pass  # the agent has no memory

    def act(self, observations: Array, worlds: Array) -> Array:
        observations = as_array("the observations", observations, FLOAT32, self._shape)
        if len(worlds) == self.size:
            return self._agent.decide(observations)
        actions = self.blank_actions()
        actions[worlds] = self._agent.decide(observations[worlds])
        return actions


@batch_of.register
def _shared_batch(policy: SharedAgent, size: int) -> PolicyBatch:
    return (_SharedBatch if is_unchanged(policy, SharedAgent) else Copies)(policy, size)
