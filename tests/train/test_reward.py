"""Which reward a run trains on."""

import json
import shutil

import numpy as np
import pytest
from quick_runs import OWN_PROBLEM, SMALL, curve_steps, quick

from support import IDS, ROOT, make, play
from uavmec_gym import InputError, Scenario
from uavmec_gym.benchmarks import compare
from uavmec_gym.policies import make_policy
from uavmec_gym.policies._learned.trained import read_agent
from uavmec_gym.train import train
from uavmec_gym.train._setup.run_settings import default_reward

STORED = ROOT / "tests" / "stored"
COUNTING = Scenario.load(SMALL, objective={"missed": -1})


def stored(folder):
    return json.loads((folder / "run.json").read_text())


@pytest.mark.parametrize(
    ("presets", "reward"),
    [
        (["paper"], "system"),
        (["paper", "endurance"], "objective"),
        (["uplink"], "gain"),
        (["paper", "endurance", "uplink"], "gain"),
    ],
)
def test_gain_is_the_default_where_a_miss_has_a_weight(presets, reward):
    assert default_reward([Scenario.load(name) for name in presets]) == reward


@pytest.mark.parametrize(
    ("options", "sign"),
    [
        ({}, 1),
        ({"network": "mlp"}, 1),
        ({"env": IDS[1]}, 1),
        ({"algo": "maskableppo"}, 1),
        ({"agents": "uavs"}, 1),
        ({"agents": "devices", "hyperparameters": {"individual_rewards": True}}, 1),
        ({"reward": "objective"}, -1),
    ],
)
def test_a_model_is_paid_for_tasks_and_its_curve_counts_misses(options, sign, tmp_path, runs):
    quick(tmp_path, scenario=COUNTING, **options)
    assert set(np.sign(runs[0].model.rollout_buffer.rewards).ravel()) - {0} == {sign}
    assert all(point.agent < 0 and point.tjcct < 0 for point in runs[0]._curve)


def test_each_scenario_of_a_mix_is_scored_by_its_own_objective(tmp_path, runs):
    quick(tmp_path, scenario=[SMALL, COUNTING])
    assert runs[0]._examiner.metrics == ["system_utility", "objective"]
    assert read_agent(tmp_path)[1].header.rated_by == "objective"


@pytest.mark.parametrize(("name", "reward"), [("run-v2-agents", "objective"), ("run-v3", "gain")])
def test_a_resumed_run_keeps_its_reward(name, reward, tmp_path, runs):
    folder = shutil.copytree(STORED / name, tmp_path / "run")
    assert Scenario.load(folder / "scenario.toml").objective.missed
    assert stored(folder)["format_version"] == int(name[5])
    with pytest.raises(InputError, match=f"has reward = {reward}, not 'system'"):
        train(folder, resume=True, reward="system")
    train(folder, resume=True, steps=192, progress=False)
    assert curve_steps(folder) == [0, 128, 192]
    assert stored(folder)["settings"]["reward"] == reward
    assert runs[0].model.env.get_attr("reward_kind")[0] == reward


def test_the_stored_agent_of_a_run_of_format_3_acts_as_it_did():
    metrics = play(make(OWN_PROBLEM), make_policy(STORED / "run-v3", OWN_PROBLEM)).metrics
    assert metrics["objective"] == pytest.approx(-17.8172, 1e-4)


@pytest.mark.slow
def test_seeds_of_one_reward_share_a_row_in_a_benchmark(tmp_path):
    asked = {"a": {}, "b": {"seed": 1, "reward": "gain"}, "c": {"seed": 2, "reward": "objective"}}
    folders = [quick(tmp_path / name, scenario=OWN_PROBLEM, **own) for name, own in asked.items()]
    results = compare(folders, OWN_PROBLEM, seeds=2, jobs=1, progress=False)
    pooled, alone = results.policies
    env = make(OWN_PROBLEM)
    played = [
        play(env, make_policy(f, env), s).metrics["objective"] for f in folders for s in (0, 1)
    ]
    assert results.mean(pooled).mean == pytest.approx(np.mean(played[:4]))
    assert results.mean(alone).mean == pytest.approx(np.mean(played[4:]))


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["dqn", "maskableppo"])
def test_a_short_run_on_uplink_beats_nearest(algo, tmp_path):
    folder, env = (
        train(tmp_path, algo=algo, scenario="uplink", steps=16_000, progress=False),
        make("uplink"),
    )
    agent, nearest = (
        sum(play(env, make_policy(name, env), seed).metrics["objective"] for seed in range(4))
        for name in (folder, "nearest")
    )
    assert agent > nearest
