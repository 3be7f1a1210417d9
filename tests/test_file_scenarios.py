"""Data files inside the simulation. The readers have their own tests."""

import pickle
import shutil
import warnings

import gymnasium as gym
import numpy as np
import pytest

from audit import audit
from support import idle, make, play
from uavmec_gym import InputError, Scenario
from uavmec_gym.policies import POLICY_NAMES, make_policy

FILES = {
    "sites.csv": "x,y\n0,0\n400,300\n",
    "tracks.csv": "time,id,x,y\n0,a,0,0\n4,a,40,0\n1,b,100,100\n2,b,100,120\n0,c,9,9\n4,c,9,9\n",
    "tasks.csv": "time_s,device,size_mbit\n0,a,1\n0,a,2\n0,a,3\n0.5,b,4\n1.5,b,5\n3,c,6\n",
    "world.toml": '[time]\nepochs = 4\n[stations]\nfile = "sites.csv"\n'
    '[devices]\nfile = "tracks.csv"\n[tasks]\nfile = "tasks.csv"\n',
}


@pytest.fixture
def world(tmp_path):
    (tmp_path / "in").mkdir()
    for name, text in FILES.items():
        (tmp_path / "in" / name).write_text(text)
    return tmp_path / "in" / "world.toml"


def test_files_decide_the_world(world):
    env = make(world, record=True)
    episode = play(env, idle(env))
    record = env.record()
    assert (env.scenario.device_count, env.scenario.server_count) == (3, 6)
    assert env.scenario.extent_m == (400, 300)
    assert record["device_xy_m"][:, 0, 0].tolist() == [0, 10, 20, 30, 40]
    assert record["device_xy_m"][:, 1, 1].tolist() == [100, 100, 120, 120, 120]
    assert record["tasks"]["size_mbit"].tolist() == [1, 2, 3, 5, 6]
    assert episode.metrics["skipped"] == 1
    present = [env.view(each).devices["present"][1] for each in episode.observations]
    assert np.flatnonzero(present).tolist() == list(range(10, 21))


def test_an_absent_device_makes_no_tasks(world):
    env = make(world, record=True, tasks={"file": None, "arrival_prob": 1})
    play(env, idle(env))
    assert np.bincount(env.record()["tasks"]["device"]).tolist() == [40, 11, 40]


def test_each_seed_samples_its_devices_and_skips_the_others_tasks(world):
    env, firsts = make(world, record=True, devices={"count": 1}), []
    for seed in range(60):
        metrics = play(env, idle(env), seed).metrics
        assert metrics["generated"] + metrics["skipped"] == 6
        firsts.append(env.record()["device_xy_m"][0, 0, 0])
    assert min(firsts.count(x) for x in (0, 100, 9)) >= 10


def test_a_task_without_a_device_goes_to_any_present_one(world):
    (world.parent / "tasks.csv").write_text("time_s\n" + "0.2\n" * 200)
    env = make(world, record=True)
    play(env, idle(env))
    counts = np.bincount(env.record()["tasks"]["device"])
    assert counts[1] == 0
    assert min(counts[0], counts[2]) > 70
    assert len(set(env.record()["tasks"]["size_mbit"])) == 200


@pytest.mark.parametrize("name", POLICY_NAMES)
def test_every_policy_runs(world, name):
    env = make(world, record=True)
    audit(env, play(env, make_policy(name, env)))


def test_the_vector_environment_matches(world):
    envs = gym.make_vec("UAVMEC-v0", num_envs=3, scenario=world, devices={"count": 2})
    single = make(world, devices={"count": 2})
    envs.reset(seed=0)
    for _ in range(40):
        observations, *_ = envs.step(np.zeros(envs.action_space.shape))
    np.testing.assert_array_equal(observations[2], play(single, idle(single), 2).observations[-1])


def test_a_scenario_carries_its_data_and_its_folder_can_move(world, tmp_path):
    scenario = Scenario.load(world)
    scenario.save(world)
    shutil.move(world.parent, tmp_path / "moved")
    carried, moved = pickle.loads(pickle.dumps(scenario)), tmp_path / "moved" / "world.toml"
    np.testing.assert_array_equal(make(carried).reset(seed=0)[0], make(moved).reset(seed=0)[0])
    assert Scenario.load(moved).devices.count == Scenario.load(moved).area_m == "auto"


def test_conflicts_with_the_files_are_refused(world):
    with pytest.raises(InputError, match="has only 3"):
        Scenario.load(world, devices={"count": 4})
    with pytest.raises(InputError, match="not both"):
        Scenario.load(world, stations={"xy_m": [[0, 0]]})


