"""MADDPG's and MATD3's networks, for Stable-Baselines3's DDPG and TD3.

To those, all agents together are one actor. Inside it, each agent's part of the action depends on
its own view alone, and agents of one kind share their weights.
"""

from typing import Any

import torch
from stable_baselines3.common.torch_layers import create_mlp
from stable_baselines3.td3.policies import TD3Policy
from torch import Tensor, nn

from uavmec_gym.train._agents.env import Shapes, actions_in, views_in
from uavmec_gym.train._network import stack


class _Part(nn.Module):
    def __init__(self, shapes: Shapes) -> None:
        super().__init__()
        self._shapes = shapes

    def set_training_mode(self, mode: bool) -> None:
        if mode != self.training:
            self.train(mode)


class _Actors(_Part):
    def __init__(self, shapes: Shapes, widths: list[int], activation: type[nn.Module]) -> None:
        super().__init__(shapes)
        self.stacks = nn.ModuleDict()
        for kind, (_, view, size) in shapes.items():
            self.stacks[kind] = stack(view, widths, size, activation)

    def forward(self, observations: Tensor) -> Tensor:
        views = views_in(observations, self._shapes)
        return torch.cat([self.stacks[kind](views[kind]).flatten(1) for kind in views], 1).tanh()


class _Critic(nn.Module):
    """Encodes each agent's view with its action, and judges the means of the codes of each kind."""

    def __init__(self, shapes: Shapes, widths: list[int], activation: type[nn.Module]) -> None:
        super().__init__()
        self.encoders = nn.ModuleList(
            nn.Sequential(*create_mlp(view + size, -1, widths, activation))
            for _, view, size in shapes.values()
        )
        width = widths[-1]
        self.head = nn.Sequential(*create_mlp(len(shapes) * width + 1, 1, [width], activation))

    def forward(self, agents: list[Tensor], is_moving: Tensor) -> Tensor:
        codes = [encode(each).mean(1) for encode, each in zip(self.encoders, agents, strict=True)]
        value: Tensor = self.head(torch.cat([*codes, is_moving], 1))
        return value


class _Critics(_Part):
    def __init__(self, shapes: Shapes, count: int, *layers: Any) -> None:
        super().__init__(shapes)
        self.each = nn.ModuleList(_Critic(shapes, *layers) for _ in range(count))

    def _inputs(self, observations: Tensor, actions: Tensor) -> tuple[list[Tensor], Tensor]:
        views, own = views_in(observations, self._shapes), actions_in(actions, self._shapes)
        return [torch.cat([views[kind], own[kind]], 2) for kind in views], observations[:, -1:]

    def forward(self, observations: Tensor, actions: Tensor) -> tuple[Tensor, ...]:
        inputs = self._inputs(observations, actions)
        return tuple(critic(*inputs) for critic in self.each)

    def q1_forward(self, observations: Tensor, actions: Tensor) -> Tensor:
        value: Tensor = self.each[0](*self._inputs(observations, actions))
        return value


class ContinuousAgentsPolicy(TD3Policy):
    """For `ContinuousAgentsEnv`. Each critic reads every agent's view and action."""

    def __init__(self, *arguments: Any, shapes: Shapes, **options: Any) -> None:
        self._shapes = shapes
        super().__init__(*arguments, **options)

    def make_actor(self, features_extractor: Any = None) -> Any:
        """Return all agents' actors."""
        options: Any = self.actor_kwargs
        return _Actors(self._shapes, options["net_arch"], self.activation_fn)

    def make_critic(self, features_extractor: Any = None) -> Any:
        """Return the central critics."""
        options: Any = self.critic_kwargs
        return _Critics(self._shapes, options["n_critics"], options["net_arch"], self.activation_fn)
