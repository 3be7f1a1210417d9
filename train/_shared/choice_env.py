"""`UAVMEC-v0` as the shared network trains on it."""

import numpy as np
from gymnasium.spaces import Box, MultiDiscrete
from stable_baselines3.common.vec_env import VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from uavmec_gym._core.observation import HIGH
from uavmec_gym._core.records import Array
from uavmec_gym.policies._learned.shared.encoder import Encoder
from uavmec_gym.policies._planning.survey import MOVES
from uavmec_gym.train._vec_env import BatchVecEnv


class ChoiceEnv(VecEnvWrapper):
    """Takes one discrete choice for each device and UAV.

    Each observation ends with the number of its scenario, so that one batch can mix several.
    """

    def __init__(self, inner: BatchVecEnv, rated_by: str | None = None) -> None:
        self.inner = inner
        self.encoder = encoder = Encoder([batch.scenario for batch in inner.batches], rated_by)
        size = (inner.observation_space.shape or (0,))[0]
        choices = MultiDiscrete([encoder.task_choices] * encoder.devices + [MOVES] * encoder.uavs)
        super().__init__(inner, Box(0, HIGH, (size + 1,), np.float32), choices)
        self._observations = np.zeros((self.num_envs, size), np.float32)

    def tagged(self, observations: Array) -> Array:
        """Return the inner environments' observations with their scenarios' numbers."""
        return np.concatenate([observations, self.inner.kinds[:, None]], axis=1, dtype=np.float32)

    def reset(self) -> Array:
        """Begin an episode everywhere."""
        self._observations = self.inner.reset()
        return self.tagged(self._observations)

    def step_async(self, actions: Array) -> None:
        """Turn choices into actions."""
        self.inner.step_async(self.encoder.enact(self._observations, self.inner.kinds, actions))

    def step_wait(self) -> VecEnvStepReturn:
        """Step every environment."""
        observations, rewards, dones, infos = self.inner.step_wait()
        self._observations = np.asarray(observations)
        for i in np.flatnonzero(dones):
            last = infos[i]["terminal_observation"]
            infos[i]["terminal_observation"] = np.append(last, np.float32(self.inner.kinds[i]))
        return self.tagged(self._observations), rewards, dones, infos
