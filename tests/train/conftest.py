import functools

import pytest

from uavmec_gym.train import _run
from uavmec_gym.train._scoring import curve

TJCCTS_SCORE = functools.cache(curve._tjccts_score)


@pytest.fixture
def runs(monkeypatch):
    """List the runs that finish, with their models."""
    finished, complete = [], _run._Run.complete
    monkeypatch.setattr(_run._Run, "complete", lambda run: (complete(run), finished.append(run)))
    return finished


@pytest.fixture
def figures():
    """List the figures that would be saved."""
    return []


@pytest.fixture(autouse=True)
def _thrift(request, monkeypatch):
    """Score TJCCT once on each scenario, and draw only for the tests of a picture or a figure."""
    monkeypatch.setattr(curve, "_tjccts_score", TJCCTS_SCORE)
    if "picture" in request.node.name:
        return
    if "figures" not in request.fixturenames:
        monkeypatch.setattr(_run, "draw_curve", lambda *_: None)
    made = request.getfixturevalue("figures")
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda f, *_, **__: made.append(f))
