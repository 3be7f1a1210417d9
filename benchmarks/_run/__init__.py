"""Playing episodes: which, where, and what is left to do."""
