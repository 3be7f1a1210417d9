"""A form of the problem on a batch of worlds, apart from any library's interface."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Space
from gymnasium.vector import AutoresetMode

from uavmec_gym._core.records import Array
from uavmec_gym._env import spaces
from uavmec_gym._env.simulator import Simulator
from uavmec_gym._errors import check_choice
from uavmec_gym._hooks.layout import layout_of
from uavmec_gym._hooks.simulator import HookedSimulator
from uavmec_gym._scenario.model import Scenario


class Step(NamedTuple):
    """One step of every world. With several agents, the first two are dictionaries by kind."""

    observations: Any
    rewards: Any
    reports: Array
    terms: Array  # meaningless without an objective


class Form:
    """What an agent sees and decides. `worlds` is an int64 array; returned arrays are new."""

    spaces: tuple[Space[Any], ...]  # of one world: observation, action, and any others to keep

    def __init__(self, scenario: Scenario, reward: str | None, size: int, record: bool) -> None:
        self.scenario, self.size = scenario, size
        self.simulator = (HookedSimulator if scenario.extensions else Simulator)(
            scenario, reward, size, record
        )

    def checked(self, actions: Any) -> Any:
        """Return a user's actions for every world as `play` needs them."""
        raise NotImplementedError

    def check_playable(self, actions: Any) -> None:
        """Refuse what `checked` leaves for `play` to refuse."""

    def begin(self, worlds: Array, seeds: list[int]) -> None:
        """Begin episodes, and play up to the agent's first decision."""
        raise NotImplementedError

    def play(self, actions: Any, worlds: Array) -> Step:
        """Play one step in some worlds. The others earn nothing, and their rows mean nothing."""
        raise NotImplementedError

    def observe(self) -> Any:
        """Return what the agent sees in every world."""
        raise NotImplementedError

    def check_forkable(self) -> None:
        """Refuse a form whose steps end inside a slot."""

    def least_steps_left(self) -> int:
        """Return a count of steps that no episode has fewer of."""
        return 1

    def _least_slots_left(self) -> int:
        return 1 if self.simulator.can_end_early else int(self.simulator.slots_left.min())


class WholeForm(Form):
    """`UAVMEC-v0`: the agent decides everything, slot by slot."""

    def __init__(self, scenario: Scenario, reward: str | None, size: int, record: bool) -> None:
        super().__init__(scenario, reward, size, record)
        self.spaces = (spaces.observation_space(scenario), spaces.action_space(scenario))

    def checked(self, actions: Any) -> Array:
        """Check the type and shape. The core finds NaN faster."""
        return self.simulator.checked(actions)

    def check_playable(self, actions: Array) -> None:
        """Refuse NaN and infinity."""
        self.simulator.check_finite(actions)

    def begin(self, worlds: Array, seeds: list[int]) -> None:
        """Begin episodes."""
        self.simulator.reset(worlds, seeds)

    def play(self, actions: Array, worlds: Array) -> Step:
        """Play one slot."""
        return self.simulator.step(actions, worlds)  # type: ignore[return-value]

    def observe(self) -> Array:
        """Return the whole observation."""
        return self.simulator.observe()

    def least_steps_left(self) -> int:
        """Return the fewest slots left."""
        return self._least_slots_left()


class Generations:
    """The forms that a batch's episodes run in: one, but for a while after a new scenario.

    Episodes that are under way finish in the scenario in which they began.
    """

    def __init__(self, form: Form) -> None:
        self._members = [(form, np.ones(form.size, bool))]

    def __len__(self) -> int:
        return len(self._members)

    def begin(self, form: Form, mask: Array, seeds: list[int]) -> None:
        """Begin episodes in the newest form, where `mask` is True."""
        if form is not self._members[-1][0]:
            self._members.append((form, mask.copy()))
            unused = np.flatnonzero(~mask)  # a world cannot be observed before its first episode
            form.begin(unused, [0] * len(unused))
        *older, (_, newest) = self._members
        newest |= mask
        self._members[:-1] = [(each, own & ~mask) for each, own in older if (own & ~mask).any()]
        form.begin(np.flatnonzero(mask), seeds)

    def play(self, actions: Any, mask: Array) -> Step:
        """Play one step where `mask` is True."""
        if len(self) > 1:
            self._members[-1][0].check_playable(actions)
        steps = [form.play(actions, np.flatnonzero(own & mask)) for form, own in self._members]
        *columns, terms = zip(*steps, strict=True)
        observations, rewards, reports = map(self._joined, columns)
        joined_terms = self._joined(terms) if self.have_terms() else terms[-1]
        return Step(observations, rewards, reports, joined_terms)

    def form_of(self, index: int) -> Form:
        """Return the form that one environment's episode runs in."""
        return next(form for form, own in self._members if own[index])

    def have_terms(self) -> bool:
        """Return whether every episode counts terms, and the same ones."""
        forms = [form for form, _ in self._members]
        return all(form.simulator.has_terms for form in forms) and (
            len(forms) == 1 or len({tuple(layout_of(form.scenario).terms) for form in forms}) == 1
        )

    def gather(self, read: Callable[[Any], Any]) -> Any:
        """Return new arrays, or a dictionary of them, with each world's rows from its own form."""
        return self._joined([read(form) for form, _ in self._members])

    def _joined(self, values: Any) -> Any:
        *older, newest = values
        if isinstance(newest, dict) and older:
            # A metric that only some scenarios' extensions have is NaN in the others.
            keys, absent = (
                {key: None for each in values for key in each},
                np.full(len(self._members[0][1]), np.nan),
            )
            return {
                key: self._joined([each.get(key, absent.copy()) for each in values]) for key in keys
            }
        for value, (_, own) in zip(older, self._members, strict=False):
            newest[own] = value[own]
        return newest


def checked_mode(autoreset_mode: AutoresetMode | str) -> AutoresetMode:
    """Return one of Gymnasium's modes, given it or its value."""
    if not isinstance(autoreset_mode, AutoresetMode):
        check_choice("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode])
    return AutoresetMode(autoreset_mode)
