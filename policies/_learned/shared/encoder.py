"""Turns observations into the shared network's rows, and its choices into actions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from uavmec_gym._core.records import SERVER, Array
from uavmec_gym._core.scene import SceneArrays
from uavmec_gym._env.snapshot import OUTSIDE_THE_BOX, Snapshot
from uavmec_gym._env.spaces import FLOAT32, INT64, as_array
from uavmec_gym._errors import InputError
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._scenario.setting import blank_action, make_rules
from uavmec_gym.policies._learned.shared import appraisal, choices, features
from uavmec_gym.policies._learned.shared.features import Rows
from uavmec_gym.policies._planning import survey

_Batch = tuple[SceneArrays, features.Desk, appraisal.Prices | None, Array, Array, Array]


class Encoder:
    """Serves scenarios with the same numbers of devices, stations and UAVs.

    `kinds` says, for each observation of a batch, which of the scenarios it is from.
    `rated_by` is the kind of reward that options are made for; without one they are shares of
    the free CPU. The critic's rows are left out unless `for_critic`.
    """

    def __init__(
        self, scenarios: Sequence[Scenario], rated_by: str | None = None, for_critic: bool = False
    ) -> None:
        self.scenarios, self._rated_by, self._for_critic = list(scenarios), rated_by, for_critic
        self.devices, self.servers = scenarios[0].device_count, scenarios[0].server_count
        self.uavs = scenarios[0].uavs.count
        self.task_choices = choices.OWN_CHOICES + self.servers * features.LEVELS
        counts = np.array([self.task_choices, survey.MOVES], np.uint64)
        self._choices = counts.repeat([self.devices, self.uavs])
        self._rules = np.concatenate([make_rules(each, rated_by) for each in scenarios])
        self._prices = appraisal.new_prices(self.devices, self.servers) if rated_by else None
        snapshot = Snapshot(scenarios[0])
        self._arrays = snapshot.arrays._replace(rules=self._rules[:1].copy())
        self._units = snapshot.units
        self._blanks = np.stack([blank_action(each) for each in scenarios])
        self._action_size = self._blanks.shape[1]
        self._reserve(1)

    def __reduce__(self) -> tuple[Any, ...]:
        return Encoder, (self.scenarios, self._rated_by, self._for_critic)

    def _reserve(self, samples: int) -> None:
        self._room, tasks = samples, samples * self.devices
        judged = samples * self._for_critic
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
            servers=np.empty((judged, self.servers, features.SERVER_FEATURES), real),
        )
        self._desk = features.Desk(
            units=self._units,
            stock=np.empty(self.servers, SERVER),
            loads=np.empty(self.servers),
            server_rows=np.empty((self.servers, features.SERVER_FEATURES), real),
            rivalry=np.empty(self.servers, features.RIVALRY),
            pair_net=np.empty(pairs),
            task_net=np.empty(tasks),
            task_server=np.empty(tasks, np.int64),
            found=survey.new_survey(self.devices, self.uavs),
            demand=np.empty((self.uavs, survey.RINGS, survey.SECTORS)),
        )

    def _batch(self, observations: Array, kinds: Array) -> _Batch:
        count = len(observations)
        if count > self._room:
            self._reserve(count)
        checked = as_array("the observations", observations, FLOAT32, (count, len(self._units)))
        kinds = as_array("kinds", kinds, INT64, (count,))
        if (kinds.view(np.uint64) >= len(self._rules)).any():
            raise InputError(
                f"an observation must end in a scenario's number, below {len(self._rules)}"
            )
        return self._arrays, self._desk, self._prices, checked, self._rules, kinds

    def describe(self, observations: Array, kinds: Array) -> Rows:
        """Return the rows of a batch. The next call overwrites them."""
        kernel = features.describe_at_prices if self._prices else features.describe
        tasks, pairs, flights = kernel(*self._batch(observations, kinds), self._rows)
        if tasks < 0:
            raise InputError(OUTSIDE_THE_BOX)
        counts = [tasks] * 4 + [pairs] * 4 + [flights] * 3 + [len(observations)]
        return Rows(*(array[:count] for array, count in zip(self._rows, counts, strict=True)))

    def enact(self, observations: Array, kinds: Array, chosen: Array) -> Array:
        """Return the actions for (observations, devices + UAVs) choices."""
        batch = self._batch(observations, kinds)
        actions: Array = self._blanks[batch[-1]]
        chosen = as_array("the choices", chosen, INT64, (len(actions), len(self._choices)))
        if (chosen.view(np.uint64) >= self._choices).any():
            raise InputError("a choice is outside the action space")
        kernel = choices.enact_at_prices if self._prices else choices.enact
        if not kernel(*batch, chosen, actions):
            raise InputError(OUTSIDE_THE_BOX)
        return actions

    def label(self, observations: Array, kinds: Array, actions: Array) -> Array:
        """Return the choices that come nearest to some actions."""
        chosen = np.empty((len(observations), len(self._choices)), np.int64)
        actions = as_array("the actions", actions, FLOAT32, (len(chosen), self._action_size))
        kernel = choices.label_at_prices if self._prices else choices.label
        if not kernel(*self._batch(observations, kinds), chosen, actions):
            raise InputError(OUTSIDE_THE_BOX)
        return chosen
