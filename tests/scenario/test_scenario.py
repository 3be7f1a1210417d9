import functools
import json
import math
import pickle

import numpy as np
import pydantic
import pytest

from support import PRESETS, SHORT, idle, make, play
from uavmec_gym import InputError, Scenario

KEYS = [
    (group, key) if isinstance(values, dict) else (group,)
    for group, values in Scenario.model_construct().model_dump().items()
    for key in (values if isinstance(values, dict) else [None])
]


def nested(key, value):
    return {key[0]: {key[1]: value} if len(key) > 1 else value}


def starts(**keys):
    env = make(record=True, **keys)
    env.reset(seed=0)
    return env.record()["uav_xy_m"][0].tolist()


def test_presets():
    assert Scenario.load("paper") == Scenario()
    assert Scenario.load("congested") == Scenario(tasks={"arrival_prob": 0.1})
    city = Scenario.load("city")
    assert (city.device_count, city.server_count, city.extent_m) == (300, 20, (2000, 2000))


def test_overrides_change_one_key_of_a_group():
    scenario = Scenario.load("hotspots", devices={"count": np.int64(9), "cpu_ghz": 2})
    assert (scenario.devices.count, scenario.devices.hotspots) == (9, 3)
    assert scenario.devices.cpu_ghz == (2, 2)
    assert Scenario.load(scenario, tasks={"size_mbit": 1}).devices == scenario.devices


def test_a_scenario_is_frozen_and_survives_pickling_and_copying():
    scenario = Scenario.load("city")
    with pytest.raises(pydantic.ValidationError, match="frozen"):
        scenario.devices.count = 3
    assert {pickle.loads(pickle.dumps(scenario)), scenario} == {scenario}
    assert Scenario.model_validate(scenario.model_dump()).server_count == 20
    assert scenario.model_copy(update={"uavs": {"count": 1}}).server_count == 5


