"""Turns observations into the shared network's rows, and its choices into actions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from uavmec_gym._core.records import SERVER, Array
from uavmec_gym._core.scene import SceneArrays
from uavmec_gym._env.spaces import FLOAT32, INT64, as_array
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._scenario.setting import make_rules
from uavmec_gym.policies._learned import choices, features
from uavmec_gym.policies._learned.features import Rows
from uavmec_gym.policies._planning import survey


class Encoder:
    """Serves scenarios with the same numbers of devices, stations and UAVs.

    `kinds` says, for each observation of a batch, which of the scenarios it is from.
    """

    def __init__(self, scenarios: Sequence[Scenario]) -> None:
        self.scenarios = list(scenarios)
        self.devices, self.servers = scenarios[0].device_count, scenarios[0].server_count
        self.uavs = scenarios[0].uavs.count
        self.task_choices = choices.OWN_CHOICES + self.servers * features.LEVELS
        self._rules = np.concatenate([make_rules(scenario) for scenario in scenarios])
        self._view = View(scenarios[0])
        self._arrays = snapshot_of(self._view).arrays._replace(rules=self._rules[:1].copy())
        self._reserve(1, self.devices)

    def __reduce__(self) -> tuple[Any, ...]:
        return Encoder, (self.scenarios,)  # its arrays overlap, and copies of them would not

    def _reserve(self, samples: int, tasks: int) -> None:
        pairs, flights, real = tasks * self.servers + 1, samples * self.uavs, np.float32
        self._rows = Rows(
            tasks=np.empty((tasks, features.TASK_FEATURES), real),
            task_sample=np.empty(tasks, np.int64),
            task_device=np.empty(tasks, np.int64),
            task_is_local=np.empty(tasks, bool),
            pairs=np.empty((pairs, features.PAIR_FEATURES), real),
            pair_task=np.empty(pairs, np.int64),
            pair_server=np.empty(pairs, np.int64),
            pair_levels=np.empty((pairs, features.LEVELS), bool),
            moves=np.empty((flights, survey.MOVES, features.MOVE_FEATURES), real),
            move_sample=np.empty(flights, np.int64),
            move_uav=np.empty(flights, np.int64),
            servers=np.empty((samples, self.servers, features.SERVER_FEATURES), real),
        )
        self._desk = features.Desk(
            units=snapshot_of(self._view).units,
            stock=np.empty(self.servers, SERVER),
            loads=np.empty(self.servers),
            rivalry=np.empty(self.servers, features.RIVALRY),
            pair_net=np.empty(pairs),
            task_net=np.empty(tasks),
            task_server=np.empty(tasks, np.int64),
            found=survey.new_survey(self.devices, self.uavs),
            demand=np.empty((self.uavs, survey.RINGS, survey.SECTORS)),
        )

    def _batch(
        self, observations: Array, kinds: Array
    ) -> tuple[SceneArrays, features.Desk, Array, Array, Array]:
        count = len(observations)
        if count > len(self._rows.servers):
            self._reserve(count, count * self.devices)
        checked = as_array(
            "the observations", observations, FLOAT32, (count, len(self._desk.units))
        )
        return (
            self._arrays,
            self._desk,
            checked,
            self._rules,
            as_array("kinds", kinds, INT64, (count,)),
        )

    def describe(self, observations: Array, kinds: Array) -> Rows:
        """Return the rows of a batch. The next call overwrites them."""
        batch = self._batch(observations, kinds)
        tasks, pairs, flights = features.describe(*batch, self._rows)
        counts = [tasks] * 4 + [pairs] * 4 + [flights] * 3 + [len(observations)]
        return Rows(*(array[:count] for array, count in zip(self._rows, counts, strict=True)))

    def enact(self, observations: Array, kinds: Array, chosen: Array) -> Array:
        """Return the actions for (observations, devices + UAVs) choices."""
        count = len(observations)
        actions = np.zeros((count, snapshot_of(self._view).action_size), np.float32)
        chosen = as_array("the choices", chosen, INT64, (count, self.devices + self.uavs))
        choices.enact(*self._batch(observations, kinds), chosen, actions)
        return actions

    def label(self, observation: Array, kind: int, action: Array) -> Array:
        """Return the choices that come nearest to an action."""
        snapshot_of(self._view).load(observation)
        self._arrays.rules[0] = self._rules[kind]
        chosen = np.empty(self.devices + self.uavs, np.int64)
        shape = (snapshot_of(self._view).action_size,)
        choices.label(self._arrays, as_array("the action", action, FLOAT32, shape), chosen)
        return chosen
