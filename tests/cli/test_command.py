"""The command's entry, its shared options, and `uavmec scenario`."""

import math
import sys

import pytest

from uavmec_gym import Scenario
from uavmec_gym.__main__ import main
from uavmec_gym._scenario.overrides import parse_value


@pytest.fixture
def uavmec(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["uavmec", *arguments])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return run


def test_scenario_lists_the_presets(uavmec):
    status, out, _ = uavmec("scenario")
    assert status == 0
    assert [line.split()[0] for line in out.splitlines()[:4]] == [
        "paper",
        "congested",
        "hotspots",
        "city",
    ]


def test_what_scenario_prints_is_that_scenario(uavmec, tmp_path):
    (tmp_path / "2024").write_text("lat,lon\n50.0,8.0\n50.01,8.01\n")
    settings = ["--set", f"devices.file={tmp_path / '2024'}", "--set", "tasks.size_mbit = [2, 3]"]
    _, out, _ = uavmec("scenario", "--scenario", "hotspots", *settings)
    assert out.startswith("# devices: 2, stations: 1, UAVs: 4")
    (tmp_path / "printed.toml").write_text(out, encoding="utf-8")
    keys = {"devices": {"file": tmp_path / "2024"}, "tasks": {"size_mbit": [2, 3]}}
    assert Scenario.load(tmp_path / "printed.toml") == Scenario.load("hotspots", **keys)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3", 3),
        ("1e-3", 0.001),
        (".5", 0.5),
        ("[1, 2]", [1, 2]),
        ("inf", math.inf),
        ("auto", "auto"),
    ],
)
def test_typed_values(text, value):
    assert parse_value(text) == value


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["scenario", "--scenario", "papr"], "Did you mean 'paper'"),
        (["scenario", "--scenario", "gone.toml"], "gone.toml"),
        (["scenario", "--set", "devices.count"], "KEY=VALUE"),
        (["scenario", "--set", "devices.cont=3"], "Did you mean 'devices.count'"),
        (["scenario", "--set", "count=3"], "Did you mean 'devices.count'"),
        (["scenario", "--set", "devices.count=nan"], "devices.count must be"),
        (["scenario", "--set", "time=3", "--set", "time.epochs=3"], "both as a value"),
        (["train", "--steps", "many"], "--steps"),
        (["train", "--hyperparameter", "gamma"], "--hyperparameter needs"),
        (["benchmrk"], "benchmark"),
    ],
)
def test_a_mistake_gets_one_message_and_status_two(uavmec, arguments, message):
    status, out, error = uavmec(*arguments)
    assert (status, out) == (2, "")
    assert message in error


def test_version(uavmec):
    assert uavmec("--version")[1].startswith("uavmec-gym 0.")
