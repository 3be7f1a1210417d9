"""A run's folder, its checkpoints and its agent file."""
