"""A model's deterministic policy as an agent file: for NumPy alone, if that can run it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.torch_layers import FlattenExtractor
from torch import nn

from uavmec_gym._core.records import Array
from uavmec_gym._errors import InputError, cause_of
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.policies._learned.additions import additions_of
from uavmec_gym.policies._learned.agent_file import AgentFile, Header
from uavmec_gym.policies._learned.local.actors import shapes_of
from uavmec_gym.policies._learned.own.file import Contents, OwnFile
from uavmec_gym.policies._user_code.packing import packed
from uavmec_gym.train._agents.env import views_in
from uavmec_gym.train._own import wrappers
from uavmec_gym.train._own.values import for_env
from uavmec_gym.train._setup.run_settings import Settings
from uavmec_gym.train._vec_env import OFFLOAD

_ACTIVATIONS: dict[type, str] = {nn.Tanh: "tanh", nn.ReLU: "relu"}


def export(
    model: BaseAlgorithm, settings: Settings, scenarios: Sequence[Scenario], settings_digest: str
) -> AgentFile:
    """Return the agent that a model is now."""
    policy: Any = model.policy
    normaliser, is_wrapped = model.get_vec_normalize_env(), not wrappers.only_pay(settings.layers)
    stacks, output = _stacks(policy, settings)
    activation = "own" if is_wrapped else _activation(policy, stacks)
    if activation == "own":  # the weights are here only to tell one agent from another
        arrays = {"weights": _copy(torch.cat([p.flatten() for p in policy.parameters()]).float())}
    else:
        arrays = {k: v for name, stack in stacks.items() for k, v in _arrays(name, stack).items()}
    arrays |= _statistics(model, settings, scenarios[0])
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise InputError("training diverged: lower the hyperparameter learning_rate")
    additions = [additions_of(each, settings.form) for each in scenarios]
    has_device_seats = settings.has_seats and settings.agents != "uavs"
    described: dict[str, Any] = {
        "name": settings.name,
        "settings_digest": settings_digest,
        "env": settings.env,
        "network": settings.network,
        "partner": settings.partner,
        "activation": activation,
        "output": output,
        "observation_clip": normaliser.clip_obs if normaliser else 0.0,
        "seed": settings.seed,
        "steps": model.num_timesteps,
        "rated_by": settings.rated_by(scenarios),
        "agents": settings.agents,
        "splits": has_device_seats and scenarios[0].tasks.divisible,
        "controls": additions[0].controls,
        "states": additions[0].states,
        "scales": tuple(dict.fromkeys(scale for each in additions for scale in each.scales)),
        "is_wrapped": is_wrapped,
    }
    file = AgentFile(Header(**described), arrays)
    if activation != "own":
        return file
    return OwnFile(file, _pickled(stacks if settings.agents else policy, settings))


def _stacks(policy: Any, settings: Settings) -> tuple[dict[str, Any], str]:
    """Return a policy's layers from observation to action, and what follows the last."""
    if settings.is_continuous:
        return dict(policy.actor.stacks), "tanh"
    if settings.network != "mlp":
        return dict(policy.actor), "masked_argmax"
    if settings.algo == "sac":
        return {"actor": [*policy.actor.latent_pi, policy.actor.mu]}, "tanh"
    if settings.algo in ("td3", "ddpg"):
        return {"actor": list(policy.actor.mu)[:-1]}, "tanh"
    if settings.algo == "dqn":
        return {"actor": list(policy.q_net.q_net)}, "argmax"
    discrete = "masked_argmax" if settings.algo == "maskableppo" else "argmax"
    output = discrete if settings.env == OFFLOAD else "clip"
    return {"actor": [*policy.mlp_extractor.policy_net, policy.action_net]}, output


def _activation(policy: Any, stacks: dict[str, Any]) -> str:
    """Return what lies between the linear layers; "own" if only PyTorch can run them."""
    if policy.features_extractor_class is not FlattenExtractor:
        return "own"
    between = (type(module) for stack in stacks.values() for module in list(stack)[1::2])
    return _ACTIVATIONS.get(next(between, nn.ReLU), "own")


def _statistics(model: BaseAlgorithm, settings: Settings, scenario: Scenario) -> dict[str, Array]:
    if not settings.can_normalize:
        return {}
    shape, normaliser = model.observation_space.shape or (), model.get_vec_normalize_env()
    both = {"mean": np.zeros(shape, np.float32), "scale": np.ones(shape, np.float32)}
    if normaliser:
        moments: Any = normaliser.obs_rms
        both["mean"][:], both["scale"][:] = moments.mean, (moments.var + normaliser.epsilon) ** -0.5
    if not settings.agents:
        return both
    shapes = shapes_of(scenario, settings.agents)  # agents of one kind share their statistics
    views = {name: views_in(values[None], shapes) for name, values in both.items()}
    return {f"{kind}.{name}": views[name][kind][:, 0] for kind in shapes for name in both}


def _pickled(network: Any, settings: Settings) -> bytes:
    makers = ([for_env(each) for each in layers] for layers in wrappers.split(settings.layers))
    try:
        return packed(tuple(Contents(network, settings.reward, *makers)))
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"cannot pickle the policy or the wrappers for model.zip: {cause_of(error)}"
        ) from None


def _arrays(stack: str, modules: Any) -> dict[str, Array]:
    return {
        f"{stack}.{n}.{name}": _copy(values)
        for n, layer in enumerate(list(modules)[::2])
        for name, values in layer.named_parameters()
    }


def _copy(values: torch.Tensor) -> Array:
    return values.detach().cpu().numpy().copy()
