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

from uavmec_gym._core.records import LOCAL, WAIT, Array
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.policies._learned.shared import features
from uavmec_gym.policies._learned.shared.agent import IMPOSSIBLE, STACKS
from uavmec_gym.policies._learned.shared.encoder import Encoder

Seen = PyTorchObs | features.Rows  # observations, or their rows


class Decisions(NamedTuple):
    """Choices of one kind across a batch."""

    log_probabilities: Tensor  # (decisions, choices)
    sample: Tensor  # (decisions,) which observation
    column: Tensor  # (decisions,) which entry of its action

    def of(self, actions: Tensor) -> Tensor:
        """Return the log-probability of each decision that the actions hold."""
        taken = actions[self.sample, self.column].long()
        return self.log_probabilities.gather(1, taken[:, None])[:, 0]

    def _probabilities(self) -> Tensor:
        return self.log_probabilities.softmax(dim=1)  # `exp` is slow where it underflows

    def choose(self, deterministic: bool) -> Tensor:
        """Return each decision's most likely choice, or draw one."""
        if deterministic:
            return self.log_probabilities.argmax(dim=1)
        below = self._probabilities().cumsum(dim=1)
        drawn = torch.rand(len(below), 1) * below[:, -1:]
        return (below <= drawn).sum(dim=1).clamp_(max=below.shape[1] - 1)

    def entropy(self) -> Tensor:
        """Return each decision's entropy."""
        return -(self._probabilities() * self.log_probabilities).sum(dim=1)


def stack(
    inputs: int, hidden: Sequence[int], outputs: int, activation: type[nn.Module] = nn.ReLU
) -> nn.Sequential:
    """Return linear layers with an activation between them."""
    layers: list[nn.Module] = []
    for before, after in itertools.pairwise([inputs, *hidden]):
        layers.append(nn.Linear(before, after))
        layers.append(nn.ReLU(inplace=True) if activation is nn.ReLU else activation())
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
        rated_by: str | None = None,
        needs_entropy: bool = True,
        use_sde: bool = False,  # on-policy algorithms always pass it
        **optimiser: Any,
    ) -> None:
        super().__init__(observation_space, action_space, **optimiser)
        self._encoder = Encoder(scenarios, rated_by, for_critic=True)
        self._needs_entropy = needs_entropy
        self.last_rows: features.Rows | None = None  # of the latest observations
        self.actor = nn.ModuleDict({k: stack(i, net_arch, o) for k, (i, o) in STACKS.items()})
        self.server_critic = stack(features.SERVER_FEATURES, net_arch, 1)
        self.task_critic = stack(features.TASK_FEATURES, net_arch, 1)
        options = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def describe(self, tagged: Array) -> features.Rows:
        """Return the rows of some observations. The next call overwrites them."""
        self.last_rows = self._encoder.describe(tagged[:, :-1], tagged[:, -1].astype(np.int64))
        return self.last_rows

    def _rows(self, seen: Seen) -> Any:
        is_described = isinstance(seen, features.Rows)
        rows: Any = seen if is_described else self.describe(torch.as_tensor(seen).cpu().numpy())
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

    def judge(self, observations: Seen) -> tuple[Tensor, tuple[Decisions, Decisions]]:
        """Return the values, and the tasks' and the UAVs' decisions."""
        rows = self._rows(observations)
        return self._values(rows), self._decisions(rows)

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        """Return actions, values and log-probabilities."""
        values, decisions = self.judge(obs)
        columns = self._encoder.devices + self._encoder.uavs
        actions = values.new_zeros((len(values), columns), dtype=torch.long)
        for kind in decisions:
            actions[kind.sample, kind.column] = kind.choose(deterministic)
        return actions, values, _totals(values, decisions, [k.of(actions) for k in decisions])

    def evaluate_actions(self, obs: Seen, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return values, log-probabilities and entropies."""
        values, decisions = self.judge(obs)
        with torch.set_grad_enabled(self._needs_entropy):  # else it is only logged
            entropies = _totals(values, decisions, [kind.entropy() for kind in decisions])
        taken = _totals(values, decisions, [kind.of(actions) for kind in decisions])
        return values, taken, entropies

    def predict_values(self, obs: PyTorchObs) -> Tensor:
        """Return the values."""
        return self._values(self._rows(obs))

    def _predict(self, observation: PyTorchObs, deterministic: bool = False) -> Tensor:
        return self.forward(torch.as_tensor(observation), deterministic)[0]


def _totals(values: Tensor, decisions: Sequence[Decisions], amounts: Sequence[Tensor]) -> Tensor:
    """Return, for each observation, the sum of its decisions' amounts."""
    samples = torch.cat([kind.sample for kind in decisions])
    return values.new_zeros(len(values)).index_add(0, samples, torch.cat(list(amounts)))
