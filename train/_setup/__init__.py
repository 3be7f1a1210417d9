"""From `train`'s arguments to a run's checked settings."""
