"""Labels that users give, and those of pooled training runs."""

import functools
import json
import shutil
from pathlib import Path

import pytest

from uavmec_gym import InputError, Scenario
from uavmec_gym.benchmarks import Results, compare
from uavmec_gym.benchmarks._run.labels import split_label
from uavmec_gym.benchmarks._suite.plan import suite_request
from uavmec_gym.policies._by_name import identify

pytestmark = pytest.mark.usefixtures("ran", "no_figures")
quietly = functools.partial(compare, seeds=2, progress=False)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Two seeds each of a learning rate, another, and another number of devices."""
    from quick_runs import SMALL, quick

    folder, larger = tmp_path_factory.mktemp("runs"), Scenario.load(SMALL, devices={"count": 7})
    for name, rate, scenario in (("a", 1e-3, SMALL), ("b", 3e-4, SMALL), ("c", 1e-3, larger)):
        for seed in (0, 1):
            options = {"hyperparameters": {"learning_rate": rate}, "scenario": scenario}
            quick(folder / f"{name}{seed}", seed=seed, steps=64, **options)
    return lambda *names: [str(folder / name) for name in names]


def test_a_label_comes_before_an_equals_sign(uavmec, small_options, small):
    options = ["--policies=Local = ls,a=0.1=greedy", "--seeds=2", *small_options]
    assert uavmec("benchmark", *options, "--out=out")[0] == 0
    right = quietly({"Local": "ls", "a=0.1": "greedy"}, small)
    assert Results.load("out").episodes == right.episodes
    assert "a=0.1" in uavmec("sweep", "capacitance", 0, *options)[1]
    assert suite_request(["Local=ls"]).parts["paper"].manifest.policies[0].label == "Local"


def test_a_path_keeps_its_equals_signs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lr=1").mkdir()
    Path("lr=1/mine.py").touch()
    for path in ("lr=1", "lr=1/mine.py:Mine", "runs/lr=mistyped"):
        assert split_label(path) == ("", path)
    assert split_label("A/B=lr=1") == ("A/B", "lr=1")


@pytest.mark.parametrize(
    ("policies", "message"),
    [
        (["=ls"], "LABEL=POLICY"),
        (["A="], "LABEL=POLICY"),
        (["A=gredy"], "Did you mean 'greedy'"),
        (["A=ls", "A=greedy"], "2 policies are called A"),
        (["ls", "ls=greedy"], "2 policies are called ls"),
    ],
)
def test_a_bad_label_is_refused(policies, message):
    with pytest.raises(InputError, match=message):
        quietly(policies)


@pytest.mark.slow
def test_pooled_runs_are_named_by_the_setting_that_differs(runs, small):
    assert quietly(runs("a0", "a1"), small).policies == ("ppo-shared",)
    assert quietly(runs("a0", "a1", "c0", "c1"), small).policies == (
        "ppo-shared devices.count=6",
        "ppo-shared devices.count=7",
    )
    results = quietly(runs("a0", "a1", "b0", "b1"), small)
    assert results.policies == tuple(f"ppo-shared learning_rate={r}" for r in (0.001, 0.0003))
    hashed = identify(*runs("b0")).agent
    assert results.mean(hashed) == results.mean(results.policies[1]) != results.mean("b0")


@pytest.mark.slow
def test_agents_without_their_folders_keep_their_hashes(runs, small, tmp_path):
    files = [
        shutil.copy(Path(run, "agent.npz"), tmp_path / f"{Path(run).name}.npz")
        for run in runs("a0", "a1", "b0", "b1")
    ]
    assert quietly(files, small).policies == tuple(identify(f).agent for f in files[::2])


@pytest.mark.slow
def test_a_folder_from_before_keeps_its_labels_and_goes_on(runs, small, tmp_path, ran):
    quietly(runs("a0", "a1"), small, out=tmp_path)
    manifest = json.loads((tmp_path / "experiment.json").read_text()) | {"format_version": 2}
    for entry in manifest["policies"]:
        del entry["agent_name"], entry["row"]
    (tmp_path / "experiment.json").write_text(json.dumps(manifest))
    [hashed] = (before := Results.load(tmp_path)).policies
    assert hashed == identify(*runs("a0")).agent
    assert quietly(runs("a0", "a1"), small, out=tmp_path).mean(hashed) == before.mean(hashed)
    assert len(ran) == 4


@pytest.mark.slow
def test_runs_share_a_row_only_if_they_share_a_label(runs, small):
    a0, a1, b1 = runs("a0", "a1", "b1")
    assert quietly([f"A={a0}", f"B={a1}"], small).policies == ("A", "B")
    pooled = quietly([f"A={a0}", f"A={a1}"], small)
    assert pooled.policies == ("A",)
    assert pooled.mean("A") == quietly([a0, a1], small).mean("ppo-shared")
    for other in (a0, b1):
        with pytest.raises(InputError, match="can share a label"):
            quietly([f"A={a0}", f"A={other}"], small)


@pytest.mark.slow
def test_a_wrapper_is_named_with_its_keywords(small, tmp_path):
    from quick_runs import quick

    clipped = {"wrappers": [{"gymnasium.wrappers:ClipReward": {"max_reward": 1}}]}
    runs = [
        quick(
            tmp_path / f"{len(own)}{seed}",
            seed=seed,
            steps=64,
            scenario=small,
            network="mlp",
            **own,
        )
        for own in ({}, clipped)
        for seed in (0, 1)
    ]
    assert quietly(runs, small).policies == ("ppo-mlp", "ppo-mlp wrappers=ClipReward(max_reward=1)")
