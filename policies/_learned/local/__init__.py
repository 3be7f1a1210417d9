"""Agents that each act on their own local view, with one set of weights for each kind."""