@pytest.mark.parametrize("suffix", [".toml", ".json"])
@pytest.mark.parametrize("preset", PRESETS)
def test_saving_and_loading_keeps_derived_values_derived(preset, suffix, tmp_path):
    path = tmp_path / f"world{suffix}"
    Scenario.load(preset).save(path)
    assert Scenario.load(path) == Scenario.load(preset)
    assert Scenario.load(path).uavs.start_xy_m == "auto"
    assert len(starts(scenario=path, uavs={"count": 7})) == 7


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_read_alike_however_they_were_saved(encoding, tmp_path):
    texts = {
        "a.toml": "# Café\r\n[devices]\r\ncount = 7\r\n",
        "a.json": '{"devices":\r\n{"count": 7}}',
    }
    for name, text in texts.items():
        (tmp_path / name).write_bytes(text.encode(encoding))
        assert Scenario.load(tmp_path / name) == Scenario(devices={"count": 7})


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.toml", "", "is empty"),
        ("a.toml", "[devices]\ncount = ", "not valid TOML"),
        ("a.toml", "[devices]\ncuont = 3", r"a\.toml: unknown .* Did you mean 'devices\.count'"),
        ("a.toml", "format_version = 4", "format_version 4"),
        ("a.json", '{"devices": {"cou', "not valid JSON"),
        ("a.json", "[1]", "JSON object"),
        ("a.json", '{"time": {}, "time": {}}', "given twice"),
        ("a.json", '{"self": 1, "cls": 2}', "unknown scenario key 'self'"),
        pytest.param("a.json", "[" * 100_000, "not valid JSON", id="deep"),
    ],
)
def test_bad_files(name, text, message, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        Scenario.load(tmp_path / name)


def test_an_unknown_preset_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'hotspots'"):
        Scenario.load("hotspot")


@pytest.mark.parametrize("key", KEYS, ids=".".join)
def test_every_key_refuses_nonsense_by_name(key):
    for value in (math.nan, -math.inf, True, {"a": 1}, [1, "x"], [[math.nan, 0]], -1e300, 10**400):
        if value is True and isinstance(functools.reduce(getattr, key, Scenario()), bool):
            continue
        with pytest.raises(InputError, match=rf"^{'.'.join(key)}(\.a)? must be "):
            Scenario(**nested(key, value))


@pytest.mark.filterwarnings("ignore:this objective is best met")
@pytest.mark.parametrize("key", KEYS, ids=".".join)
def test_whatever_a_key_accepts_runs(key):
    small = Scenario(time={"epochs": 2}, devices={"count": 3}, tasks={"arrival_prob": 0.3})
    for value in (0, 1e-6, 1e-3, 1, 90, 1e4, 1e9, [1e7, 1e7], -50):
        try:
            env = make(small, **nested(key, value))
        except InputError:
            continue
        env.action_space.seed(0)
        observation, _ = env.reset(seed=0)
        for _ in range(min(env.scenario.time.slots, 20)):
            observation, reward, *_ = env.step(env.action_space.sample())
            assert observation in env.observation_space
            assert math.isfinite(reward)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tasks": {"size_mbit": [5, 1]}}, "low <= high"),
        ({"devices": 30}, "devices must be a group of keys"),
        ({"devices": {"count": 10_001}}, "from 1 to 10,000"),
        ({"uavs": {"count": 512}}, "limit of 512"),
        ({"devices": {"count": 10_000}, "uavs": {"count": 100}}, "limit of 1,000,000"),
        ({"time": {"epochs": 1_000_001}}, "limit of 10,000,000"),
        ({"tasks": {"size_mbit": 1e4, "cycles_per_bit": 1e5}}, "gigacycles"),
        ({"stations": {"xy_m": [[1001, 0]]}}, "stations.xy_m: .* outside"),
        ({"uavs": {"count": 3, "start_xy_m": [[0, 0]]}}, "1 points, but uavs.count is 3"),
        ({"uavs": {"start_xy_m": [[0, 0], [5, 0]]}}, "start closer than"),
        ({"time": {"epochs": 5}, "uavs": {"end_xy_m": [[0, 0]]}}, "must fly 707.1 m"),
        ({"area_m": [20, 20], "uavs": {"count": 9}}, "closer than"),
    ],
)
def test_impossible_scenarios(keys, message):
    with pytest.raises(InputError, match=message):
        Scenario(**keys)


def test_routes_are_the_papers_only_where_they_fit():
    assert starts() == [[50, 900], [900, 900], [100, 100], [800, 1000]]
    assert starts(**SHORT) == [[250, 250], [750, 250], [250, 750], [750, 750]]
    assert starts(uavs={"count": 2}) == [[250, 500], [750, 500]]
    assert starts(area_m=[400, 100]) == [[50, 50], [150, 50], [250, 50], [350, 50]]


@pytest.mark.parametrize("count", [1, 3, 5, 17, 100])
def test_any_number_of_uavs_just_works(count):
    env = make(uavs={"count": count}, **SHORT)
    assert play(env, idle(env)).total("flight_corrections") == 0


def test_saved_json_is_standard(tmp_path):
    Scenario(uavs={"range_m": math.inf}).save(tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text())["uavs"]["range_m"] == "unlimited"


def test_pasted_spaces_and_the_case_of_words_do_not_matter(tmp_path):
    text = '[uavs]\nrange_m =\xa0" Unlimited"\n[tasks]\nstart_time\xa0= "1\xa0May"\n'
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    assert Scenario.load(tmp_path / "a.toml") == Scenario(tasks={"start_time": "1\xa0May"})


def test_an_old_pickle_gets_the_keys_that_came_since():
    new = Scenario(devices={"count": 3}, objective={"mbit": 1})
    old = pickle.loads(pickle.dumps(new))
    del vars(old)["market"], vars(old.devices)["max_gap_s"]
    object.__setattr__(old.objective, "__pydantic_extra__", None)
    loaded = pickle.loads(pickle.dumps(old))
    assert (loaded, loaded.to_toml(), loaded.objective.model_extra) == (new, new.to_toml(), {})
