import functools
import random
import threading

import gymnasium as gym
import numpy as np
import pytest

from uavmec_gym import InputError, Scenario
from uavmec_gym.benchmarks import compare, upper_bound
from uavmec_gym.policies import POLICY_NAMES, TJCCT, Greedy, Policy, make_policy

pytestmark = pytest.mark.usefixtures("ran")
quietly = functools.partial(compare, progress=False)


def play(name, scenario, seed):
    env = gym.make("UAVMEC-v0", scenario=scenario)
    policy, terminated = make_policy(name, env), False
    observation, _ = env.reset(seed=seed)
    policy.reset(seed=seed)
    while not terminated:
        observation, _, terminated, _, info = env.step(policy(observation))
    return info["metrics"]


def test_every_built_in_policy_scores_as_in_a_plain_loop(small):
    results = quietly(scenario=small, seeds=2, first_seed=7)
    expected = [
        {"policy": name, "seed": seed, **play(name, small, seed)}
        for name in POLICY_NAMES
        for seed in (7, 8)
    ]
    np.testing.assert_equal(results.episodes, expected)
    assert Scenario(**results.scenario) == small


def test_curves_end_at_the_metrics(small):
    results = quietly("tjcct", small, seeds=2)
    curves = results._scores.curves("tjcct", "system_utility")
    assert curves[-1, 0].tolist() == [row["system_utility"] for row in results.episodes]
    assert (curves[0] < curves[-1]).all()
    assert results._scores.manifest.curve_times_s[-1] == pytest.approx(3)


def test_names_classes_objects_and_functions_are_the_same_policy(small):
    inner = Greedy(small)
    forms = {
        "name": "greedy",
        "class": Greedy,
        "partial": functools.partial(Greedy),
        "object": Greedy(small),
        "function": lambda observation: inner(observation),
    }
    results = quietly(forms, small, seeds=2)
    assert results.mean("name").mean > 0
    assert {results.difference(label, "name") for label in forms} == {(0, 0, 0)}


def test_a_live_stable_baselines_model_can_join(small, tmp_path):
    algorithms = pytest.importorskip("stable_baselines3")
    env = gym.make("UAVMEC-v0", scenario=small)
    model = algorithms.A2C("MlpPolicy", env, verbose=1, seed=0, device="cpu").learn(5)
    model.save(tmp_path / "saved.zip")
    results = quietly([model, tmp_path / "saved.zip"], small, seeds=2)
    assert results.mean("A2C").mean > 0
    assert results.difference("A2C", "saved.zip") == (0, 0, 0)


def test_an_episode_does_not_depend_on_earlier_ones(small):
    class Careless(Policy):
        calls = 0

        def __init__(self, env):
            super().__init__(env)
            self.steps = 0

        def act(self, view):
            self.steps += 1
            type(self).calls += 1
            luck = np.random.rand() + random.random()  # noqa: NPY002
            return view.action(local=[(self.steps + self.calls + int(4 * luck)) % 8])

    last = quietly([Careless], small, seeds=3).episodes[-1]
    Careless.calls = 0
    assert quietly([Careless], small, seeds=1, first_seed=2).episodes == [last]


def test_a_failure_is_listed_and_warned_of_and_the_rest_finish(small):
    class Fragile(TJCCT):
        def reset(self, seed=None):
            super().reset(seed)
            if seed == 1:
                raise SystemExit("no odd seeds")

    with pytest.warns(RuntimeWarning, match="policy Fragile, seed 1"):
        results = quietly([Fragile, "ls"], small, seeds=3)
    [failure] = results.failures
    assert failure["error"].endswith("SystemExit: no odd seeds")
    assert len(results.episodes) == 5
    assert "Fragile: 1 of 3 episodes failed" in str(results)


def test_a_mean_over_nothing_is_left_out_and_said(small):
    results = quietly("tjcct", Scenario.load(small, tasks={"arrival_prob": 0}), seeds=2)
    assert np.isnan(results.mean("tjcct", "mean_delay_s")).all()
    assert "mean_delay_s is undefined in 2 episode(s)" in str(results)


def test_skipped_rows_of_a_task_file_are_reported(made_up):
    names = ("system_utility", "service_utility", "processing_rate_ghz", "mean_delay_s")
    metrics = dict.fromkeys([*names, "completion_ratio"], (1, 2))
    assert "skipped" not in str(made_up({"a": metrics | {"skipped": (0, 0)}}))
    assert "Up to 5 rows" in str(made_up({"a": metrics | {"skipped": (0, 5)}}))


def test_shares_of_the_bound_are_taken_seed_by_seed(small):
    results = quietly("greedy", small, seeds=2, bound=True)
    for reward in ("system", "service"):
        shares = [
            row[f"{reward}_utility"] / upper_bound(small, row["seed"], reward)
            for row in results.episodes
        ]
        share = results.mean("greedy", f"{reward}_share_of_bound")
        assert share.mean == pytest.approx(np.mean(shares))
    assert "Share of the upper bound" in str(results)


def test_files_with_the_same_class_name_are_told_apart(small, tmp_path):
    specs = []
    for name in ("LS", "Greedy"):
        path = tmp_path / f"{name}.py"
        path.write_text(f"from uavmec_gym.policies import {name}\nclass Mine({name}): ...\n")
        specs.append(f"{path}:Mine")
    assert quietly(specs, small, seeds=1).policies == tuple(specs)


class NeedsMore(Policy):
    def __init__(self, env, more): ...


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"policies": []}, "at least one policy"),
        ({"policies": ["tjct"]}, "Did you mean 'tjcct'"),
        ({"policies": ["ls", "LS"]}, "2 policies are called ls"),
        ({"policies": {"": "ls"}}, "one line of text"),
        ({"policies": {"a\nb": "ls"}}, "one line of text"),
        ({"policies": [3]}, "3 is no policy"),
        ({"policies": [NeedsMore]}, "cannot make policy NeedsMore: TypeError"),
        ({"policies": [functools.partial(print, threading.Lock())]}, "cannot pickle policy"),
        ({"policies": [TJCCT(Scenario(devices={"count": 2}))]}, "not made for this scenario"),
        ({"seeds": 0}, "number of seeds"),
        ({"seeds": [1, 2]}, "number of seeds"),
        ({"first_seed": -1}, "first seed"),
        ({"first_seed": 2**62 - 1, "seeds": 2}, "first seed"),
        ({"jobs": 0}, "jobs must be"),
        ({"jobs": 2, "scheduler": "nowhere://"}, "not both"),
        ({"scheduler": ""}, "an address like"),
        ({"bound": "yes"}, "True or False"),
        ({"out": 3}, "must be a path"),
    ],
)
def test_a_mistake_is_refused_before_any_work(arguments, message, ran, tmp_path):
    with pytest.raises(InputError, match=message):
        quietly(**{"policies": "ls", "out": tmp_path / "out", **arguments})
    assert not ran
    assert not (tmp_path / "out").exists()
