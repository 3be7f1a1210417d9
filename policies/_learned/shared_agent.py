"""The shared network in NumPy. One set of weights runs at any number of devices and servers."""

from typing import Any

import numpy as np

from uavmec_gym._core.records import LOCAL, WAIT, Array
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym.policies._base import Policy
from uavmec_gym.policies._learned import features
from uavmec_gym.policies._learned.agent_file import AgentFile, run_layers
from uavmec_gym.policies._learned.choices import OWN_CHOICES
from uavmec_gym.policies._learned.encoder import Encoder
from uavmec_gym.policies._learned.features import LEVELS, Rows

IMPOSSIBLE = -1e9  # the logit of a masked choice
# Each stack's inputs and outputs.
STACKS = {
    "tasks": (features.TASK_FEATURES, OWN_CHOICES),
    "pairs": (features.PAIR_FEATURES, LEVELS),
    "moves": (features.MOVE_FEATURES, 1),
}
_ONLY_SCENARIO = np.zeros(1, np.int64)


class SharedAgent(Policy):
    """Takes the most likely choice for each task and UAV."""

    def __init__(self, env: Any, file: AgentFile) -> None:
        super().__init__(env)
        self._stacks = {name: file.layers(name, *sizes) for name, sizes in STACKS.items()}
        self._activation = file.header.activation
        self._encoder = Encoder([self.scenario])

    def _run(self, stack: str, rows: Array) -> Array:
        return run_layers(self._stacks[stack], self._activation, rows)

    def task_logits(self, rows: Rows) -> Array:
        """Return (tasks, choices)."""
        own = self._run("tasks", rows.tasks)
        own[~rows.task_is_local, LOCAL - WAIT] = IMPOSSIBLE
        levels = np.full((len(own), self._encoder.servers, LEVELS), IMPOSSIBLE, np.float32)
        scores = np.where(rows.pair_levels, self._run("pairs", rows.pairs), IMPOSSIBLE)
        levels[rows.pair_task, rows.pair_server] = scores
        return np.concatenate(
            [own, levels.reshape(len(own), self._encoder.servers * LEVELS)], axis=1
        )

    def move_logits(self, rows: Rows) -> Array:
        """Return (flights, moves)."""
        return self._run("moves", rows.moves)[..., 0]

    def act(self, view: View) -> Array:
        """Choose, and turn the choices into an action."""
        encoder, observations = self._encoder, snapshot_of(view).observation()[None]
        rows = encoder.describe(observations, _ONLY_SCENARIO)
        chosen = np.zeros((1, encoder.devices + encoder.uavs), np.int64)
        if len(rows.tasks):
            chosen[0, rows.task_device] = self.task_logits(rows).argmax(axis=1)
        if len(rows.moves):
            chosen[0, encoder.devices :] = self.move_logits(rows).argmax(axis=1)
        action: Array = encoder.enact(observations, _ONLY_SCENARIO, chosen)[0]
        return action
