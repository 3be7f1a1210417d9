"""One extension, unchanged, in every way of comparing. Loops of our own give the right values."""

import contextlib
import csv
import functools
import importlib
import itertools
import json
import shutil
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import uavmec_gym
from support import ROOT, make, python
from uavmec_gym import Extension, InputError, Scenario, Term
from uavmec_gym._cli.options import load_scenario
from uavmec_gym._hooks.extension import declarations_of
from uavmec_gym.benchmarks import Agent, Results, compare
from uavmec_gym.benchmarks._report import figures, summary
from uavmec_gym.benchmarks._run import playing
from uavmec_gym.benchmarks._run.packing import packed, unpacked
from uavmec_gym.benchmarks._store import stored
from uavmec_gym.policies import Greedy, make_policy

STORED = ROOT / "tests" / "stored"
MINE = '''
import functools
import numpy as np
from uavmec_gym import Control, Extension, State, Term
from uavmec_gym.policies import Greedy

@functools.cache
def climb_m():
    return 2.0

class Storm(Extension):
    """It wears devices out, and ends an episode after 13 to 24 slots."""

    loss: float = 0.5
    file: str = "a"

    power = Control("device", low=0.1, high=1, default=1)
    lift = Control("uav", low=0, high=2, default=1)
    last_slot = State("world")
    wear = State("device", observed=True)
    worn = Term("device")

    @functools.cached_property
    def _kept(self):
        return 1 - self.loss

    def check(self, scenario):
        assert self._kept

    def begin(self, world):
        world["last_slot"][:] = 12 + np.floor(12 * world.uniform("end", "world"))

    def height_m(self, world, height):
        return height + climb_m() * world.slot[:, None] * world["lift"]

    def power_w(self, world, watts):
        import storm_helper
        return watts * world["power"] * self._kept * storm_helper.SHARE

    def after_slot(self, world):
        world["worn"][:] = 1e-5 * world.started["size_mbit"]
        world["wear"][:] += world["worn"]

    def is_over(self, world):
        return world.slot >= world["last_slot"]

class Mine(Greedy):
    pass
'''
KEYS = {"time": {"epochs": 3}, "devices": {"count": 8}, "tasks": {"arrival_prob": 0.2}}
KEYS |= {"objective": {"mbit": 1, "worn": -1000}}
SETTINGS = [f"{group}.{key}={v}" for group, keys in KEYS.items() for key, v in keys.items()]
OPTIONS = [*(f"--set={each}" for each in SETTINGS), "--extension=storm.py:Storm", "--seeds=2"]
here = pytest.mark.usefixtures("ran", "no_figures")
quietly = functools.partial(compare, seeds=2, progress=False)


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    (folder := tmp_path / "own").mkdir()
    monkeypatch.chdir(folder)
    Path("storm.py").write_text(MINE)
    Path("storm_helper.py").write_text("SHARE = 0.9")
    yield
    for name in ("storm", "storm_helper"):
        sys.modules.pop(name, None)


@pytest.fixture
def uavmec(uavmec, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path / "own")
    return uavmec


@pytest.fixture
def storm():
    return load_scenario("paper", SETTINGS, ["storm.py:Storm"])


def scenarios(monkeypatch):
    """Return the same scenario, with its class from each kind of place."""
    found = {s: load_scenario("paper", SETTINGS, [s]) for s in ("storm.py:Storm", "storm:Storm")}
    monkeypatch.syspath_prepend(Path.cwd())
    kinds = {"imported": importlib.import_module("storm").Storm}
    for namespace in ({"__name__": "__main__"}, {}):
        exec(MINE, namespace)
        kinds[f"a cell of {namespace.get('__name__')}"] = namespace["Storm"]
    return found | {way: Scenario(**KEYS, extensions=[kind]) for way, kind in kinds.items()}


def by_loop(env, act, seed):
    """Return the last metrics of any form, played without a benchmark."""
    observation, _ = env.reset(seed=seed)
    while True:
        observation, _, terminated, _, info = env.step(act(observation))
        if all(terminated.values()) if isinstance(terminated, dict) else terminated:
            return (next(iter(info.values())) if isinstance(terminated, dict) else info)["metrics"]


def rows(results, label):
    return [
        {k: row[k] for k in list(row)[2:]} for row in results.episodes if row["policy"] == label
    ]


def expected(scenario):
    return [by_loop(make(scenario), make_policy("greedy", scenario), seed) for seed in (0, 1)]


def check_every_place(monkeypatch, **options):
    for way, scenario in scenarios(monkeypatch).items():
        policies = {"a": "greedy", "b": "storm.py:Mine", "c": Agent(Greedy(scenario), "UAVMEC-v0")}
        results = quietly(policies, scenario, **options)
        for label in policies:
            assert rows(results, label) == expected(scenario), (way, label)


@here
@pytest.mark.slow
def test_a_class_from_any_place_plays(monkeypatch):
    check_every_place(monkeypatch)


def test_a_workers_copy_of_a_cell_declares_in_the_same_order():
    exec(MINE, namespace := {"__name__": "__main__"})
    with unpacked(packed(namespace["Storm"]())) as copy:
        assert list(declarations_of(copy)) == ["power", "lift", "last_slot", "wear", "worn"]


