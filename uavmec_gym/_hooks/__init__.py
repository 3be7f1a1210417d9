"""Extensions: how users declare them, and how a simulator calls their hooks."""
