import functools
import json
import shutil

import filelock
import numpy as np
import pytest

import uavmec_gym
from support import ROOT
from uavmec_gym import InputError, Scenario
from uavmec_gym.benchmarks import Results, compare
from uavmec_gym.benchmarks._run import episodes
from uavmec_gym.benchmarks._store import stored
from uavmec_gym.policies import TJCCT

pytestmark = pytest.mark.usefixtures("ran", "no_figures")
STORED = ROOT / "tests" / "stored" / "results-v1"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def run(small, out):
    arguments = {"policies": ["tjcct", "ls"], "scenario": small, "seeds": 2, "progress": False}
    return functools.partial(compare, **arguments, out=out)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


def test_loading_gives_what_the_run_returned(run, out):
    results, loaded = run(), Results.load(out)
    np.testing.assert_equal(loaded.summary, results.summary)
    assert (loaded.episodes, str(loaded)) == (results.episodes, str(results))


def test_the_first_stored_format_still_opens():
    results = Results.load(STORED)
    assert (results.policies, results.seeds) == (("tjcct", "ls"), (0, 1))
    assert results.mean("tjcct").mean == pytest.approx(2.1754755)
    assert 0 < results.mean("ls", "service_share_of_bound").mean < 1
    assert results._scores.tracks("tjcct")["uav_xy_m"].shape == (2, 1, 2)
    assert Scenario(**results.scenario).device_count == 3


def test_a_folder_of_the_first_format_can_grow(out, ran, monkeypatch):
    monkeypatch.setattr(uavmec_gym, "__version__", "0.1.0")
    monkeypatch.setattr(episodes.Job.__new__, "__defaults__", ("0.1.0",))
    old = Results.load(shutil.copytree(STORED, out))
    grown = compare(old.policies, Scenario(**old.scenario), seeds=3, out=out, progress=False)
    assert ran == [("tjcct", 2), ("ls", 2)]
    assert grown.episodes[:2] == old.episodes[:2]


def test_more_seeds_and_policies_run_only_what_is_new(run, ran):
    run()
    ran.clear()
    grown = run(policies=["greedy", "ls", "tjcct"], seeds=3)
    assert sorted(ran) == [("greedy", 0), ("greedy", 1), ("greedy", 2), ("ls", 2), ("tjcct", 2)]
    assert grown.episodes == run(policies=["greedy", "ls", "tjcct"], seeds=3, out=None).episodes


def test_bounds_are_saved_like_episodes(run, ran):
    first = run(bound=True)
    ran.clear()
    assert str(run(bound=True)) == str(first)
    assert not ran


@pytest.mark.parametrize("lost_bytes", [1, 40])
def test_a_cut_off_last_line_is_run_again(run, ran, out, lost_bytes):
    run()
    whole, log = (out / "episodes.csv").read_bytes(), out / "episodes.jsonl"
    log.write_bytes(log.read_bytes()[:-lost_bytes])
    assert "ls: 1 of 2 episodes failed or have not run" in str(Results.load(out))
    ran.clear()
    run()
    assert ran == [("ls", 1)]
    assert (out / "episodes.csv").read_bytes() == whole
    assert len(Results.load(out).episodes) == 4


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"scenario": "paper"}, "its time.epochs is 3, not 60"),
        ({"policies": ["tjcct"]}, "episodes of ls, which this run leaves out"),
        ({"seeds": 1}, "episodes of seed 1"),
        ({"first_seed": 1}, "episodes of seed 0"),
        ({"policies": {"tjcct": "greedy", "ls": "ls"}}, "policy tjcct has changed"),
        ({"policies": {"tjcct": TJCCT, "ls": "ls"}}, "policy tjcct has changed"),
    ],
)
def test_a_different_experiment_is_refused_and_nothing_changes(run, out, change, reason):
    run()
    before = contents(out)
    with pytest.raises(InputError, match=reason):
        run(**change)
    assert contents(out) == before


