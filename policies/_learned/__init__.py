"""Trained agents: their files, their inputs, and how they play."""
