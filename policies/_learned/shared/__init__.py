"""The shared network: its inputs, its choices, and how it plays."""
