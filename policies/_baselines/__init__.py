"""The paper's baselines, and our own rules."""
