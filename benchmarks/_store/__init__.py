"""Results on disk and in memory, and their statistics."""
