"""Specs: through JSON, and through `make_vec`."""

import copy
import dataclasses
import datetime
import json
import pickle
import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from gymnasium.wrappers import ClipReward, RecordEpisodeStatistics

from support import IDS, ODD, odd
from uavmec_gym import InputError, Scenario, UAVMECVectorEnv, UniformInfo, _make_vec
from uavmec_gym._scenario.files import PRESETS
from uavmec_gym.policies import ECRAS, TJCCT, FlightEnv, Greedy, make_policy

TINY = Scenario(time={"epochs": 2, "slots_per_epoch": 3}, devices={"count": 4})
FLIGHT = IDS[1]


def stored(spec):
    return EnvSpec.from_json(spec.to_json())


def steps(env):
    env.action_space.seed(0)
    return [env.reset(seed=1), *(env.step(env.action_space.sample()) for _ in range(2))]


@pytest.mark.parametrize("env_id", IDS)
def test_a_spec_with_a_scenario_comes_back_from_json(env_id):
    numbers = {"tasks": {"arrival_prob": np.float32(0.9)}, "area_m": np.array([900, 1000])}
    env = gym.make(env_id, scenario=TINY, max_episode_steps=5, crop=np.False_, **numbers)
    for each in (env.unwrapped, env, UniformInfo(ClipReward(env, -1, 0.1))):
        assert stored(each.spec) == each.spec == pickle.loads(pickle.dumps(each.spec))
        twin = gym.make(stored(each.spec))
        assert twin.unwrapped.scenario == env.unwrapped.scenario
        np.testing.assert_equal(steps(twin), steps(each))
    assert env.spec != gym.make(env_id, scenario=TINY).spec
    assert type(env.spec.kwargs) is dict
    assert env.spec.kwargs["scenario"] == TINY
    other = gym.make(stored(env.spec), time={"epochs": 5}).unwrapped.scenario
    assert (other.time.epochs, other.time.slots_per_epoch) == (5, 3)


@pytest.mark.parametrize("name", [*PRESETS, *ODD])
def test_every_scenario_survives_json(name):
    scenario = Scenario.load(name) if name in PRESETS else odd(name)
    spec = dataclasses.replace(copy.deepcopy(gym.spec(IDS[0])), kwargs={"scenario": scenario})
    assert Scenario.load(stored(spec).kwargs["scenario"]) == scenario


def test_paths_dates_data_files_and_groups_survive_json(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"a,2024-01-01T00:00:0{s},{s},{2 * s}" for s in range(9)]
    (tmp_path / "tracks.csv").write_text("\n".join(["device,when,x_m,y_m", *rows]))
    devices = {
        "file": (tmp_path / "tracks.csv").relative_to(tmp_path),
        "columns": {"time": "when"},
        "start_time": datetime.datetime(2024, 1, 1, 0, 0, 1),
    }
    keys = {"time": {"epochs": 2}, "devices": devices, "area_m": (1000, 1000)}
    TINY.save("tiny.toml")
    envs = [
        gym.make(IDS[0], **keys),
        gym.make(IDS[0], scenario=Scenario(**keys)),
        gym.make(IDS[0], scenario=tmp_path / "tiny.toml"),
        gym.make(IDS[0], scenario="congested", devices=Scenario().devices),
    ]
    specs = [stored(env.spec) for env in envs]
    monkeypatch.chdir(tmp_path.parent)
    for env, spec in zip(envs, specs, strict=True):
        assert gym.make(spec).unwrapped.scenario == env.unwrapped.scenario


