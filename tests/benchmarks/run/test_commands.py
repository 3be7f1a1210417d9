import csv
import subprocess
import sys
from pathlib import Path

import pytest

from uavmec_gym import InputError, Scenario
from uavmec_gym.benchmarks import Results, compare

pytestmark = pytest.mark.usefixtures("ran")


@pytest.mark.usefixtures("no_figures")
def test_benchmark_prints_the_tables_of_compare(uavmec, small_options, small):
    status, output, _ = uavmec("benchmark", "--policies=ls,tjcct", "--seeds=2", *small_options)
    results = Results.load("results/benchmark-1")
    assert (status, output) == (0, f"{results}\n")
    assert results.episodes == compare(["ls", "tjcct"], small, seeds=2, progress=False).episodes
    assert "Paired difference from tjcct" in Path("results/benchmark-1/summary.md").read_text(
        "utf-8"
    )


@pytest.mark.parametrize(
    ("key", "texts", "values"),
    [("tasks.size_mbit", ["[1, 2]", "4"], [[1, 2], 4]), ("channel.noise_dbm", ["-60"], [-60])],
)
@pytest.mark.usefixtures("empty_figures")
def test_a_sweep_is_a_benchmark_for_each_value(uavmec, small_options, small, key, texts, values):
    options = ["--policies=tjcct", "--seeds=2", "--out=out", *small_options]
    assert uavmec("sweep", *options, "--", key, *texts)[0] == 0
    with Path("out/episodes.csv").open(newline="") as file:
        found = [(row[key], float(row["system_utility"])) for row in csv.DictReader(file)]
    group, name = key.split(".")
    scenarios = [Scenario.load(small, **{group: {name: value}}) for value in values]
    assert found == [
        (text, row["system_utility"])
        for text, scenario in zip(texts, scenarios, strict=True)
        for row in compare("tjcct", scenario, seeds=2, progress=False).episodes
    ]
    assert Path("out/figures/sweep.pdf").exists()


@pytest.mark.usefixtures("no_figures")
def test_a_sweep_can_grow_but_not_change(uavmec, small_options, ran):
    options = ["--policies=ls", "--seeds=1", "--out=out", *small_options]
    uavmec("sweep", "uavs.count", 1, *options)
    assert uavmec("sweep", "uavs.count", 2, 1, *options)[0] == 0
    assert len(ran) == 2
    assert Results.load("out/uavs.count=2").scenario["uavs"]["count"] == 2
    for command in (
        ["sweep", "uavs.count", 2],
        ["sweep", "uavs.height_m", 50],
        ["sweep", "uavs.count", 3, 1, 2, "--set=uavs.height_m=50"],
        ["benchmark"],
    ):
        status, _, errors = uavmec(*command, *options)
        assert (status, "a different experiment" in errors) == (2, True)
    assert not Path("out/uavs.count=3").exists()
    with pytest.raises(InputError, match=r"Load one of its folders: uavs\.count=2, uavs\.count=1"):
        Results.load("out")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("benchmark --policies=,", "at least one policy"),
        ("benchmark --seeds=0", "number of seeds"),
        ("benchmark --policies=ls --out=", "must be a path"),
        ("benchmark --policies=ls --scheduler=nowhere://", "cannot reach a Dask scheduler"),
        ("sweep devices.cont 1", "Did you mean 'devices.count'"),
        ("sweep devices.count 10 0", "devices.count must be"),
        ("sweep devices.count 10 10", "given twice"),
        ("sweep devices.count=10 20", "a key and then its values"),
        ("sweep devices.count 10 --set=devices.count=5", "is swept"),
        ("paper --first-seed=-1", "first seed"),
    ],
)
def test_a_mistake_gets_one_message_and_leaves_nothing(uavmec, command, message):
    status, output, errors = uavmec(*command.split())
    assert (status, output) == (2, "")
    assert message in errors
    assert not list(Path().iterdir())


def test_the_commands_import_nothing_heavy():
    heavy = {"numba", "scipy", "matplotlib", "pydantic", "joblib", "distributed"}
    code = f"import sys, uavmec_gym.__main__; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