def test_another_release_is_refused(run, monkeypatch):
    run()
    monkeypatch.setattr(uavmec_gym, "__version__", "99")
    with pytest.raises(InputError, match="it is from uavmec-gym"):
        run()


def test_an_edited_policy_file_is_refused_unless_it_never_worked(run, tmp_path):
    file = tmp_path / "mine.py"
    source = "from uavmec_gym.policies import *\nclass Mine({}): ...\n"
    file.write_text(source.format("Policy"))
    with pytest.warns(RuntimeWarning, match="must define act"):
        run(policies=["ls", f"{file}:Mine"])
    file.write_text(source.format("LS"))
    assert not run(policies=["ls", f"{file}:Mine"]).failures
    file.write_text(source.format("Greedy"))
    with pytest.raises(InputError, match="policy Mine has changed"):
        run(policies=["ls", f"{file}:Mine"])


def test_an_object_must_repeat_a_saved_episode(run, small):
    run(policies=[TJCCT(small)])
    assert len(run(policies=[TJCCT(small)], seeds=3).episodes) == 3
    with pytest.raises(InputError, match="policy TJCCT now gives other results"):
        run(policies=[TJCCT(small, local_first=False)], seeds=3)


def test_a_data_file_may_move_but_not_change(run, small, tmp_path):
    def with_stations(name, rows):
        (tmp_path / name).write_text(f"x,y\n{rows}")
        return Scenario.load(small, stations={"file": str(tmp_path / name)})

    run(scenario=with_stations("a.csv", "0,0\n900,900\n"))
    run(scenario=with_stations("b.csv", "0,0\n900,900\n"))
    with pytest.raises(InputError, match="data files held other values"):
        run(scenario=with_stations("a.csv", "0,0\n900,800\n"))


def test_other_peoples_files_are_never_overwritten(run, out):
    out.mkdir()
    (out / "summary.csv").write_text("mine")
    with pytest.raises(InputError, match=r"summary\.csv would be overwritten"):
        run()
    assert list(out.iterdir()) == [out / "summary.csv"]
    with pytest.raises(InputError, match="as a folder"):
        run(out=out / "summary.csv")


def test_a_folder_in_use_is_refused(run, out):
    out.mkdir()
    with filelock.FileLock(out / ".lock"), pytest.raises(InputError, match="another command"):
        run()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda keys: json.dumps(keys | {"format_version": 99}), "upgrade"),
        (lambda keys: json.dumps(keys | {"policies": []}), "damaged: policies"),
        (lambda keys: json.dumps(keys)[:50], "damaged"),
        (lambda keys: "[]", "format_version None"),
    ],
)
def test_a_damaged_or_newer_manifest_is_named(out, edit, message):
    shutil.copytree(STORED, out)
    manifest = out / "experiment.json"
    manifest.write_text(edit(json.loads(manifest.read_text())))
    with pytest.raises(InputError, match=message):
        Results.load(out)


def test_the_default_folder_is_new_unless_the_same_run_was_interrupted(
    uavmec, small_options, ran, monkeypatch
):
    command = ["benchmark", "--policies=ls", *small_options]
    append = stored.append_to_log

    def append_then_interrupt(*arguments):
        append(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(stored, "append_to_log", append_then_interrupt)
        status, _, errors = uavmec(*command, "--seeds=2")
    assert (status, "benchmark-1" in errors) == (130, True)
    assert "benchmark-2" in uavmec(*command, "--seeds=1")[2]
    with filelock.FileLock("results/benchmark-1/.lock"):
        assert "benchmark-3" in uavmec(*command, "--seeds=2")[2]
    ran.clear()
    assert "benchmark-1" in uavmec(*command, "--seeds=2")[2]
    assert ran == [("ls", 1)]
    assert "benchmark-4" in uavmec(*command, "--seeds=2")[2]
