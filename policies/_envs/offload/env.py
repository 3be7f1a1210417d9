"""`UAVMEC-Offload-v0`."""

import functools
from typing import Any

from uavmec_gym._core.records import Array
from uavmec_gym._core.slot import Output
from uavmec_gym._env.form import Step
from uavmec_gym._env.snapshot import OUTSIDE_THE_BOX
from uavmec_gym._env.spaces import INT64, as_array, as_numpy
from uavmec_gym._env.threads import Threads
from uavmec_gym._errors import InputError, whole_number
from uavmec_gym._scenario.model import Scenario, ScenarioSource
from uavmec_gym.policies._batches.tjcct import BuiltInParts
from uavmec_gym.policies._envs import totals_kernel
from uavmec_gym.policies._envs.batch.vector import PartVectorEnv, batch_or_singles
from uavmec_gym.policies._envs.offload import pay_kernel
from uavmec_gym.policies._envs.offload.reaching_kernel import play_until_task
from uavmec_gym.policies._envs.offload.rounds import Rounds, offload_spaces
from uavmec_gym.policies._envs.partnered import PartneredForm, new_totals
from uavmec_gym.policies._envs.single import PartEnv


class OffloadForm(PartneredForm):
    """The agent places one task at a time, and the partner flies."""

    def __init__(self, scenario: Scenario, **options: Any) -> None:
        super().__init__(scenario, **options)
        self.spaces = offload_spaces(scenario)
        self.rounds = Rounds(scenario, self.size)
        self._advances = new_totals(self.size)
        self._threads = Threads(scenario, self.size)

    def checked(self, actions: Any) -> Array:
        """Return (worlds,) choices in the action space."""
        if getattr(actions, "ndim", None) != 1:
            column = as_numpy(actions)  # a single environment takes an array of one, too
            actions = column[:, 0] if column.shape == (self.size, 1) else actions
        choices = as_array("the batch of actions", actions, INT64, (self.size,))
        last = self.rounds.table.masks.shape[1] - 1
        for i in (choices.argmin(), choices.argmax()):
            whole_number(f"the action of environment {i}", choices.item(i), 0, last)
        return choices

    def begin(self, worlds: Array, seeds: list[int]) -> None:
        """Begin episodes, and play up to their first task."""
        super().begin(worlds, seeds)
        self.rounds.forget(worlds)
        for column in self._advances:
            column[worlds] = 0
        self._play_until_task(self.rounds.open(self._states, worlds))
        self.rounds.offer(worlds)

    def play(self, actions: Array, worlds: Array) -> Step:
        """Decide the present tasks, and go on to the next."""
        rounds, books = self.rounds, (self._of_step, self._advances)
        rules = self.simulator.setting.rules  # with the weights of the chosen reward
        pay_kernel.pay(rounds.scenes, rounds.table, rules, books, actions, worlds)
        self._play_until_task(rounds.choose(actions, worlds))
        rounds.offer(worlds)
        totals_kernel.add_up_parts(self._of_step)
        return self._collect(worlds)

    def _play_until_task(self, worlds: Array) -> None:
        rounds, partner = self.rounds, self._partner
        if isinstance(partner, BuiltInParts) and not (self.scenario.extensions or self.after_slot):
            played = (*self.simulator.arrays, Output(self._states, *self._of_slot), self._of_step)
            decided = (rounds.scenes, rounds.table, rounds.prices, rounds.actions)
            flown = (partner.scenes, *partner.state(worlds))  # only the first slot starts tasks
            if self._threads.call(play_until_task, *played, *decided, *flown, worlds):
                self.simulator.check_finite(rounds.actions)
                raise InputError(OUTSIDE_THE_BOX)
            return
        while len(worlds):
            partner.add_flight(self._states, rounds.actions, worlds)
            self._play_slot(rounds.actions, worlds)
            worlds = rounds.open(self._states, worlds)

    def observe(self) -> Array:
        """Return the present tasks and their deals."""
        return self.rounds.seen.copy()

    def check_forkable(self) -> None:
        """Refuse: the choices so far in this slot are not yet in the world."""
        raise InputError(
            "UAVMEC-Offload-v0 cannot be forked, since its steps end in the middle of a slot. "
            "Fork UAVMEC-v0, and decide a slot's tasks with view.evaluate."
        )

    def masks(self) -> Array:
        """Return (worlds, choices): what the present tasks may do."""
        return self.rounds.table.masks.copy()


class OffloadEnv(PartEnv[OffloadForm]):
    """Place one waiting task at a time, while a partner policy flies.

    The action is 0 to wait, 1 to drop, 2 to run locally, or 3 + j for server j. One outside
    `action_masks()` means wait. CPU and price are bargained, or chosen with the split by the
    scenario's objective. A choice earns its task's reward at once. An episode without any task
    has one step.

    Takes `partner`, a policy or its name, and the arguments of `UAVMECEnv`.
    """

    def __init__(self, scenario: ScenarioSource = "paper", **options: Any) -> None:
        super().__init__(OffloadForm, scenario, **options)

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Decide the present task, and go on to the next."""
        self._check_running()
        return self._step(self._curriculum.form.rounds.checked(action))

    def action_masks(self) -> Array:
        """Return which actions the present task may take."""
        mask: Array = self._curriculum.form.masks()[0]
        return mask


class OffloadVectorEnv(PartVectorEnv):
    """Many `UAVMEC-Offload-v0`. Takes `partner`, and the arguments of `UAVMECVectorEnv`."""

    _METHODS_OF_EACH = ("metrics", "action_masks")
    _FORM = OffloadForm

    def action_masks(self) -> Array:
        """Return (environments, actions): which actions each present task may take."""
        masks: Array = self._forms.gather(OffloadForm.masks)
        return masks


make_batch = functools.partial(batch_or_singles, OffloadVectorEnv, "UAVMEC-Offload-v0")
