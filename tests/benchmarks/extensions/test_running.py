"""One extension, unchanged, in every way of comparing."""

import contextlib
import csv
import functools
import importlib
import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from stormy import KEYS, MINE, OPTIONS, SETTINGS, by_loop, expected, here, quietly, rows

import uavmec_gym
from support import python
from uavmec_gym import InputError, Scenario
from uavmec_gym._cli.options import load_scenario
from uavmec_gym._hooks.extension import declarations_of
from uavmec_gym.benchmarks import Agent, Results
from uavmec_gym.benchmarks._report import summary
from uavmec_gym.policies import Greedy
from uavmec_gym.policies._user_code.packing import packed, unpacked


def scenarios(monkeypatch):
    """Return the same scenario, with its class from each kind of place."""
    found = {s: load_scenario("paper", SETTINGS, [s]) for s in ("storm.py:Storm", "storm:Storm")}
    monkeypatch.syspath_prepend(Path.cwd())
    kinds = {"imported": importlib.import_module("storm").Storm}
    for namespace in ({"__name__": "__main__"}, {}):
        exec(MINE, namespace)
        kinds[f"a cell of {namespace.get('__name__')}"] = namespace["Storm"]
    return found | {way: Scenario(**KEYS, extensions=[kind]) for way, kind in kinds.items()}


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
def test_a_hook_that_fails_is_named_with_its_error(uavmec):
    Path("bad.py").write_text(
        "from uavmec_gym import Extension\n"
        "class Bad(Extension):\n"
        "    def after_slot(self, world):\n"
        "        raise KeyError('lost')"
    )
    cause = "KeyError: 'lost'; in extension 'bad', hook after_slot"
    status, _, said = uavmec("benchmark", "--extension=bad.py:Bad", "--policies=ls", "--seeds=1")
    assert (status, f"failed: policy ls, seed 0: {cause}" in said) == (1, True)
    status, _, said = uavmec(
        "train", "--extension=bad.py:Bad", "--out=run", "--wrapper=gymnasium:Wrapper"
    )
    assert (status, cause in said) == (2, True)
