"""Workers take seconds to start and figures to draw, so tests that need neither skip them."""

import sys

import pytest

from uavmec_gym import Scenario
from uavmec_gym.__main__ import main
from uavmec_gym.benchmarks._report import drawing, figures
from uavmec_gym.benchmarks._results import Results
from uavmec_gym.benchmarks._run import workers
from uavmec_gym.benchmarks._store.stored import Episode, Manifest, PolicyEntry


@pytest.fixture
def small():
    return Scenario(time={"epochs": 3}, devices={"count": 8}, tasks={"arrival_prob": 0.2})


@pytest.fixture
def small_options():
    return ["--set=time.epochs=3", "--set=devices.count=8", "--set=tasks.arrival_prob=0.2"]


@pytest.fixture
def ran(monkeypatch):
    """Run jobs in this process, and list the label and seed of each."""
    keys = []

    def run(self, jobs, *listener):
        for index, outcome in workers.ThisProcess(None).run(jobs, *listener):
            keys.append((jobs[index][0].label, jobs[index][0].seed))
            yield index, outcome

    monkeypatch.setattr(workers.Processes, "run", run)
    return keys


@pytest.fixture
def no_figures(monkeypatch):
    blank = figures.Picture("blank", "", b"", b"")
    for name in ("over_time", "differences", "against"):
        monkeypatch.setattr(figures, name, lambda *_: blank)
    for name in ("trajectories", "charge", "terms_over_time", "terms_against"):
        monkeypatch.setattr(figures, name, lambda *_: [])


@pytest.fixture
def empty_figures(monkeypatch):
    """Build every figure, but write empty files: laying out and saving take most of the time."""
    monkeypatch.setattr(drawing, "file_of", lambda *_, **__: b"")


@pytest.fixture
def cluster(tmp_path):
    dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
    # With no second chances, Dask gives up on every task that a dying worker held.
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",  # the workers' HTTP servers follow it
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            death_timeout=60,
            local_directory=str(tmp_path),
        ) as started,
    ):
        yield started


@pytest.fixture
def uavmec(monkeypatch, capsys, tmp_path):
    """Run the command in this process, in an empty folder. Returns status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["uavmec", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def made_up():
    """Return results from `{label: {metric: one value for each seed}}`.

    `agents` maps a label to its agent, training seed and steps.
    """

    def make(values, agents=None):
        episodes = {}
        for label, metrics in values.items():
            for seed, row in enumerate(zip(*metrics.values(), strict=True)):
                measured = dict(zip(metrics, map(float, row), strict=True))
                curves = {name: [value / 2, value] for name, value in measured.items()}
                episodes[label, seed] = Episode(
                    policy=label, seed=seed, metrics=measured, curves=curves, decision_time_us=1
                )
        runs = [(agents or {}).get(label, ("", None, None)) for label in values]
        entries = [
            PolicyEntry(label=n, digest="", agent=agent, training_seed=seed, training_steps=steps)
            for n, (agent, seed, steps) in zip(values, runs, strict=True)
        ]
        seeds = sorted({seed for _, seed in episodes})
        keys = Scenario().model_dump(mode="json", exclude_none=True)
        manifest = Manifest(
            scenario=keys,
            data_digest="",
            policies=entries,
            seeds=seeds,
            bound=False,
            curve_times_s=[30, 60],
            versions={},
        )
        return Results(manifest, episodes)

    return make
