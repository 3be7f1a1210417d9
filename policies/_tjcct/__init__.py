"""TJCCT (Sun et al., arXiv:2403.15828), in the paper's order.

Algorithm 1 is in `bargaining`, 2 in `matching`, 3 in `flight` and 4 in `method`. Each has its
compiled code in the `_kernel` file beside it.
"""
