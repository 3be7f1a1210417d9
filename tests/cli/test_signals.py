"""SIGTERM takes the path of Ctrl-C."""

import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from uavmec_gym import _signals
from uavmec_gym.__main__ import main
from uavmec_gym._signals import sigterm_as_ctrl_c


def terminate(*_, **__):
    signal.raise_signal(signal.SIGTERM)


@pytest.fixture(autouse=True)
def events():
    """List what happens. The program has a handler of its own, which must be there afterwards."""
    happened = []

    def theirs(*_):
        happened.append("theirs")

    before = signal.signal(signal.SIGTERM, theirs)
    yield happened
    assert signal.signal(signal.SIGTERM, before) is theirs


def test_a_second_signal_lets_saving_end_and_then_the_programs_handler_runs(events):
    @sigterm_as_ctrl_c()
    @sigterm_as_ctrl_c()
    def work():
        try:
            terminate()
        except KeyboardInterrupt:
            terminate()
            try:
                raise OSError
            except OSError:
                terminate()
            events.append("saved")
            raise

    with pytest.raises(SystemExit, match="143"):
        work()
    assert events == ["saved", "theirs"]


def test_an_interrupt_that_was_swallowed_comes_again(events, monkeypatch):
    monkeypatch.setattr(_signals, "_INSIST_AFTER_S", 0.01)

    @sigterm_as_ctrl_c()
    def work():
        with pytest.raises(KeyboardInterrupt):
            terminate()
        for _ in range(3000):
            time.sleep(0.01)
        events.append("went on")

    with pytest.raises(SystemExit, match="143"):
        work()
    assert "went on" not in events


@pytest.mark.parametrize("error", [KeyboardInterrupt(), SystemExit(2), OSError()])
def test_other_ends_stay_as_they_are(error, events):
    with pytest.raises(type(error)) as raised, sigterm_as_ctrl_c():
        raise error
    assert (raised.value, events) == (error, [])


def test_an_ignored_signal_stays_ignored_and_other_threads_change_nothing():
    look = sigterm_as_ctrl_c()(lambda: signal.getsignal(signal.SIGTERM))
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(look).result() is signal.getsignal(signal.SIGTERM)
    theirs = signal.signal(signal.SIGTERM, signal.SIG_IGN)
    assert look() is signal.SIG_IGN
    signal.signal(signal.SIGTERM, theirs)


@pytest.mark.parametrize(
    ("command", "work", "message"),
    [
        ("benchmark --policies ls", "_cli.comparing.run_request", "Finished episodes are in"),
        (
            "sweep capacitance 0 --policies ls",
            "_cli.comparing.run_request",
            "Finished episodes are in",
        ),
        ("suite --policies ls", "_cli.comparing.run_request", "Finished episodes are in"),
        ("paper", "_cli.comparing.run_request", "Finished episodes are in"),
        ("render --policies ls", "_render.episodes.animation", "Interrupted."),
        ("speed", "benchmarks._speed.throughput.throughput", "Interrupted."),
    ],
)
def test_a_command_ends_with_status_143(command, work, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["uavmec", *command.split()])
    monkeypatch.setattr(f"uavmec_gym.{work}", terminate)
    with pytest.raises(SystemExit, match="143"):
        main()
    assert message in capsys.readouterr().err
