"""The forms of the problem in which a partner policy does the rest."""