@pytest.mark.slow
def test_a_cluster_needs_none_of_the_files(request, monkeypatch):
    with contextlib.chdir(".."):
        cluster = request.getfixturevalue("cluster")
    with cluster.get_client() as client:
        assert not any(client.run(importlib.util.find_spec, "storm_helper").values())
    check_every_place(monkeypatch, scheduler=cluster.scheduler_address)


@pytest.mark.slow
def test_a_script_gets_the_same_from_workers_and_in_a_pool(storm):
    Path("script.py").write_text(f"""{MINE}
import json, multiprocessing
from uavmec_gym import Scenario
from uavmec_gym.benchmarks import compare

def trial(jobs):
    scenario = Scenario(**{KEYS}, extensions=[Storm])
    return compare(["storm.py:Mine"], scenario, seeds=2, jobs=jobs, progress=False).episodes

if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(json.dumps([*pool.map(trial, [None]), trial(1)]))
""")
    done = python("script.py")
    assert (done.returncode, done.stderr) == (0, "")
    right = [{"policy": "Mine", "seed": seed, **row} for seed, row in enumerate(expected(storm))]
    assert json.loads(done.stdout) == [right, right]


def steady(env):
    """Return an agent that gives the same action at each step, with controls off their defaults."""
    if hasattr(env, "possible_agents"):
        action = {name: steady_in(env.action_space(name)) for name in env.possible_agents}
    else:
        action = steady_in(env.action_space)
    return functools.partial({0: action}.get, 0)  # a lambda would take this module to the workers


def steady_in(space):
    space.seed(1)
    return 1 if isinstance(space, gym.spaces.Discrete) else space.sample()


FORMS = {
    **{n: functools.partial(gym.make, f"UAVMEC{n}-v0") for n in ("", "-Flight", "-Offload")},
    **{n: functools.partial(uavmec_gym.parallel_env, agents=n) for n in ("uavs", "devices", "all")},
}


@here
@pytest.mark.parametrize("form", FORMS)
def test_an_agent_in_any_form_plays_to_the_early_end(form, storm):
    env = FORMS[form](scenario=storm)
    results = quietly({"it": Agent(act := steady(env), FORMS[form])}, storm)
    np.testing.assert_equal(rows(results, "it"), [by_loop(env, act, seed) for seed in (0, 1)])
    assert results._scores.early_ends("it") == quietly("ls", storm)._scores.early_ends("ls") != []


@here
@pytest.mark.slow
@pytest.mark.parametrize("form", ["", "-Flight", "-Offload"])
def test_a_stable_baselines_model_scores_what_it_does_alone(form, storm):
    from stable_baselines3 import PPO

    model = PPO("MlpPolicy", env := FORMS[form](scenario=storm), seed=0, device="cpu")
    model.policy.action_net.weight.data *= 100  # so that its actions matter
    model.save("model.zip")
    policies = {"live": model, "zip": "model.zip", "agent": Agent(model, FORMS[form])}
    results = quietly(policies, storm)
    alone = [by_loop(env, lambda o: model.predict(o, deterministic=True)[0], s) for s in (0, 1)]
    for label in policies:
        np.testing.assert_equal(rows(results, label), alone)
    with pytest.raises(InputError, match="and the extensions, that it was trained on"):
        quietly("model.zip", Scenario(devices={"count": 8}))


@here
def test_curves_tracks_and_times_end_where_the_episode_does(storm, monkeypatch):
    clock = itertools.count()
    monkeypatch.setattr(playing, "time", type("Time", (), {"perf_counter": lambda: next(clock)}))
    results = quietly("greedy", storm, out="out")
    scores, env, policy = Results.load("out")._scores, make(storm, record=True), Greedy(storm)
    observation, worn, terminated = env.reset(seed=0)[0], [], False
    while not terminated:
        observation, _, terminated, _, _ = env.step(policy(observation))
        worn.append(env.metrics()["worn"])
    assert scores.early_ends("greedy")[0] == len(worn) < 30
    assert scores.curves("greedy", "worn")[:, 0, 0].tolist() == worn + worn[-1:] * (30 - len(worn))
    assert results.mean("greedy", "decision_time_us").mean == 1e6
    tracks, record = scores.tracks("greedy"), env.record()
    for name in ("uav_xy_m", "device_xy_m", "uav_height_m"):
        np.testing.assert_array_equal(tracks[name], record[name].round(1))
    assert "greedy: 2 of 2 episodes ended early" in str(results)


