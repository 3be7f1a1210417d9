"""The shared network in PyTorch.

Small stacks score every task's own choices, every (task, server) pair's CPU levels and every UAV
move. Impossible choices are masked, and devices without a task add nothing to the log-probability.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from gymnasium.spaces import Space
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from torch import Tensor, nn

from uavmec_gym._core.records import LOCAL, WAIT
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.policies._learned import features
from uavmec_gym.policies._learned.encoder import Encoder
from uavmec_gym.policies._learned.shared_agent import IMPOSSIBLE, STACKS


class Decisions(NamedTuple):
    """Choices of one kind across a batch."""

    log_probabilities: Tensor  # (decisions, choices)
    sample: Tensor  # (decisions,) which observation
    column: Tensor  # (decisions,) which entry of its action

    def of(self, actions: Tensor) -> Tensor:
        """Return the log-probability of each decision that the actions hold."""
        taken = actions[self.sample, self.column].long()
        return self.log_probabilities.gather(1, taken[:, None])[:, 0]

    def entropy(self) -> Tensor:
        """Return each decision's entropy."""
        return -(self.log_probabilities.exp() * self.log_probabilities).sum(dim=1)


def _stack(inputs: int, hidden: Sequence[int], outputs: int) -> nn.Sequential:
    layers: list[nn.Module] = []
    for before, after in itertools.pairwise([inputs, *hidden]):
        layers += [nn.Linear(before, after), nn.ReLU()]
    last = nn.Linear(hidden[-1], outputs)
    nn.init.orthogonal_(last.weight, gain=0.01)  # so that training begins near uniform choices
    nn.init.zeros_(last.bias)
    return nn.Sequential(*layers, last)


class SharedPolicy(BasePolicy):
    """An actor and a critic for `ChoiceEnv`, whose weights do not depend on its size."""

    def __init__(
        self,
        observation_space: Space[Any],
        action_space: Space[Any],
        lr_schedule: Schedule,
        scenarios: Sequence[Scenario],
        net_arch: Sequence[int] = (64, 64),
        use_sde: bool = False,  # on-policy algorithms always pass it
        **optimiser: Any,
    ) -> None:
        super().__init__(observation_space, action_space, **optimiser)
        self._encoder = Encoder(scenarios)
        self.actor = nn.ModuleDict({k: _stack(i, net_arch, o) for k, (i, o) in STACKS.items()})
        self.server_critic = _stack(features.SERVER_FEATURES, net_arch, 1)
        self.task_critic = _stack(features.TASK_FEATURES, net_arch, 1)
        options = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _rows(self, observations: PyTorchObs) -> Any:
        tagged = torch.as_tensor(observations).cpu().numpy()
        rows = self._encoder.describe(tagged[:, :-1], tagged[:, -1].astype(np.int64))
        return features.Rows(*(torch.from_numpy(array).to(self.device) for array in rows))  # type: ignore[arg-type]

    def _values(self, rows: Any) -> Tensor:
        """Return each state's value, as a sum over its servers and waiting tasks."""
        values: Tensor = self.server_critic(rows.servers).sum(dim=1)
        return values.index_add(0, rows.task_sample, self.task_critic(rows.tasks))

    def _decisions(self, rows: Any) -> tuple[Decisions, Decisions]:
        own, servers = self.actor["tasks"](rows.tasks), self._encoder.servers
        barred = torch.zeros_like(own, dtype=torch.bool)
        barred[:, LOCAL - WAIT] = ~rows.task_is_local
        scores = self.actor["pairs"](rows.pairs).masked_fill(~rows.pair_levels, IMPOSSIBLE)
        levels = own.new_full((len(own), servers, features.LEVELS), IMPOSSIBLE)
        levels = levels.index_put((rows.pair_task, rows.pair_server), scores).flatten(1)
        tasks = torch.cat([own.masked_fill(barred, IMPOSSIBLE), levels], dim=1)
        moves = self.actor["moves"](rows.moves)[..., 0]
        return (
            Decisions(tasks.log_softmax(1), rows.task_sample, rows.task_device),
            Decisions(
                moves.log_softmax(1), rows.move_sample, self._encoder.devices + rows.move_uav
            ),
        )

    def judge(self, observations: PyTorchObs) -> tuple[Tensor, tuple[Decisions, Decisions]]:
        """Return the values, and the tasks' and the UAVs' decisions."""
        rows = self._rows(observations)
        return self._values(rows), self._decisions(rows)

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        """Return actions, values and log-probabilities."""
        values, decisions = self.judge(obs)
        columns = self._encoder.devices + self._encoder.uavs
        actions = values.new_zeros((len(values), columns), dtype=torch.long)
        for kind in decisions:
            scores = kind.log_probabilities
            if not deterministic:  # Gumbel noise turns the argmax into a draw
                scores = scores - torch.empty_like(scores).exponential_().clamp_(1e-30).log()
            actions[kind.sample, kind.column] = scores.argmax(dim=1)
        return actions, values, _totals(values, decisions, [k.of(actions) for k in decisions])

    def evaluate_actions(self, obs: PyTorchObs, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return values, log-probabilities and entropies."""
        values, decisions = self.judge(obs)
        return (
            values,
            _totals(values, decisions, [kind.of(actions) for kind in decisions]),
            _totals(values, decisions, [kind.entropy() for kind in decisions]),
        )

    def predict_values(self, obs: PyTorchObs) -> Tensor:
        """Return the values."""
        return self._values(self._rows(obs))

    def _predict(self, observation: PyTorchObs, deterministic: bool = False) -> Tensor:
        return self.forward(torch.as_tensor(observation), deterministic)[0]


def _totals(values: Tensor, decisions: Sequence[Decisions], amounts: Sequence[Tensor]) -> Tensor:
    """Return, for each observation, the sum of its decisions' amounts."""
    samples = torch.cat([kind.sample for kind in decisions])
    return values.new_zeros(len(values)).index_add(0, samples, torch.cat(list(amounts)))
