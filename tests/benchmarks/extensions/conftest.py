"""The extension's files, in the folder that each test runs in."""

import sys
from pathlib import Path

import pytest

from uavmec_gym._cli.options import load_scenario

sys.path.append(str(Path(__file__).parent))  # for what the tests here share
from stormy import MINE, SETTINGS


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    (folder := tmp_path / "own").mkdir()
    monkeypatch.chdir(folder)
    Path("storm.py").write_text(MINE)
    Path("storm_helper.py").write_text("SHARE = 0.9")
    yield
    for name in ("storm", "storm_helper"):
        sys.modules.pop(name, None)


@pytest.fixture
def uavmec(uavmec, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path / "own")
    return uavmec


@pytest.fixture
def storm():
    return load_scenario("paper", SETTINGS, ["storm.py:Storm"])
