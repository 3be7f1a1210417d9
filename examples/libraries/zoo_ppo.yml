UAVMEC-Flight-v0:
  # Where an objective weighs missed tasks, only the reward `gain` pays for them without delay.
  env_kwargs: {scenario: hotspots, reward: gain}
  normalize: true
  policy: MlpPolicy
  n_envs: 8
  n_timesteps: 10000
  n_steps: 64
  batch_size: 128
  gamma: 0.9
  gae_lambda: 0.8
