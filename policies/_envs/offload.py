"""`UAVMEC-Offload-v0`."""

from typing import Any

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._core.utility import Terms
from uavmec_gym._errors import whole_number
from uavmec_gym._scenario.model import ScenarioSource
from uavmec_gym.policies._envs.episode import PartEnv
from uavmec_gym.policies._envs.offload_round import OffloadRound, offload_spaces

_REWARD_KEYS = [f"reward_{name}" for name in Terms._fields]
_PAYMENTS = [Terms._fields.index(name) for name in ("device_payment", "server_income")]


class OffloadEnv(PartEnv):
    """Place one waiting task at a time. CPU and price are bargained, and a partner policy flies.

    The action is 0 to wait, 1 to drop, 2 to run locally, or 3 + j for server j. One outside
    `action_masks()` means wait. A choice earns its task's utility at once. An episode without
    any task has one step.

    Takes `partner`, a policy or its name, and the arguments of `UAVMECEnv`.
    """

    def __init__(self, scenario: ScenarioSource = "paper", **options: Any) -> None:
        super().__init__(scenario, **options)
        self.observation_space, self.action_space = offload_spaces(self.scenario)
        self._round = OffloadRound(self.scenario)
        self._advanced = np.zeros(len(_REWARD_KEYS))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Begin an episode, and play up to its first task."""
        self._begin(seed)
        self._advanced[:] = 0
        self._round.open(self._episode.observation)
        self._play_until_task()
        return self._round.observation(), {}

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Decide the present task, and go on to the next."""
        self._episode.check_running()
        scalar = action.item() if isinstance(action, np.ndarray) and action.size == 1 else action
        choice = whole_number("the action", scalar, 0, len(self._round.mask()) - 1)
        foreseen = self._round.choose(choice)
        if self._episode.world.reward_kind == "service":
            foreseen[_PAYMENTS] = 0
        slot_goes_on = self._round.is_open
        self._play_until_task()
        _, info = self._episode.collect()
        # A slot is played after its last choice, which settles what the earlier ones were paid.
        if slot_goes_on:
            parts, self._advanced = foreseen, self._advanced + foreseen
        else:
            parts = np.array([info[key] for key in _REWARD_KEYS]) - self._advanced
            self._advanced = np.zeros(len(_REWARD_KEYS))
        info.update(zip(_REWARD_KEYS, parts.tolist(), strict=True))
        terminated = not self._episode.is_running
        return self._round.observation(), float(parts.sum()), terminated, False, info

    def action_masks(self) -> Array:
        """Return which actions the present task may take."""
        return self._round.mask()

    def _play_until_task(self) -> None:
        episode = self._episode
        while episode.view.slots_left and not self._round.is_open:
            action = self._round.action()
            episode.partner.add_flight(episode.observation, action)
            episode.play(action)
            self._round.open(episode.observation)
