"""The global generators, lent to a block."""

import random

import numpy as np
import pytest
import torch

from uavmec_gym._seeds import own_draws, seed_generators


def draws():
    return random.random(), np.random.random(), torch.rand(1).item()  # noqa: NPY002


@pytest.mark.parametrize("seed", [None, 2**63 + 5])
def test_a_block_leaves_the_generators_as_they_were_even_if_it_fails(seed):
    def fail():
        with own_draws(seed):
            raise LookupError(draws())

    seed_generators(1)
    expected = draws()
    seed_generators(1)
    with pytest.raises(LookupError) as caught:
        fail()
    assert draws() == expected
    if seed is not None:
        theirs = torch.rand(1, generator=torch.Generator().manual_seed(seed)).item()
        expected = random.Random(seed).random(), np.random.RandomState(5).random(), theirs
    assert caught.value.args[0] == expected