def test_a_partner_is_stored_by_name_or_refused(tmp_path, monkeypatch):
    def name_of(partner):
        return stored(gym.make(FLIGHT, scenario=TINY, partner=partner).spec).kwargs["partner"]

    assert [name_of(p) for p in ("ls", Greedy, ECRAS(TINY))] == ["ls", "greedy", "ecras"]
    (tmp_path / "stored_partner.py").write_text(
        "from uavmec_gym.policies import LS\nclass Own(LS):\n    pass\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert type(make_policy(name_of(__import__("stored_partner").Own), TINY)).__name__ == "Own"
    agent = make_policy("generalist", TINY)
    for live in (TJCCT(TINY, local_first=False), agent, type("Local", (Greedy,), {}), np.tanh):
        with pytest.raises(TypeError, match="Give a partner as a name") as caught:
            name_of(live)
        assert isinstance(caught.value, InputError)


@pytest.mark.parametrize("env_id", IDS)
def test_a_batchs_spec_comes_back_from_json(env_id):
    mode = {"autoreset_mode": AutoresetMode.SAME_STEP}
    for how in (mode, {"vectorization_mode": "sync", "vector_kwargs": mode}):
        envs = gym.make_vec(env_id, 2, scenario=TINY, **how)
        twin = gym.make_vec(stored(envs.spec))
        assert (type(twin), twin.num_envs) == (type(envs), 2)
        assert twin.autoreset_mode is AutoresetMode.SAME_STEP
        np.testing.assert_equal(twin.reset(seed=0), envs.reset(seed=0))


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("passed", [lambda spec: spec, stored], ids=["live", "stored"])
def test_make_vec_of_a_spec_is_native_unless_it_needs_a_loop(env_id, passed):
    env = gym.make(env_id, scenario=TINY)
    spec = passed(env.spec)
    for looped in (
        gym.make_vec(spec, 2, wrappers=[RecordEpisodeStatistics]),
        gym.make_vec(passed(RecordEpisodeStatistics(env).spec), 2),
        gym.make_vec(gym.make_vec(spec, 2, wrappers=[RecordEpisodeStatistics]).spec),
    ):
        assert [type(each) for each in looped.envs] == [RecordEpisodeStatistics] * 2
    assert not gym.make_vec(spec, 2, vector_kwargs={"copy": False}).copy
    native = gym.make_vec(spec, 2)
    assert not isinstance(native, SyncVectorEnv)
    np.testing.assert_equal(native.reset(seed=0), looped.reset(seed=0))


def test_a_native_batch_does_not_stand_in_for_a_subclass():
    class Own(FlightEnv):
        pass

    spec = dataclasses.replace(gym.spec(FLIGHT), entry_point=Own)
    assert type(gym.make_vec(spec, 2, scenario=TINY).envs[1].unwrapped) is Own


def test_a_partner_that_cannot_be_copied_is_made_for_each_environment():
    class Locked(Greedy):
        def __init__(self, env):
            super().__init__(env)
            self.lock = threading.Lock()

    with pytest.warns(UserWarning, match=r"stepped in turn\.$"):
        envs = gym.make_vec(FLIGHT, 2, scenario=TINY, partner=Locked)
    expected = gym.make_vec(FLIGHT, 2, scenario=TINY, partner="greedy", vectorization_mode="sync")
    np.testing.assert_equal(steps(envs), steps(expected))


def test_other_environments_specs_are_left_alone():
    spec = gym.make("CartPole-v1").spec
    for twin in (copy.deepcopy(spec), pickle.loads(pickle.dumps(spec))):
        assert (type(twin), vars(twin)) == (EnvSpec, vars(spec))
    assert json.loads(spec.to_json())["id"] == "CartPole-v1"


def test_a_make_vec_that_no_longer_pops_its_arguments_drops_no_wrapper(monkeypatch):
    monkeypatch.delattr(_make_vec._Watched, "pop")
    assert isinstance(gym.make_vec(IDS[0], 2, scenario=TINY), UAVMECVectorEnv)
    options = {"scenario": TINY, "wrappers": [RecordEpisodeStatistics]}
    with pytest.raises(gym.error.Error, match="wrappers argument"):
        gym.make_vec(IDS[0], 2, **options)
    assert type(gym.make_vec(IDS[0], 2, "sync", **options).envs[1]) is RecordEpisodeStatistics