def test_a_cropped_device_leaves_and_comes_back(tmp_path):
    xs = [-5, 10, 200, 30, 40, 200, 200, 60, 60]
    rows = "".join(f"{t},a,{x},5\n{t},b,1,1\n" for t, x in enumerate(xs))
    (tmp_path / "tracks.csv").write_text("time,id,x,y\n" + rows)
    keys = {"time": {"epochs": 8}, "tasks": {"arrival_prob": 1}, "uavs": {"count": 0}}
    devices = {"file": tmp_path / "tracks.csv"}
    env = make(record=True, crop=True, area_m=[100, 100], devices=devices, **keys)
    present = [env.view(each).devices["present"][0] for each in play(env, idle(env)).observations]
    assert present[:80] == np.repeat([0, 1, 0, 1, 1, 0, 0, 1], 10).tolist()
    assert np.bincount(env.record()["tasks"]["device"]).tolist() == [40, 80]
    assert env.record()["device_xy_m"][:, 0, 0].tolist() == [10, 10, 10, 30, 40, 40, 40, 60, 60]


@pytest.mark.parametrize("ending", ["toml", "json"])
@pytest.mark.parametrize("columns", [["x", "y_m"], {"y": "x", "x_m": "y"}])
def test_columns_and_patterns_are_saved_and_hashed(world, columns, ending):
    stations = {"file": world.parent / "si*.csv", "columns": columns, "distinct": True}
    scenario = Scenario.load(world, stations=stations, crop=True, area_m=[400, 400])
    scenario.save(world.with_suffix(f".{ending}"))
    copies = [Scenario.load(world.with_suffix(f".{ending}")), pickle.loads(pickle.dumps(scenario))]
    assert {scenario, scenario.model_copy(), *copies} == {scenario}
    assert scenario.model_dump()["stations"]["columns"] == columns
    assert scenario.server_count == 6


def test_a_doubtful_file_brings_one_warning(tmp_path):
    rows = "".join(f"2024-03-01 10:00:0{n},48.2,16.30{n}\n" for n in range(3))
    (tmp_path / "log.csv").write_text("tracked_at,latitude,longitude\n" + rows)
    with pytest.warns(UserWarning, match="devices.columns") as caught:
        gym.make("UAVMEC-v0", devices={"file": tmp_path / "log.csv"})
    assert sum("tracked_at" in str(each.message) for each in caught) == 1
    with warnings.catch_warnings(action="error"):
        named = Scenario(devices={"file": tmp_path / "log.csv", "columns": {"time": "tracked_at"}})
    assert named.device_count == 1


def test_too_many_sites_are_refused_with_the_ways_out(tmp_path):
    (tmp_path / "sites.csv").write_text("x,y\n" + "0,0\n500,500\n" * 300)
    with pytest.raises(InputError, match=r"distinct = true .* 2 in all.* crop = true"):
        Scenario(stations={"file": tmp_path / "sites.csv"})


@pytest.mark.parametrize(
    "keys",
    [
        {"crop": True},
        {"tasks": {"columns": ["time"]}},
        {"stations": {"distinct": True}},
        {"devices": {"max_gap_s": 60}},
    ],
)
def test_a_key_for_files_is_refused_without_one(keys):
    with pytest.raises(InputError, match="is set, but"):
        Scenario(**keys)


def test_a_device_makes_no_tasks_in_a_gap_past_the_limit(tmp_path):
    (tmp_path / "cab.csv").write_text("time,x,y\n0,0,0\n0.5,5,0\n3,90,0\n3.5,95,0\n")
    devices = {"file": tmp_path / "cab.csv", "max_gap_s": 1}
    Scenario(devices=devices, time={"epochs": 4}).save(tmp_path / "world.toml")
    env = make(tmp_path / "world.toml", record=True, tasks={"arrival_prob": 1})
    present = [env.view(each).devices["present"][0] for each in play(env, idle(env)).observations]
    assert np.flatnonzero(present).tolist() == [*range(6), *range(30, 36)]
    assert len(env.record()["tasks"]) == 12


@pytest.mark.parametrize("value", [0, -1, float("nan"), True, "never", [1]])
def test_a_bad_gap_is_refused(world, value):
    with pytest.raises(InputError, match="max_gap_s must be a number of seconds above 0"):
        Scenario.load(world, devices={"max_gap_s": value})


def test_devices_that_a_task_file_leaves_idle_are_noticed_unless_their_count_was_given(tmp_path):
    tasks = {"file": tmp_path / "tasks.csv"}
    tasks["file"].write_text("time,device\n0,0\n1,3\n")
    with pytest.warns(UserWarning, match="devices.count = 4 is enough"):
        Scenario(tasks=tasks)
    with warnings.catch_warnings(action="error"):
        Scenario(tasks=tasks, devices={"count": 30})
        tasks["file"].write_text("time,device\n0,0\n1,\n")
        Scenario(tasks=tasks)