@here
def test_an_agent_may_not_end_early_or_change_the_extensions(storm):
    def refusal(env, scenario=storm):
        with pytest.raises(InputError) as caught:
            quietly({"it": Agent(Greedy(scenario), env)}, scenario)
        return str(caught.value)

    def adding(*extensions):
        return functools.partial(gym.make, "UAVMEC-v0", extensions=list(extensions))

    assert "truncated after 5 of 30" in refusal(functools.partial(adding(), max_episode_steps=5))
    assert "extensions are (storm, one_radio), not (storm)" in refusal(adding("one_radio"))
    assert "extensions.storm.loss is 0.1, not 0.5" in refusal(adding({"storm": {"loss": 0.1}}))
    both = Scenario.load(storm, extensions=["rician", "blockage"], channel={"fading": False})
    assert "(storm, blockage, rician), not" in refusal(adding({"rician": None}, "rician"), both)
    Path("other.py").write_text(MINE.replace("1e-5", "2e-5"))
    other = load_scenario("paper", None, ["other.py:Storm"]).extensions["storm"]
    assert "extension storm has other code" in refusal(adding(other))


@here
def test_an_agents_file_may_pass_its_own_copy_of_the_class(uavmec, storm):
    Path("storm.py").write_text(f"""{MINE}
import gymnasium, uavmec_gym.benchmarks
env = functools.partial(gymnasium.make, "UAVMEC-Flight-v0", extensions=[Storm])
agent = uavmec_gym.benchmarks.Agent(lambda seen: np.zeros(12), env)
""")
    assert uavmec("benchmark", *OPTIONS, "--policies=storm.py:agent", "--out=out")[0] == 0
    assert Results.load("out")._scores.tracks("agent")["height_slots"][0] == 0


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


@here
def test_a_sweep_varies_a_parameter_of_a_users_class(uavmec, storm):
    key = "extensions.storm.loss"
    status, printed, _ = uavmec("sweep", key, 0, 0.99, *OPTIONS, "--policies=greedy", "--out=out")
    assert (status, printed.count(summary.NO_PLAN)) == (0, 1)
    assert "At 0.99: Extensions: storm (loss = 0.99," in printed
    table = list(csv.DictReader(Path("out/episodes.csv").read_text().splitlines()))
    changed = (Scenario.load(storm, extensions={"storm": {"loss": loss}}) for loss in (0, 0.99))
    right = [row["worn"] for scenario in changed for row in expected(scenario)]
    assert [float(row["worn"]) for row in table] == right
    assert right[:2] != right[2:]


@here
def test_a_sweep_may_switch_an_extension_with_a_term_on(uavmec, small_options):
    options = (*small_options, "--policies=ls,greedy", "--seeds=1")
    status, printed, _ = uavmec("sweep", "extensions.fair_service", "null", "{}", *options)
    assert (status, printed.count(summary.NO_PLAN)) == (0, 1)
    assert "service_fairness" in printed
    assert "n/a" in printed


@here
def test_terms_are_in_every_table_as_text(small):
    names = ["=cmd", "<b>$x_1$&", "c", "d", "e", "f"]

    def after_slot(self, world):
        for name in names:
            world[name][:] = 1e-7

    kind = type("Odd", (Extension,), {"after_slot": after_slot, **dict.fromkeys(names, Term())})
    scenario = Scenario.load(small, extensions=[kind, {"blockage": {"chance": 0.3}}])
    printed = str(quietly(["ls", Greedy], scenario, out="out"))
    assert all(printed.count(f" {name}  ") + printed.count(f" {name}\n") == 2 for name in names)
    assert "0.000003000 ± " in printed
    page, tex, table = (
        Path("out", name).read_text("utf-8")
        for name in ("report.html", "summary.tex", "episodes.csv")
    )
    for text in (printed, page, tex):
        assert text.count(summary.NO_PLAN) == 1
        assert "Extensions: odd, blockage (chance = 0.3, " in text
    assert page.count("&lt;b&gt;$x_1$&amp;") == tex.count(r"\textgreater{}\$x\_1\$\&") == 2
    assert ",'=cmd," in table


@here
def test_only_a_built_in_policy_brings_the_note(storm):
    assert summary.NO_PLAN not in str(quietly(["storm.py:Mine"], storm, seeds=1))
    for policies in ({"renamed": "ls"}, [Greedy], [Greedy(storm)]):
        assert summary.NO_PLAN in str(quietly(policies, storm, seeds=1))


def test_a_term_may_not_take_the_name_of_a_curve(small):
    kind = type("Charged", (Extension,), {"uav_charge_kj": Term()})
    with pytest.raises(InputError, match="uav_charge_kj"):
        quietly("ls", Scenario.load(small, extensions=[kind]))


@pytest.mark.usefixtures("ran")
@pytest.mark.slow
def test_the_figures_show_terms_and_heights(uavmec, monkeypatch):
    labels, finish = {}, figures._picture

    def picture(figure, name, caption):
        labels[name] = [axes.get_ylabel() for axes in figure.axes]
        return finish(figure, name, caption)

    monkeypatch.setattr(figures, "_picture", picture)
    options = ("--extension=backlog", "--extension=fair_service", "--policies=ls")
    assert uavmec("benchmark", *OPTIONS, *options)[0] == 0
    assert labels.pop("terms") == (terms := ["worn", "backlog_mbit", "service_fairness"])
    assert labels["trajectories"] == ["y (m)", "height (m)"]
    assert uavmec("sweep", "extensions.storm.loss", 0, *OPTIONS, *options)[0] == 0
    assert labels["terms"] == terms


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
