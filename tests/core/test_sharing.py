"""Threads that help each other still take every world exactly once."""

import numpy as np
import pytest

from uavmec_gym._core.jit import entry
from uavmec_gym._core.sharing import in_threads, new_tally


@entry
def visit(visits, worlds, row):
    faults = 0
    for b in worlds:
        visits[b, row] += 1
        faults += b % 7 == 0
    return faults


@pytest.mark.parametrize("threads", [1, 2, 5, 9])
def test_each_listed_world_is_taken_once_and_faults_add_up(threads):
    rng, tally = np.random.default_rng(threads), new_tally(threads)
    for count in (0, 1, 7, 8, 9, 16, 17, 100, 5000):
        worlds, visits = rng.permutation(5000)[:count].copy(), np.zeros((5000, threads), np.int64)
        assert in_threads(visit)(visits, worlds, tally) == np.count_nonzero(worlds % 7 == 0)
        assert visits.sum(axis=1).tolist() == np.bincount(worlds, minlength=5000).tolist()
