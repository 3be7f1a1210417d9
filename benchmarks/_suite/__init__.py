"""One score for a policy, from fixed seeds of every preset."""
