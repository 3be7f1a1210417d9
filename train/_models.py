"""The Stable-Baselines3 environment and model that a run's settings describe."""

import functools
import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from gymnasium.vector import AutoresetMode
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DDPG, DQN, PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from uavmec_gym._errors import InputError, check_memory
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._scenario.objective import Objective
from uavmec_gym._scenario.setting import make_rules
from uavmec_gym.policies._learned.local.actors import shapes_of
from uavmec_gym.policies._learned.own.wrapped import single_env
from uavmec_gym.policies._learned.shared.appraisal import reward_unit
from uavmec_gym.train._agents.continuous import ContinuousAgentsPolicy
from uavmec_gym.train._agents.env import AgentsEnv, ContinuousAgentsEnv, PooledMoments
from uavmec_gym.train._agents.network import AgentsBuffer, AgentsPolicy
from uavmec_gym.train._network import SharedPolicy
from uavmec_gym.train._own import wrappers
from uavmec_gym.train._own.values import for_policy
from uavmec_gym.train._setup import hyperparameters
from uavmec_gym.train._setup.extended import terms_unit
from uavmec_gym.train._setup.run_settings import Settings
from uavmec_gym.train._shared.buffer import RowsBuffer
from uavmec_gym.train._shared.choice_env import ChoiceEnv
from uavmec_gym.train._vec_env import BatchVecEnv, batch_for

_CLASSES: dict[str, Any] = {
    "ppo": PPO,
    "mappo": PPO,
    "a2c": A2C,
    "sac": SAC,
    "td3": TD3,
    "ddpg": DDPG,
    "matd3": TD3,
    "maddpg": DDPG,
    "dqn": DQN,
    "maskableppo": MaskablePPO,
}
_POLICIES: dict[str, Any] = {"mlp": "MlpPolicy", "shared": SharedPolicy, "local": AgentsPolicy}
_OWN_REWARD_GAIN = 10  # one agent's part is small, and would drown in its critic's errors


def check_hyperparameters(settings: Settings) -> None:
    """Refuse keys that the algorithm does not have, and values that cannot be meant."""
    values, algo = settings.hyperparameters, settings.algo
    hyperparameters.check(values, algo, _CLASSES[algo], has_own_rewards=settings.has_seats)
    policy = AgentsPolicy if settings.has_seats else _CLASSES[algo].policy_aliases["MlpPolicy"]
    hyperparameters.check_policy_keywords(settings.keywords, policy, bool(settings.agents))


def make_env(settings: Settings, scenarios: Sequence[Scenario]) -> VecEnv:
    """Return the training environments, shared evenly among the scenarios."""
    single, vector = wrappers.split(settings.layers)
    each = math.ceil(settings.hyperparameters["num_envs"] / len(scenarios))
    if single:
        form = functools.partial(single_env, settings.env, reward=settings.reward)
        singles = [form(s, partner=settings.partner) for s in scenarios for _ in range(each)]
        env = wrappers.wrapped_singles(singles, single)
    else:
        env = _batches(settings, scenarios, each)
    if not settings.can_normalize:
        return env
    env = wrappers.wrapped_vector(env, vector)
    if not settings.normalize:
        return env
    normaliser: Any = VecNormalize(env, gamma=settings.hyperparameters["gamma"])
    if isinstance(env, ContinuousAgentsEnv):
        normaliser.obs_rms = PooledMoments(env)
    return cast(VecEnv, normaliser)


def _batches(settings: Settings, scenarios: Sequence[Scenario], each: int) -> VecEnv:
    scales = [_reward_scale(settings, scenario) for scenario in scenarios]
    options: dict[str, Any] = {"reward": settings.reward, "autoreset_mode": AutoresetMode.SAME_STEP}
    if settings.agents:
        is_individual = settings.hyperparameters.get("individual_rewards")
        options["rewards"] = "individual" if is_individual else "shared"
    batches = [batch_for(settings.form, each, s, settings.partner, **options) for s in scenarios]
    if settings.agents:
        kind = AgentsEnv if settings.has_seats else ContinuousAgentsEnv
        return kind(batches, scales, settings.agents)
    env = BatchVecEnv(batches, scales)
    return ChoiceEnv(env, settings.rated_by(scenarios)) if settings.network == "shared" else env


