"""A daemonic process may start no workers, so it plays by itself."""

import json
import multiprocessing
import os
import random
import signal
import sys
from functools import partial

import numpy as np
import pytest
import threadpoolctl
import torch

from support import python
from uavmec_gym.benchmarks import compare
from uavmec_gym.policies import LS

quietly = partial(compare, progress=False)
SEARCH = """
import json, multiprocessing, random
import numpy as np
from uavmec_gym import Scenario
from uavmec_gym.benchmarks import compare
from uavmec_gym.policies import TJCCT

SPEED = 0

class Mine(TJCCT):
    def act(self, view):
        action = super().act(view)
        action[-8:] = SPEED * random.random() * np.random.rand(8)
        return action

def trial(speed):
    global SPEED
    SPEED = speed
    scenario = Scenario(time={"epochs": 3}, devices={"count": 8})
    results = compare([Mine, "ppo"], scenario, seeds=2, bound=True, progress=False)
    return results.episodes, results.mean("Mine", "system_share_of_bound")

if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(json.dumps([*pool.map(trial, [0.1, 1]), trial(1)]))
"""


@pytest.fixture(autouse=True)
def daemonic(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)


@pytest.mark.slow
def test_a_search_in_a_pool_gets_the_numbers_of_workers(tmp_path):
    (tmp_path / "search.py").write_text(SEARCH)
    done = python("search.py", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    slow, fast, by_workers = json.loads(done.stdout)
    assert json.dumps(slow) != json.dumps(fast) == json.dumps(by_workers)


def state():
    numpy_state = np.random.get_state()  # noqa: NPY002
    generators = (random.getstate(), numpy_state[1].tolist(), numpy_state[2:])
    return *generators, torch.get_rng_state().tolist(), torch.get_num_threads(), sys.stdout


def test_generators_threads_and_streams_are_given_back(small, capsys, request):
    class Noisy(LS):
        def begin(self):
            draws = random.random(), np.random.normal(), torch.rand(1).item()  # noqa: NPY002
            print(os.getpid(), torch.get_num_threads(), *draws)

    request.addfinalizer(partial(torch.set_num_threads, torch.get_num_threads()))
    torch.set_num_threads(2)
    before = state()
    assert not quietly(Noisy, small, seeds=1, first_seed=7).failures
    assert state() == before
    own = torch.rand(1, generator=torch.Generator().manual_seed(7)).item()
    draws = f"{random.Random(7).random()} {np.random.RandomState(7).normal()} {own}"
    output, errors = capsys.readouterr()
    assert output == ""
    assert f"{os.getpid()} 1 {draws}" in errors.splitlines()


def test_blas_has_one_thread_meanwhile(small):
    def threads():
        found = threadpoolctl.ThreadpoolController().select(user_api="blas").info()
        return {each["num_threads"] for each in found}

    class Counting(LS):
        def begin(self):
            assert threads() <= {1}

    with threadpoolctl.threadpool_limits(2, "blas"):
        before = threads()
        assert not quietly(Counting, small, seeds=1).failures
        assert threads() == before


def test_the_callers_class_is_left_as_it_is(small):
    class Counting(LS):
        def begin(self):
            type(self).has_played = True

    begin = Counting.begin
    assert not quietly(Counting, small, seeds=1).failures
    assert Counting.begin is begin
    assert not hasattr(Counting, "has_played")


def raising(error):
    class Raising(LS):
        def reset(self, seed=None):
            super().reset(seed)
            if seed == 1:
                raise error

    return Raising


@pytest.mark.parametrize("error", [KeyError, SystemExit])
def test_an_error_costs_only_its_episode(small, error):
    with pytest.warns(RuntimeWarning, match=error.__name__):
        assert len(quietly(raising(error), small, seeds=3).episodes) == 2


@pytest.mark.parametrize("stop", [KeyboardInterrupt, SystemExit])
def test_a_signal_stops_the_comparison_and_is_no_failure(small, stop, tmp_path, request):
    handler = signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    request.addfinalizer(partial(signal.signal, signal.SIGTERM, handler))
    before = state()
    with pytest.raises(stop):
        quietly(raising(stop), small, seeds=3, out=tmp_path)
    assert state() == before
    assert len((tmp_path / "episodes.jsonl").read_text().splitlines()) == 1


def test_more_jobs_are_not_ignored_in_silence(small):
    quietly("ls", small, seeds=1, jobs=1)
    with pytest.warns(RuntimeWarning, match="jobs=2 has no effect") as said:
        quietly("ls", small, seeds=1, jobs=2)
    assert said[0].filename == __file__
