"""An agent behind a user's wrappers.

A wrapper drives an environment, and may read its rewards and infos, while a policy is only
called on observations. So the agent first plays the episode in an environment of its own, and
the policy repeats each action for as long as it is shown the same observations.
"""

import contextlib
import functools
import weakref
from collections import deque
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._env.single import UAVMECEnv, simulator_of
from uavmec_gym._errors import InputError
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._seeds import own_draws
from uavmec_gym.policies._base import Policy, scenario_of
from uavmec_gym.policies._batches.copying import copy_of
from uavmec_gym.policies._learned.adapters import TrainedPolicy
from uavmec_gym.policies._learned.agent_file import Normaliser
from uavmec_gym.policies._learned.own.file import OwnFile, Wrapper, predict
from uavmec_gym.policies._learned.zip_actor import takes_masks

_MOST_RESTARTS = 10  # a wrapper may try some steps as it is made


class Tape(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Keeps one episode, on its own seed and scenario whatever the wrappers around it ask."""

    def __init__(self, env: gymnasium.Env[Any, Any], seed: int) -> None:
        super().__init__(env)
        self._seed, self._options = seed, {"scenario": scenario_of(env)}
        self._seen: Any = None
        self._restarts = 0
        self.taped: deque[tuple[Array, Any]] = deque()  # observations, and their actions
        self.last_metrics: dict[str, float] = {}  # empty until the episode is over

    def reset(self, **_: Any) -> tuple[Any, dict[str, Any]]:
        """Begin the episode."""
        if self.taped and not self.last_metrics:
            self.taped.clear()
            self._restarts += 1
        if self._restarts > _MOST_RESTARTS:
            raise InputError("a wrapper resets before the episode is over, so it cannot be scored")
        observation, info = self.env.reset(seed=self._seed, options=self._options)
        self._seen = observation.copy()
        return observation, info

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        """Play a step, and keep it."""
        step = self.env.step(action)
        if not self.last_metrics:
            self.taped.append((self._seen, np.array(action)))
            self._seen, self.last_metrics = step[0].copy(), dict(step[4].get("metrics", {}))
        return step


class _ToTheEnd(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Plays on where a wrapper would end the episode early, since a score is of a whole one."""

    def __init__(self, env: gymnasium.Env[Any, Any], tape: Tape, keeps_infos: bool) -> None:
        super().__init__(env)
        self._tape, self._keeps_infos = tape, keeps_infos  # `DummyVecEnv` copies them, slowly

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        observation, reward, _, _, info = self.env.step(action)
        is_over = bool(self._tape.last_metrics)
        return observation, reward, is_over, False, info if self._keeps_infos else {}


def single_env(env_id: str, scenario: Scenario, reward: str, partner: Any) -> Any:
    """Return one environment, for wrappers to go around."""
    options = {} if env_id == "UAVMEC-v0" else {"partner": partner}
    return gymnasium.make(
        env_id, disable_env_checker=True, scenario=scenario, reward=reward, **options
    )


def wrap(env: Any, wrappers: Sequence[Wrapper]) -> Any:
    """Return an environment inside some wrappers."""
    return functools.reduce(lambda inner, wrapper: wrapper(inner), wrappers, env)


def play(
    file: OwnFile,
    scenario: Scenario,
    partner: Policy,
    seeds: Sequence[int],
    to_the_end: bool = True,
) -> list[Tape]:
    """Return an episode on each seed, played side by side behind new wrappers."""
    with file.opened() as (policy, reward, wrappers, vec_wrappers), own_draws(seeds[0]):
        from stable_baselines3.common.vec_env import DummyVecEnv

        bare = (single_env(file.header.env, scenario, reward, copy_of(partner)) for _ in seeds)
        tapes = list(map(Tape, bare, seeds))
        makers: Any = [
            functools.partial(_ToTheEnd, wrap(t, wrappers), t, bool(vec_wrappers)) for t in tapes
        ]
        with contextlib.closing(wrap(DummyVecEnv(makers), vec_wrappers)) as env:
            spaces = env.observation_space, env.action_space
            if spaces != (policy.observation_space, policy.action_space):
                raise file.misfit()
            normalise, has_masks = Normaliser(file, *spaces[0].shape), takes_masks(policy)
            env.seed(seeds[0])
            observations = env.reset()
            while to_the_end and not all(tape.last_metrics for tape in tapes):
                masks = np.stack(env.env_method("action_masks")) if has_masks else None
                observations = env.step(predict(policy, normalise(observations), masks))[0]
    return tapes


class _Repeater:
    """The `Actor` that repeats a tape."""

    def __init__(self, source: str) -> None:
        self._source, self.taped = source, deque[tuple[Array, Any]]()

    def begin(self) -> None:
        pass

    def __call__(self, observation: Array, mask: Array | None) -> Any:
        if not (self.taped and np.array_equal(self.taped[0][0], observation)):
            raise InputError(
                f"{self._source} plays behind its own wrappers, so it needs whole episodes of a "
                "known seed. Make it from the bare environment that it plays in, or call "
                "policy.reset(seed) with each episode's seed, and change no observation or action."
            )
        return self.taped.popleft()[1]


class WrappedPolicy(TrainedPolicy):
    """Needs each episode's seed: from `reset`, or else from the environment that it was made of."""

    def __init__(self, env: Any, file: OwnFile, partner: Policy) -> None:
        self._file, self._repeater = file, _Repeater(file.source)
        self._partner_at_home = copy_of(partner)
        super().__init__(env, self._repeater, file.header.env, partner)
        play(file, self.scenario, partner, [0], to_the_end=False)  # to refuse other spaces now
        bare = getattr(env, "unwrapped", env)
        self._env = weakref.ref(bare) if isinstance(bare, UAVMECEnv) else None
        self._seed: int | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_env": None}

    def reset(self, seed: int | None = None) -> None:
        """Take note of the next episode's seed."""
        super().reset(seed)
        self._seed = seed

    def begin(self) -> None:
        """Play the episode behind the wrappers."""
        super().begin()
        seed, self._seed = self._seed, None
        if seed is None and (env := self._env and self._env()):
            seed = int(simulator_of(env).batch.episode["seed"][0])
            self._partner.reset(self._only, [seed])
        self._repeater.taped = deque()
        if seed is not None:
            (tape,) = play(self._file, self.scenario, self._partner_at_home, [seed])
            self._repeater.taped = tape.taped