def _reward_scale(settings: Settings, scenario: Scenario) -> float:
    """Return what brings returns near 1, however large or small the objective's weights are."""
    if not settings.normalize or settings.layers:  # a wrapper sees rewards as they are
        return 1.0
    rules = make_rules(scenario, settings.reward).view(np.recarray)[0]
    unit = terms_unit(scenario, settings.reward)
    if not unit or any(rules[f"weight_{term}"] for term in Objective.model_fields):
        unit += reward_unit(rules)  # which is 1 without any weight of ours
    scale = 1 / unit
    if settings.can_normalize:  # `VecNormalize` does the rest
        return scale
    slots = scenario.time.slots_per_epoch if settings.agents == "uavs" else 1
    if settings.hyperparameters.get("individual_rewards"):
        scale *= _OWN_REWARD_GAIN
    return float(scale * max(1 - settings.hyperparameters["gamma"], 0.01) / slots)


def _network_options(settings: Settings, scenarios: Sequence[Scenario]) -> dict[str, Any]:
    values = settings.hyperparameters
    options: dict[str, Any] = {"net_arch": list(values["net_arch"])}
    if settings.network == "mlp":
        return options | {key: values[key] for key in values.keys() & {"log_std_init"}}
    if settings.algo != "a2c" and "optimizer_class" not in settings.keywords:  # a2c has its own
        options["optimizer_kwargs"] = {"fused": True}
    if settings.network == "shared":
        options["needs_entropy"] = bool(values.get("ent_coef"))
        return options | {"scenarios": list(scenarios), "rated_by": settings.rated_by(scenarios)}
    if settings.is_continuous:
        return options | {"shapes": shapes_of(scenarios[0], str(settings.agents))}
    is_central = settings.algo == "mappo"
    return options | {"scenario": scenarios[0], "agents": settings.agents, "is_central": is_central}


def make_model(settings: Settings, scenarios: Sequence[Scenario], env: VecEnv) -> BaseAlgorithm:
    """Return an untrained model."""
    values, network = settings.hyperparameters, _network_options(settings, scenarios)
    network |= for_policy(settings.keywords)
    options = hyperparameters.for_model(values)
    if values["anneal"]:
        options["learning_rate"] = functools.partial(_annealed, values["learning_rate"])
    if "noise" in values:
        ones = np.ones(env.action_space.shape or ())
        options["action_noise"] = NormalActionNoise(0 * ones, values["noise"] * ones)
    _check_buffer(values, env)
    policy = ContinuousAgentsPolicy if settings.is_continuous else _POLICIES[settings.network]
    try:
        model = _CLASSES[settings.algo](
            policy, env, policy_kwargs=network, seed=settings.seed, device="cpu", **options
        )
    except (AssertionError, TypeError, ValueError) as error:
        own = [f" or {key}" for key in ("policy_kwargs", "wrappers") if getattr(settings, key)]
        what = "hyperparameters" + "".join(own)
        raise InputError(f"{settings.algo} refuses these {what}: {error}") from None
    if settings.network == "shared" or settings.has_seats:  # only now, or checkpoints would name it
        spaces = (env.observation_space, env.action_space)
        stock = (model.n_steps, *spaces, "cpu", model.gae_lambda, model.gamma, model.n_envs)
        model.rollout_buffer = (
            AgentsBuffer(*stock) if settings.agents else RowsBuffer(model.policy, *stock)
        )
    return cast(BaseAlgorithm, model)


def _annealed(first_rate: float, progress_remaining: float) -> float:
    """Return an annealed learning rate. Stored checkpoints name this function."""
    return first_rate * max(progress_remaining, 0.0)


def set_rate(model: BaseAlgorithm, progress_remaining: float) -> None:
    """Fix the learning rate of the rollout that begins.

    Stable-Baselines3 would take the progress at its end, which leaves the last one a rate of 0.
    """
    if callable(model.learning_rate):
        rate = model.learning_rate(progress_remaining)
        model.lr_schedule = lambda _: rate


def _check_buffer(values: dict[str, Any], env: VecEnv) -> None:
    seen, done = (
        math.prod(space.shape or ()) for space in (env.observation_space, env.action_space)
    )
    if "buffer_size" in values:
        size_bytes = 4 * values["buffer_size"] * (2 * seen + done)
    else:
        size_bytes = 4 * values["n_steps"] * env.num_envs * (seen + done)
    advice = "Lower the hyperparameter buffer_size, n_steps or num_envs."
    check_memory("the training buffer", size_bytes, advice)
