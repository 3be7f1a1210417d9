UAVMEC-Flight-v0:
  env_kwargs: {scenario: hotspots}
  normalize: true
  policy: MlpPolicy
  n_envs: 8
  n_timesteps: 10000
  n_steps: 64
  batch_size: 128
  gamma: 0.9
  gae_lambda: 0.8
