"""Agents' scores on some seeds, played in the batch of the form that they are trained in."""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._env.vector import FormVectorEnv
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._scenario.setting import main_metric, reward_metric
from uavmec_gym._seeds import own_draws
from uavmec_gym.policies import make_policy
from uavmec_gym.policies._learned.agent_file import AgentFile
from uavmec_gym.policies._learned.local.actors import local_actors
from uavmec_gym.policies._learned.mlp import mlp_actor
from uavmec_gym.policies._learned.own import wrapped
from uavmec_gym.policies._learned.own.file import OwnFile
from uavmec_gym.policies._learned.shared.agent import SharedAgent
from uavmec_gym.train._scoring.panel import Panel
from uavmec_gym.train._vec_env import batch_for

_PANEL_SIZE = 10  # more weights leave the cache, and more worlds wait for the longest episode


def scores(files: Sequence[AgentFile], scenario: Scenario, reward: str, seeds: range) -> Array:
    """Return (files, seeds). The files are stages of one run."""
    with own_draws(seeds[0]):  # so that scoring changes nothing that is learned
        if isinstance(files[0], OwnFile):
            return np.array([_own_scores(file, scenario, reward, seeds) for file in files])
        groups = (files[at : at + _PANEL_SIZE] for at in range(0, len(files), _PANEL_SIZE))
        earned = [
            _played(Panel(g, len(seeds)), scenario, reward, [*seeds] * len(g)) for g in groups
        ]
        return np.concatenate(earned).reshape(len(files), -1)


def _own_scores(file: Any, scenario: Scenario, reward: str, seeds: range) -> Array:
    if not file.header.is_wrapped:
        return _played(file, scenario, reward, list(seeds))
    tapes = wrapped.play(file, scenario, make_policy(file.header.partner, scenario), seeds)
    metric = main_metric(scenario, reward)
    return np.array([tape.last_metrics[metric] for tape in tapes])


def _played(file: AgentFile, scenario: Scenario, reward: str, seeds: list[int]) -> Array:
    header = file.header
    env = batch_for(header.form, len(seeds), scenario, header.partner, reward=reward)
    with contextlib.closing(env):
        return returns(env, _acting(file, env), seeds)


def _acting(file: AgentFile, env: Any) -> Callable[[Any], Any]:
    if file.header.network == "shared":
        agent = SharedAgent(env.scenario, file)
        return lambda observations: agent.decide(observations, is_exact=False)
    if file.header.network == "local":
        actors = local_actors(file, env.scenario)
        return lambda views: {kind: act(views[kind]) for kind, act in actors.items()}
    actor, masks = mlp_actor(file, env.scenario), getattr(env, "action_masks", lambda: None)
    return lambda observations: actor(observations, masks())


def returns(env: FormVectorEnv, act: Callable[[Any], Any], seeds: Sequence[int]) -> Array:
    """Return the score of each world's first episode."""
    observations, _ = env.reset(seed=list(seeds))
    earned, is_running = np.zeros(env.num_envs), np.ones(env.num_envs, bool)
    while True:
        observations, _, terminated, _, infos = env.step(act(observations))
        if "metrics" in infos:  # the next step begins another episode there
            ended = terminated & is_running
            earned[ended] = infos["metrics"][reward_metric(env.reward_kind)][ended]
            if not (is_running := is_running & ~ended).any():
                return earned
