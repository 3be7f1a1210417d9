import pytest

from uavmec_gym.train import _run


@pytest.fixture
def runs(monkeypatch):
    """List the runs that finish, with their models."""
    finished, complete = [], _run._Run.complete
    monkeypatch.setattr(_run._Run, "complete", lambda run: (complete(run), finished.append(run)))
    return finished


@pytest.fixture(autouse=True)
def figures(request, monkeypatch):
    """List the figures that would be saved. Only tests of a picture pay for drawing it."""
    made = []
    if "picture" not in request.node.name:
        monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda f, *_, **__: made.append(f))
    return made
