import copy
import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numba
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import vector as wrappers

from support import ODD, odd
from uavmec_gym import InputError

TINY = {"time": {"epochs": 2, "slots_per_epoch": 4}, "tasks": {"arrival_prob": 0.2}}


def native(count, **options):
    return gym.make_vec("UAVMEC-v0", num_envs=count, **{**TINY, **options})


def singles(count, mode=AutoresetMode.NEXT_STEP, how="sync", **options):
    options = {"vectorization_mode": how, "vector_kwargs": {"autoreset_mode": mode, **options}}
    return native(count, **options)


def roll(envs, steps=20):
    rng, results = np.random.default_rng(0), [envs.reset(seed=5)]
    for _ in range(steps):
        results.append(envs.step(rng.uniform(-1, 1, envs.action_space.shape).astype(np.float32)))
        if envs.metadata["autoreset_mode"] is AutoresetMode.DISABLED and results[-1][2].any():
            results.append(envs.reset(options={"reset_mask": results[-1][2]}))
    return results


def plain(value):
    """Return results as lists, without infos that no environment has."""
    if isinstance(value, dict):
        return {k: plain(v) for k, v in value.items() if np.any(value[f"_{k.lstrip('_')}"])}
    if isinstance(value, list | tuple) or getattr(value, "dtype", None) == np.dtype(object):
        return [plain(each) for each in value]
    return repr(np.asarray(value).tolist())


@pytest.mark.parametrize("mode", AutoresetMode)
def test_the_batch_equals_single_environments_through_autoresets(mode):
    assert plain(roll(native(3, autoreset_mode=mode))) == plain(roll(singles(3, mode)))


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_environments_that_were_reset_apart_end_apart(mode):
    results = []
    for envs in (native(3, autoreset_mode=mode), singles(3, mode)):
        roll(envs, steps=3)
        steps = [
            envs.reset(seed=[1, 2, None], options={"reset_mask": np.array([True, False, True])})
        ]
        results.append(plain(steps + [envs.step(np.ones((3, 278), np.float32)) for _ in range(20)]))
    assert results[0] == results[1]


@pytest.mark.parametrize("threads", sorted({1, numba.config.NUMBA_NUM_THREADS}))
def test_threads_change_nothing(threads, monkeypatch):
    monkeypatch.setattr("uavmec_gym._env.threads._PATIENCE_S", 1e9)
    numba.set_num_threads(threads)
    envs = native(45)
    assert plain(roll(envs)) == plain(roll(singles(45)))
    actions = np.zeros((45, 278), np.float32)
    actions[44, 3] = np.nan
    with pytest.raises(ValueError, match="of environment 44"):
        envs.step(actions)


def total_reward(_=None):
    return sum(step[1].sum() for step in roll(native(45))[1:])


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_callers_in_threads_and_forks_get_the_same():
    expected = total_reward()
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(total_reward, range(3))) == [expected] * 3
    method = "fork" if "fork" in multiprocessing.get_all_start_methods() else "spawn"
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert pool.apply_async(total_reward).get(timeout=200) == expected
    processes = singles(2, how="async", context=method)
    assert plain(roll(processes)) == plain(roll(native(2)))
    processes.close()


def test_arrays_that_were_handed_out_never_change():
    envs = native(2, autoreset_mode="SameStep")
    kept = []
    envs.reset(seed=0)
    for _ in range(20):
        result = envs.step(envs.action_space.sample())
        kept.append((result, copy.deepcopy(result)))
    assert all(plain(now) == plain(then) for now, then in kept)


@pytest.mark.parametrize("case", ODD)
def test_vector_wrappers_work_on_odd_scenarios(case):
    envs = gym.make_vec("UAVMEC-v0", num_envs=2, scenario=odd(case))
    slots = envs.unwrapped.scenario.time.slots
    envs = wrappers.NormalizeObservation(wrappers.RecordEpisodeStatistics(envs))
    episode = roll(wrappers.NormalizeReward(envs), slots)[-1][-1]["episode"]
    listed = roll(wrappers.DictInfoToList(envs.unwrapped), slots)[-1][-1]
    assert episode["l"].tolist() == [slots] * 2
    assert episode["r"] == pytest.approx([info["metrics"]["objective"] for info in listed])


def test_mistakes():
    envs = native(2, autoreset_mode="Disabled")
    with pytest.raises(ResetNeeded):
        envs.step(np.zeros((2, 278)))
    envs.reset(seed=0)
    for _ in range(8):
        envs.step(np.zeros((2, 278)))
    with pytest.raises(ResetNeeded):
        envs.step(np.zeros((2, 278)))
    for call, message in [
        (lambda: native(0), "num_envs"),
        (lambda: native(1_000_000), "8 GiB"),
        (lambda: native(2, autoreset_mode="next"), "NextStep"),
        (lambda: native(2, record=True), "sync"),
        (lambda: envs.reset(seed=[1]), "1 seeds"),
        (lambda: envs.reset(options={"reset_mask": [1, 0]}), "booleans"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
