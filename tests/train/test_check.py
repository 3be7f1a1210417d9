"""A run's defaults, a check of its arguments that leaves nothing behind, and its progress."""

import pytest
from quick_runs import SMALL, quick

from uavmec_gym import InputError, Scenario
from uavmec_gym.train._run import check
from uavmec_gym.train._setup.plan import plan_run
from uavmec_gym.train._setup.run_settings import new_settings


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


def test_defaults_follow_the_problems_keys_and_not_its_name():
    def settings(*sources, **keys):
        return new_settings({"algo": "sac"}, [Scenario.load(each, **keys) for each in sources])

    usual, alone = settings("paper").hyperparameters, settings("slotted").hyperparameters
    assert (usual["gamma"], alone["gamma"]) == (0.8, 0.6)
    assert settings("paper", carry_over=False).hyperparameters == alone
    assert settings("slotted", carry_over=True).hyperparameters == usual
    assert settings("slotted", "paper").hyperparameters == usual
    rewards = [settings("slotted", tasks={"must_run": must}).reward for must in (True, False)]
    assert rewards == ["objective", "gain"]


@pytest.mark.parametrize(
    ("options", "key", "is_idle"),
    [
        ({}, "imitation_epochs", True),
        ({"imitate": "ls"}, "imitation_epochs", False),
        ({}, "log_std_init", True),
        ({"algo": "sac"}, "log_std_init", True),
        ({"algo": "mappo"}, "log_std_init", True),
        ({"env": "UAVMEC-Offload-v0"}, "log_std_init", True),
        ({"network": "mlp"}, "log_std_init", False),
    ],
)
def test_a_hyperparameter_that_nothing_reads_is_named(options, key, is_idle, recwarn):
    plan_run(None, SMALL, None, False, options | {"hyperparameters": {key: 1}})
    assert [f"{key} has no effect" in str(each.message) for each in recwarn] == [True] * is_idle
