"""What the forms share in which a partner policy decides what the agent does not."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from uavmec_gym._core.records import REPORT, TERMS, Array
from uavmec_gym._core.slot import Output
from uavmec_gym._env.form import Form, Step
from uavmec_gym._env.simulator import zeroed
from uavmec_gym._env.vector import Fork
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._scenario.setting import observation_units
from uavmec_gym.policies._by_name import policy_from
from uavmec_gym.policies._envs import partner_names as _names  # noqa: F401 (it registers with as_json)
from uavmec_gym.policies._envs import totals_kernel
from uavmec_gym.policies._envs.partner import partner_batch


def new_totals(size: int) -> totals_kernel.Totals:
    """Return totals of zero."""
    return totals_kernel.Totals(np.zeros(size), zeroed(size, REPORT), zeroed(size, TERMS))


class PartneredForm(Form):
    """Worlds whose slots' rewards and counts add up until a step collects them."""

    def __init__(
        self, scenario: Scenario, reward: str | None, size: int, record: bool, partner: Any
    ) -> None:
        super().__init__(scenario, reward, size, record)
        self.after_slot: Callable[[Form], None] | None = None  # and after a reset
        self._partner = partner_batch(policy_from(partner, scenario), scenario, size)
        self._partner.forker = functools.partial(Fork, self.simulator)
        self._states = np.zeros((size, len(observation_units(scenario))), np.float32)
        self._of_slot, self._of_step = (new_totals(size) for _ in range(2))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._states = self._states.astype(np.float32)  # an unpickled type takes the slow checks

    def state(self) -> Array:
        """Return every world's observation of `UAVMEC-v0`."""
        return self._states.copy()

    def begin(self, worlds: Array, seeds: list[int]) -> None:
        """Begin the episodes that `UAVMEC-v0` has on these seeds."""
        self.simulator.reset(worlds, seeds, self._states)
        self._partner.reset(worlds, seeds)
        for column in self._of_step:
            column[worlds] = 0
        if self.after_slot:
            self.after_slot(self)

    def _play_slot(self, actions: Array, worlds: Array) -> None:
        self.simulator.advance(actions, Output(self._states, *self._of_slot), worlds)
        totals_kernel.add_slot(self._of_slot, self._of_step, worlds)
        if self.after_slot:
            self.after_slot(self)

    def _play_until_move(self, worlds: Array) -> None:
        """Let the partner play from an epoch's first slot up to its last."""
        for _ in range(self.scenario.time.slots_per_epoch - 1):
            if self.simulator.can_end_early:
                worlds = worlds[self.simulator.slots_left[worlds] > 0]
            if not len(worlds):
                break
            self._play_slot(self._partner.tasks(self._states, worlds), worlds)

    def _play_move(self, flight: Array, worlds: Array) -> None:
        """Play an epoch's last slot with the UAVs' numbers, and on to the next such slot."""
        actions = self._partner.tasks(self._states, worlds)
        actions[:, self._partner.flight] = flight
        self._play_slot(actions, worlds)
        self._play_until_move(worlds[self.simulator.slots_left[worlds] > 0])

    def _least_moves_left(self) -> int:
        return -(-self._least_slots_left() // self.scenario.time.slots_per_epoch)

    def _collect(self, worlds: Array | None = None) -> Step:
        """Return what was earned and counted since the last step, in all worlds or in some."""
        totals, self._of_step = self._of_step, new_totals(self.size)
        if worlds is not None and len(worlds) < self.size:
            others = np.ones(self.size, bool)
            others[worlds] = False
            for collected, kept in zip(totals, self._of_step, strict=True):
                kept[others], collected[others] = collected[others], 0
        terms = self.simulator.all_terms(
            totals.terms, np.arange(self.size) if worlds is None else worlds
        )
        return Step(self.observe(), totals.reward, totals.report, terms)
