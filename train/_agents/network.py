"""One actor and one critic for each kind of agent, and a buffer that keeps each agent's part.

Stable-Baselines3's PPO gets a value, an advantage and a probability for each agent, so it clips
each agent's ratio apart. An agent with nothing to decide has a probability of 1.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Space
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from torch import Tensor, nn

from uavmec_gym._core.records import Array
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.policies._learned.local.actors import shapes_of
from uavmec_gym.policies._learned.local.seats import seats_for
from uavmec_gym.policies._learned.shared.agent import IMPOSSIBLE
from uavmec_gym.train._agents.env import views_in
from uavmec_gym.train._network import Decisions, stack

_SUMMARY_SIZE = 32
_WIDEST = 8.0


class AgentsPolicy(BasePolicy):
    """For `AgentsEnv`. A central critic also reads a summary of all agents' views."""

    def __init__(
        self,
        observation_space: Space[Any],
        action_space: Space[Any],
        lr_schedule: Schedule,
        *,
        scenario: Scenario,
        agents: str,
        is_central: bool,
        net_arch: Sequence[int] = (64, 64),
        activation_fn: type[nn.Module] = nn.ReLU,
        use_sde: bool = False,  # on-policy algorithms always pass it
        **optimiser: Any,
    ) -> None:
        super().__init__(observation_space, action_space, **optimiser)
        self._seats = seats_for(scenario, agents, scenario.tasks.divisible)
        self._shapes = shapes_of(scenario, agents)
        self.actor, self.critic, self.summary = (nn.ModuleDict() for _ in range(3))
        for kind, seat in self._seats.items():
            outputs = seat.per_row + seat.overall
            self.actor[kind] = stack(seat.inputs, net_arch, outputs, activation_fn)
            others = is_central * len(self._seats) * _SUMMARY_SIZE
            self.critic[kind] = stack(seat.view_size + others, net_arch, 1, activation_fn)
            if is_central:
                layer = nn.Linear(seat.view_size, _SUMMARY_SIZE)
                self.summary[kind] = nn.Sequential(layer, nn.ReLU())
        options = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def predict_values(self, obs: PyTorchObs) -> Tensor:
        """Return (observations, agents)."""
        views = views_in(torch.as_tensor(obs).clamp(-_WIDEST, _WIDEST), self._shapes)
        summaries = [layers(views[kind]).mean(1, True) for kind, layers in self.summary.items()]
        values = []
        for kind, own in views.items():
            inputs = [own, *(each.expand(-1, own.shape[1], -1) for each in summaries)]
            values.append(self.critic[kind](torch.cat(inputs, dim=2))[..., 0])
        return torch.cat(values, dim=1)

    def _decisions(self, observations: Tensor) -> Iterator[Decisions]:
        first, is_moving = 0, observations[:, -1].numpy() > 0
        for kind, views in views_in(observations, self._shapes).items():
            seat = self._seats[kind]
            flat = views.numpy().reshape(-1, seat.view_size)
            is_asked = is_moving.repeat(seat.count) if kind == "uavs" else seat.is_deciding(flat)
            asked = np.flatnonzero(is_asked)
            outputs = self.actor[kind](torch.from_numpy(seat.rows(own := flat[asked])))
            barred = torch.from_numpy(~seat.possible(own))
            logits = torch.cat(seat.parts(outputs), dim=1).masked_fill(barred, IMPOSSIBLE)
            sample, agent = map(torch.from_numpy, np.divmod(asked, seat.count))
            yield Decisions(logits.log_softmax(1), sample, first + agent)
            first += seat.count

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        """Return each agent's choice, value and log-probability."""
        values = self.predict_values(obs)
        actions, taken = torch.zeros_like(values, dtype=torch.long), torch.zeros_like(values)
        for kind in self._decisions(obs):
            actions[kind.sample, kind.column] = kind.choose(deterministic)
            taken[kind.sample, kind.column] = kind.of(actions)
        return actions, values, taken

    def evaluate_actions(self, obs: PyTorchObs, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return values, log-probabilities and entropies, with one entry for each agent."""
        values = self.predict_values(obs)
        taken, entropies = torch.zeros_like(values), torch.zeros_like(values)
        for kind in self._decisions(torch.as_tensor(obs)):
            taken[kind.sample, kind.column] = kind.of(actions)
            entropies[kind.sample, kind.column] = kind.entropy()
        return values.flatten(), taken.flatten(), entropies.flatten()

    def _predict(self, observation: PyTorchObs, deterministic: bool = False) -> Tensor:
        return self.forward(torch.as_tensor(observation), deterministic)[0]


class AgentsBuffer(RolloutBuffer):
    """Counts advantages for each agent, and samples all the agents of a world together."""

    _OF_EACH_AGENT = ("rewards", "returns", "episode_starts", "values", "log_probs", "advantages")

    def reset(self) -> None:
        """Forget the last rollout, and give each agent a column."""
        super().reset()
        for name in self._OF_EACH_AGENT:
            setattr(self, name, getattr(self, name).repeat(self.action_dim, axis=1))

    def add(
        self,
        obs: Array,
        action: Array,
        reward: Array,
        episode_start: Array,
        value: Tensor,
        log_prob: Tensor,
    ) -> None:
        """Keep a step."""
        starts = episode_start.repeat(self.action_dim)
        super().add(obs, action, reward.ravel(), starts, value, log_prob.flatten())

    def compute_returns_and_advantage(self, last_values: Tensor, dones: Array) -> None:
        """Work back through each agent's column, and then group the columns by world."""
        super().compute_returns_and_advantage(last_values, dones.repeat(self.action_dim))
        for name in self._OF_EACH_AGENT:
            setattr(self, name, getattr(self, name).reshape(self.actions.shape))
