"""Folders of results with extensions."""

import shutil
from pathlib import Path

import pytest
from stormy import OPTIONS, here, quietly

import uavmec_gym
from support import ROOT
from uavmec_gym import InputError, Scenario
from uavmec_gym.benchmarks import Results
from uavmec_gym.benchmarks._report import summary
from uavmec_gym.benchmarks._store import stored

STORED = ROOT / "tests" / "stored"


@here
def test_a_folder_notices_any_change_of_its_extensions(uavmec, ran, monkeypatch):
    def run(*options):
        return uavmec("benchmark", *OPTIONS, "--policies=ls", "--out=../out", *options)

    def refusal(*options):
        status, _, errors = run(*options)
        assert status == 2
        return errors

    two = ("--extension=one_radio", "--extension=blockage")
    assert run(*two)[0] == 0
    monkeypatch.chdir(shutil.copytree(".", "../moved"))
    assert run(*two, "--seeds=3")[0] == 0
    assert ran == [("ls", 0), ("ls", 1), ("ls", 2)]
    assert "are (storm, one_radio, blockage), not (storm, blockage, one" in refusal(*two[::-1])
    assert "not (storm, blockage)" in refusal(two[1])
    assert "blockage, equal_cpu)" in refusal(*two, "--extension=equal_cpu")
    assert "storm.loss is 0.5, not 0.4" in refusal(*two, "--set=extensions.storm.loss=0.4")
    assert "storm.file is 'a', not 'b'" in refusal(*two, "--set=extensions.storm.file=b")
    Path("storm_helper.py").write_text("SHARE = 0.8")
    assert "the code of extension storm has changed" in refusal(*two)


@here
def test_a_missing_class_and_the_bound_are_refused_before_any_folder(uavmec):
    status, _, errors = uavmec("benchmark", *OPTIONS, "--policies=ls", "--bound")
    assert (status, "does not cover extensions: storm" in errors) == (2, True)
    status, _, errors = uavmec("sweep", "extensions.storm.loss", 0, 0.1)
    assert (status, "--extension FILE.py:Storm" in errors) == (2, True)
    assert not Path("results").exists()


def test_stored_results_open_without_the_class():
    results = Results.load(STORED / "results-v3")
    assert list(Scenario(**results.scenario).extensions) == ["storm", "blockage"]
    assert results.mean("greedy", "worn").mean == pytest.approx(2.44484257e-4)
    for text in ("worn", "storm (loss = 0.5", summary.NO_PLAN, "ended early"):
        assert text in str(results)
    assert results._scores.tracks("ls")["uav_height_m"][:2, 0].tolist() == [100, 102]


@here
def test_a_folder_of_format_2_has_no_extensions():
    manifest = stored.read_manifest(
        shutil.copytree(STORED / "results-v2", Path("out")), stored.Manifest
    )
    scenario = Scenario.load(manifest.scenario, extensions=["one_radio"])
    is_this_version = manifest.versions["uavmec-gym"] == uavmec_gym.__version__
    with pytest.raises(InputError, match=r"are \(none\)" if is_this_version else "is from uavmec"):
        quietly([entry.label for entry in manifest.policies], scenario, out="out")
    assert "xtension" not in str(Results.load("out"))
