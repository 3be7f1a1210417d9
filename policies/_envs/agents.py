"""UAVs, devices or both as agents, in arrays of (environments, agents, ...)."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Dict

from uavmec_gym._core.records import Array
from uavmec_gym._env.form import Step
from uavmec_gym._env.spaces import finite_action, observation_space
from uavmec_gym._env.vector import FormVectorEnv
from uavmec_gym._errors import InputError, check_choice, shown
from uavmec_gym._hooks.layout import layout_of
from uavmec_gym._scenario.model import Scenario, ScenarioSource
from uavmec_gym._scenario.setting import action_columns
from uavmec_gym.policies._envs import local_views
from uavmec_gym.policies._envs.partnered import PartneredForm

_KINDS = {"uavs": ("uavs",), "devices": ("devices",), "all": ("devices", "uavs")}


class AgentsForm(PartneredForm):
    """Each agent has its own part of the action. Arrays come in dictionaries by kind of agent."""

    def __init__(self, scenario: Scenario, agents: str, rewards: str, **options: Any) -> None:
        check_choice("agents", agents, _KINDS)
        check_choice("rewards", rewards, ("shared", "individual"))
        if agents == "uavs" and not scenario.uavs.count:
            raise InputError('agents="uavs" needs a scenario with at least one UAV')
        super().__init__(scenario, **options)
        self._agents, self._shares_rewards = agents, rewards == "shared"
        columns = action_columns(scenario)
        shapes = {kind: each.shape for kind, each in columns.items()}
        sizes = {
            "devices": local_views.device_size(scenario),
            "uavs": local_views.uav_size(scenario),
        }
        self.action_shapes = {kind: shapes[kind] for kind in _KINDS[agents] if shapes[kind][0]}
        self._columns = np.concatenate([columns[kind].ravel() for kind in self.action_shapes])
        self._has_controls = bool(layout_of(scenario).control_count)
        self.view_sizes = {kind: sizes[kind] for kind in self.action_shapes}
        self.spaces = (
            Dict({k: local_views.box(n, sizes[k]) for k, (n, _) in self.action_shapes.items()}),
            Dict({k: Box(-1, 1, shape, np.float32) for k, shape in self.action_shapes.items()}),
            observation_space(scenario),
        )
        self._views = local_views.LocalViews(scenario)
        self._paid = {kind: np.zeros((self.size, n)) for kind, (n, _) in self.action_shapes.items()}

    def checked(self, actions: Any) -> Array:
        """Return (worlds, size): all agents' finite actions, one after the other."""
        if not isinstance(actions, Mapping) or actions.keys() != self.action_shapes.keys():
            kinds = " and ".join(map(repr, self.action_shapes))
            raise InputError(f"actions must map {kinds} to arrays, not {shown(actions)}")
        parts = [
            finite_action(f"actions[{kind!r}]", actions[kind], self.size, *shape)
            for kind, shape in self.action_shapes.items()
        ]
        return np.concatenate([part.reshape(self.size, -1) for part in parts], axis=1)

    def begin(self, worlds: Array, seeds: list[int]) -> None:
        """Begin episodes. UAVs alone first decide in the first epoch's last slot."""
        super().begin(worlds, seeds)
        for paid in self._paid.values():
            paid[worlds] = 0
        if self._agents == "uavs":
            self._play_until_move(worlds)

    def play(self, actions: Array, worlds: Array) -> Step:
        """Play an epoch for UAVs alone, and else a slot."""
        if self._agents == "uavs":
            self._play_move(self._whole(actions)[:, self._partner.flight], worlds)
        elif self._agents == "all":
            self._play_slot(self._whole(actions) if self._has_controls else actions, worlds)
        else:
            self._partner.add_flight(self._states, whole := self._whole(actions), worlds)
            if self._has_controls:  # the partner has set the devices' too
                whole[:, self._columns] = actions
            self._play_slot(whole, worlds)
        observations, rewards, reports, terms = self._collect()
        by_kind = {kind: self._rewards_of(kind, rewards) for kind in self._paid}
        return Step(observations, by_kind, reports, terms)

    def _whole(self, actions: Array) -> Array:
        whole = self._partner.blank_actions()
        whole[:, self._columns] = actions
        return whole

    def _rewards_of(self, kind: str, shared: Array) -> Array:
        paid, batch = self._paid[kind], self.simulator.batch
        if self._shares_rewards:
            return shared[:, None].repeat(paid.shape[1], axis=1)
        accounts = batch.queues if kind == "devices" else batch.loads
        shares = self.simulator.shared_reward[:, None] / sum(
            n for n, _ in self.action_shapes.values()
        )
        self._paid[kind] = accounts["reward"][:, -paid.shape[1] :] + shares  # UAVs are the last
        own: Array = self._paid[kind] - paid
        return own

    def observe(self) -> dict[str, Array]:
        """Return each agent's local view."""
        views = {"devices": self._views.devices, "uavs": self._views.uavs}
        return {kind: views[kind](self._states) for kind in self._paid}

    def least_steps_left(self) -> int:
        """Return the fewest moves left for UAVs alone, and else the fewest slots."""
        if self._agents == "uavs":
            return self._least_moves_left()
        return self._least_slots_left()


class ParallelVectorEnv(FormVectorEnv):
    """The environment that `parallel_vector_env` returns."""

    _METHODS_OF_EACH = ("metrics", "state")

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.single_state_space = self._curriculum.form.spaces[2]

    def state(self) -> Array:
        """Return each environment's observation of `UAVMEC-v0`, for a central critic."""
        states: Array = self._gather(AgentsForm.state)
        return states

    def _finals(self, step: Step) -> dict[str, Any]:
        return super()._finals(step) | {"final_state": self.state()}


def parallel_vector_env(
    num_envs: int,
    scenario: ScenarioSource = "paper",
    *,
    agents: str = "uavs",
    rewards: str = "shared",
    partner: Any = "tjcct",
    **options: Any,
) -> ParallelVectorEnv:
    """Return many `parallel_env`s as one batch. It needs no PettingZoo.

    Observations, actions and rewards map `"devices"` and `"uavs"`, as far as they are agents, to
    arrays of (environments, agents, ...). The rest is as in Gymnasium's vector environments.

    Args:
        num_envs: How many environments.
        scenario: A preset's name, a TOML or JSON file, or a `Scenario`.
        agents: `"uavs"` (a step is an epoch), `"devices"` or `"all"` (a step is a slot).
        rewards: `"shared"`, or `"individual"` for each agent's own part.
        partner: The policy, or its name, that decides what the agents do not.
        **options: The arguments of `UAVMECVectorEnv`.
    """
    build = functools.partial(AgentsForm, agents=agents, rewards=rewards, partner=partner)
    return ParallelVectorEnv(build, num_envs, scenario, **options)
