"""Multi-agent training: one learner for each UAV or device."""
