"""What the shared network trains with."""
