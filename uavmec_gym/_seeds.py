"""Which seeds are for what. The three ranges never meet.

Below 2**62: seeds that users choose, evaluation among them. From 2**62: first episodes of
training. From 2**63: episodes that follow a reset without a seed.
"""

import numpy as np

from uavmec_gym._errors import whole_number

FIRST_TRAINING_SEED = 2**62
VALIDATION_SEEDS = range(FIRST_TRAINING_SEED, FIRST_TRAINING_SEED + 4)  # of learning curves
_FIRST_DRAWN_SEED = 2**63
_LAST_SEED = 2**64 - 1


def checked_seed(seed: object) -> int | None:
    """Return a seed as a plain int, or refuse it."""
    return None if seed is None else whole_number("seed", seed, 0, _LAST_SEED)


def episode_seed(seed: int | None, generator: np.random.Generator) -> int:
    """Return the seed of the next episode: the one given, or a draw."""
    if seed is not None:
        return seed
    return int(generator.integers(_FIRST_DRAWN_SEED, _LAST_SEED, dtype=np.uint64))
