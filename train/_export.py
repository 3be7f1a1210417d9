"""A model's deterministic policy as an agent file, which NumPy alone can run."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from torch import nn

from uavmec_gym._core.records import Array
from uavmec_gym._errors import InputError
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.policies._learned.additions import additions_of
from uavmec_gym.policies._learned.agent_file import AgentFile, Header
from uavmec_gym.train._settings import Settings
from uavmec_gym.train._vec_env import OFFLOAD


def export(
    model: BaseAlgorithm, settings: Settings, scenarios: Sequence[Scenario], settings_digest: str
) -> AgentFile:
    """Return the agent that a model is now."""
    policy: Any = model.policy
    normaliser: Any = model.get_vec_normalize_env()
    if settings.network != "mlp":
        modules, output = list(next(iter(policy.actor.values()))), "masked_argmax"
        arrays = {
            k: v for name, stack in policy.actor.items() for k, v in _arrays(name, stack).items()
        }
    else:
        modules, output = _actor(policy, settings)
        arrays = _arrays("actor", modules)
        arrays["mean"] = normaliser.obs_rms.mean.astype(np.float32)
        arrays["scale"] = ((normaliser.obs_rms.var + normaliser.epsilon) ** -0.5).astype(np.float32)
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise InputError("training diverged: lower the hyperparameter learning_rate")
    additions = [additions_of(each, settings.form) for each in scenarios]
    described: dict[str, Any] = {
        "name": settings.name,
        "settings_digest": settings_digest,
        "env": settings.env,
        "network": settings.network,
        "partner": settings.partner,
        "activation": {nn.Tanh: "tanh", nn.ReLU: "relu"}[type(modules[1])],
        "output": output,
        "observation_clip": normaliser.clip_obs if normaliser else 0.0,
        "seed": settings.seed,
        "steps": model.num_timesteps,
        "rated_by": settings.rated_by(scenarios),
        "agents": settings.agents,
        "splits": settings.agents in ("devices", "all") and scenarios[0].tasks.divisible,
        "controls": additions[0].controls,
        "states": additions[0].states,
        "scales": tuple(dict.fromkeys(scale for each in additions for scale in each.scales)),
    }
    return AgentFile(Header(**described), arrays)


def _actor(policy: Any, settings: Settings) -> tuple[list[Any], str]:
    """Return an `MlpPolicy`'s layers from observation to action, and what follows the last."""
    if settings.algo == "sac":
        return [*policy.actor.latent_pi, policy.actor.mu], "tanh"
    if settings.algo in ("td3", "ddpg"):
        return list(policy.actor.mu), "tanh"
    if settings.algo == "dqn":
        return list(policy.q_net.q_net), "argmax"
    discrete = "masked_argmax" if settings.algo == "maskableppo" else "argmax"
    output = discrete if settings.env == OFFLOAD else "clip"
    return [*policy.mlp_extractor.policy_net, policy.action_net], output


def _arrays(stack: str, modules: Iterable[nn.Module]) -> dict[str, Array]:
    layers = [module for module in modules if isinstance(module, nn.Linear)]
    return {
        f"{stack}.{n}.{name}": values.detach().cpu().numpy().copy()
        for n, layer in enumerate(layers)
        for name, values in layer.named_parameters()
    }
