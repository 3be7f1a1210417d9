"""Progress under a notebook's cell. `test_notebook.py` runs it in a real kernel."""

import os
import queue

import pytest
import rich.console

from uavmec_gym import _progress
from uavmec_gym._core import notices


@pytest.fixture
def sent(monkeypatch):
    """Pass for a notebook, and queue what is sent to it."""
    messages, handle = queue.Queue(), pytest.importorskip("IPython.display").DisplayHandle
    monkeypatch.setattr(rich.console, "_is_jupyter", lambda: True)
    monkeypatch.setattr(_progress, "_NOTEBOOK_INTERVAL_S", 0.01)
    for how in ("display", "update"):
        monkeypatch.setattr(handle, how, lambda _, data, raw, how=how: messages.put((how, data)))
    return messages


def test_one_output_is_kept_up_to_date_and_ends_complete(sent, capsys):
    with _progress.progress_bar() as bar:
        task = bar.add_task("[work]", total=2, completed=1)
        assert sent.get()[0] == "display"
        while "1/2" not in sent.get(timeout=30)[1]["text/plain"]:
            pass
        bar.advance(task)
    assert {how for how, _ in sent.queue} == {"update"}
    words = sent.queue[-1][1]["text/plain"].split()
    assert (words[0], words[2]) == ("[work]", "2/2")
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("is_notebook", [False, True])
def test_a_hidden_bar_shows_nothing(is_notebook, sent, capsys, monkeypatch):
    monkeypatch.setattr(rich.console, "_is_jupyter", lambda: is_notebook)
    with _progress.progress_bar(visible=False) as bar:
        bar.add_task("work")
    assert (sent.empty(), capsys.readouterr()) == (True, ("", ""))


def test_a_bar_names_the_kernels_that_are_being_compiled(tmp_path, monkeypatch):
    def lines():
        return [str(each) for each in bar.get_renderables()][1:]

    monkeypatch.setattr(notices, "cache_root", lambda: tmp_path)
    bar = _progress.progress_bar()
    bar.add_task("work", total=2)
    with notices.marked("slot.advance"), notices.marked("greedy.fly"):
        assert lines() == ["compiling greedy.fly, slot.advance"]
        os.utime(tmp_path / "greedy.fly.busy", (0, 0))  # as a process that was killed leaves it
        assert lines() == ["compiling slot.advance"]
    assert lines() == []
