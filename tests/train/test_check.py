"""What a study asks of a run: a check that leaves nothing behind, and word of its progress."""

import pytest
from quick_runs import SMALL, quick

from uavmec_gym import InputError
from uavmec_gym.train._run import check


def test_a_check_returns_the_settings_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = check(scenario=SMALL, algo="SAC", hyperparameters={"gamma": 0.5}, steps=7)
    assert (settings.name, settings.steps, settings.hyperparameters["gamma"]) == ("sac-mlp", 7, 0.5)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"algos": "ppo"}, "Did you mean 'algo'"),
        ({"hyperparameters": {"batch_size": 1}}, "refuses"),
        ({"algo": "mappo", "partner": "gredy"}, "Did you mean 'greedy'"),
        ({"out": "/"}, "not an empty folder"),
    ],
)
def test_a_check_refuses_what_a_run_would(keywords, message):
    with pytest.raises(InputError, match=message):
        check(scenario=SMALL, **keywords)


def test_progress_is_heard_after_each_rollout(tmp_path):
    heard = []
    quick(tmp_path, _on_steps=heard.append)
    assert heard == [0, 64, 128]
