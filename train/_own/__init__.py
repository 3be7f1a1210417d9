"""What a user adds to a run: `policy_kwargs` and wrappers."""
