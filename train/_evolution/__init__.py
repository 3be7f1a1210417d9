"""Training `generalist` by evolution strategies. This needs no extra."""
