"""Which seeds are for what, and the seeding of the global generators.

The three ranges never meet. Below 2**62: seeds that users choose, evaluation among them. From
2**62: first episodes of training. From 2**63: episodes that follow a reset without a seed.
"""

import contextlib
import random
import sys
from collections.abc import Iterator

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


def seed_generators(seed: int) -> None:
    """Seed the global generators that a user's code may draw from, PyTorch's if it is loaded."""
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)


@contextlib.contextmanager
def own_draws(seed: int | None = None) -> Iterator[None]:
    """Put the global generators back after a block. Given a seed, the block begins on it."""
    with contextlib.ExitStack() as undo:
        undo.callback(random.setstate, random.getstate())
        undo.callback(np.random.set_state, np.random.get_state(legacy=False))  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            gpus = range(torch.cuda.device_count() if torch.cuda.is_initialized() else 0)
            undo.enter_context(torch.random.fork_rng(gpus))
            undo.callback(torch.manual_seed, torch.initial_seed())  # for a GPU that starts later
        if seed is not None:
            seed_generators(seed)
        yield
