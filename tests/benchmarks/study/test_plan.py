"""The whole plan is checked before anything is trained or written."""

from pathlib import Path

import pytest

from support import ROOT
from uavmec_gym import InputError
from uavmec_gym.benchmarks import study
from uavmec_gym.benchmarks._study.plan import Plan

FIT = {"trainer": "mine.py:fit"}


def refusal(path, out="out"):
    with pytest.raises(InputError) as caught:
        study(path, out, progress=False)
    assert not Path("out").exists()
    return str(caught.value)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"baseline": ["ls"]}, "Did you mean 'baselines'"),
        ({"devices": {"count": 3}}, "go under [set]"),
        ({"runs": 0}, "runs must be a whole number"),
        ({"first_seed": 999_999}, "below 1,000,000"),
        ({"baselines": "ls"}, "must be a list"),
        ({"baselines": ["gredy"]}, "baselines: unknown policy 'gredy'"),
        ({"baselines": [], "agents": {}}, "needs baselines, or an agent"),
        ({"sweep": {"devices.count": 5}}, "must be a list of values"),
        ({"sweep": {"devices.count": [5, 5]}}, "given twice"),
        ({"sweep": {"devices.count": [5, -1]}}, "devices.count"),
        ({"sweep": {"devices.count": [5], "uavs.count": [1]}}, "can sweep one key"),
        ({"sweep": {"time": {"epochs": [5]}}}, "cannot also be under [set]"),
        ({"set": {"time.epochs": 2, "time": {"epochs": 3}}}, "time.epochs twice"),
        ({"extensions": ["blokage"]}, "Did you mean 'blockage'"),
        ({"agents": {"A": "ppo"}}, "agents.A must be a table"),
        ({"agents": {"ls": FIT}}, "2 policies are called ls"),
        ({"agents": {"A": FIT, "A (run 0)": FIT}}, "2 policies are called A (run 0)"),
        ({"agents": {"a\nb": FIT}}, "one line of text"),
        ({"agents": {"A": FIT | {"runs": 2}}}, "at the top of the plan"),
        ({"agents": {"A": {"trainer": "other.py:fit"}}}, "no trainer file"),
        ({"agents": {"A": {"trainer": "mine.py:fitt"}}}, "Did you mean 'fit'"),
        ({"agents": {"A": {"trainer": "mine.py"}}}, "like mine.py:fit"),
        ({"agents": {"A": {"trainer": "mine.py:lazy"}}}, "required argument: 'idle'"),
        ({"agents": {"A": FIT | {"vary": {"idel": [1]}}}}, "Did you mean 'idle'"),
        ({"agents": {"A": FIT | {"vary": {"idle": 1}}}}, "vary.idle must be a list"),
        ({"agents": {"A": FIT | {"vary": {"idle": [1, 1]}}}}, "are called A idle=1"),
        ({"agents": {"A": FIT | {"idle": 1, "vary": {"idle": [2]}}}}, "idle is varied"),
    ],
)
def test_a_mistake_is_named(plan, keys, message):
    assert message in refusal(plan(**keys))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"alg": "sac"}, "Did you mean 'algo'"),
        ({"learning_rate": 0.1}, "hyperparameters = {"),
        ({"seed": 1}, "leave out seed"),
        ({"vary": {"lerning_rate": [0.1]}}, "Did you mean 'learning_rate'"),
        ({"vary": {"hyperparameters": {"gamma": [0.5, 2]}}}, "agent B gamma=2 at uavs.count = 1"),
        ({"algo": "mappo"}, "agent B at uavs.count = 0"),
        ({"algo": "mappo", "partner": "gredy"}, "Did you mean 'greedy'"),
    ],
)
def test_every_agent_of_ours_is_checked_at_every_value(plan, keys, message):
    fixed = {"stations.xy_m": "auto", "time.epochs": 2}
    assert message in refusal(plan(agents={"B": keys}, set=fixed, sweep={"uavs.count": [1, 0]}))


@pytest.mark.slow
def test_a_label_that_names_an_algorithm_does_not_get_another(plan):
    assert 'Add algo = "sac"' in refusal(plan(agents={"SAC": {"network": "mlp"}}))


def test_a_label_in_a_code_page_is_doubted(plan):
    file = Path(plan(agents={"我们": FIT}))
    assert Plan(file).variants[0].label == "我们"
    file.write_bytes(file.read_text("utf-8").encode("gbk"))
    with pytest.warns(UserWarning, match="save it as UTF-8"):
        Plan(file)


def test_a_folder_that_is_not_the_studys_is_left_alone(plan, uavmec):
    Path("taken").mkdir()
    Path("taken/curves.csv").write_text("mine")
    assert "would be overwritten" in refusal(plan(), "taken")
    assert "not a writable folder" in refusal(plan(), "taken/curves.csv/below")
    assert [path.name for path in Path("taken").iterdir()] == ["curves.csv"]
    status, printed, _ = uavmec("study", plan(sweep={"devices.count": [2, 3, 4]}), "--check")
    assert (status, printed.startswith("6 training runs to make.")) == (0, True)
    assert not Path("results").exists()


def test_a_plan_as_windows_saves_it_finds_its_files_beside_it(plan):
    Path("own/data").mkdir()
    Path("own/data/places.csv").write_text("x_m,y_m\n10,20\n300,200\n")
    Path("own/world.toml").write_text("[uavs]\ncount = 1")
    text = Path(plan(scenario="world.toml", set={"devices.file": r"data\places.csv"})).read_text()
    Path("own/plan.toml").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    [scenario] = Plan("own/plan.toml").scenarios.values()
    assert (scenario.device_count, scenario.uavs.count) == (2, 1)


@pytest.mark.slow
def test_the_example_passes_its_checks(uavmec):
    status, printed, _ = uavmec("study", ROOT / "examples" / "study.toml", "--check")
    assert (status, "training runs to make" in printed) == (0, True)
