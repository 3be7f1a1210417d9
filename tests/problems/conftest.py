import importlib
import sys

import pytest

from support import ROOT
from uavmec_gym import Scenario

PROBLEMS = ROOT / "examples" / "problems"


@pytest.fixture
def problem(monkeypatch):
    """Loads a problem by name, with the class of the same name if it has one."""
    monkeypatch.setattr(sys, "path", [str(PROBLEMS), *sys.path])

    def load(name, also=None, **keys):
        own = []
        if (PROBLEMS / f"{name}.py").exists():
            own = [getattr(importlib.import_module(name), name.title().replace("_", ""))]
        scenario = Scenario.load(PROBLEMS / f"{name}.toml", extensions=own, **keys)
        return Scenario.load(scenario, extensions=also or {})

    return load
