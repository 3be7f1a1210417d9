"""Scores for the learning curve, cheap enough to take often."""
