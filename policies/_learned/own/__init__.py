"""Agents that need PyTorch or a user's code, and so are stored only in a `.zip`."""
