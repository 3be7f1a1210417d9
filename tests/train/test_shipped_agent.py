import numpy as np
import pytest
import torch

from support import ROOT, make, play, python
from uavmec_gym import Scenario
from uavmec_gym.policies import make_policy
from uavmec_gym.policies._learned.trained import read_agent
from uavmec_gym.train import make_vec_env
from uavmec_gym.train._network import SharedPolicy
from uavmec_gym.train._shared.choice_env import ChoiceEnv

SHIPPED = ROOT / "policies" / "_learned" / "ppo.npz"


def scores(name, env, seeds):
    policy = make_policy(name, env)
    runs = [play(env, policy, seed).metrics for seed in range(seeds)]
    return np.mean([[run["system_utility"], run["service_utility"]] for run in runs], axis=0)


@pytest.mark.parametrize(
    ("preset", "seeds", "least"),
    [
        ("paper", 10, 1.5),
        pytest.param("congested", 10, 1.35, marks=pytest.mark.slow),
        pytest.param("hotspots", 20, 1.7, marks=pytest.mark.slow),
        ("city", 1, 1),
    ],
)
def test_greedy_and_the_shipped_agent_beat_tjcct(preset, seeds, least):
    env = make(preset)
    tjcct = scores("tjcct", env, seeds)
    for name in ("greedy", "ppo"):
        system, service = scores(name, env, seeds) / tjcct
        assert system > least
        assert service > 1


@pytest.mark.slow
def test_it_is_small_and_needs_no_pytorch():
    assert SHIPPED.stat().st_size < 1e6
    code = (
        "import sys, gymnasium, uavmec_gym.policies as p; e = gymnasium.make('UAVMEC-v0');"
        "p.make_policy('ppo', e)(e.reset()[0]); print('torch' in sys.modules)"
    )
    assert python("-c", code).stdout.strip() == "False"


@pytest.mark.parametrize("preset", ["congested", "city"])
def test_numpy_and_pytorch_give_the_same_probabilities(preset):
    scenario = Scenario.load(preset, time={"epochs": 3})
    env = ChoiceEnv(make_vec_env(3, scenario))
    network = SharedPolicy(env.observation_space, env.action_space, lambda _: 0.1, [scenario])
    stored = read_agent(SHIPPED)[1].arrays
    weights = {}
    for name, values in stored.items():
        stack, layer, kind = name.split(".")
        weights[f"{stack}.{2 * int(layer)}.{kind}"] = torch.from_numpy(values)
    network.actor.load_state_dict(weights)
    agent, observations, compared = make_policy("ppo", scenario), env.reset(), 0
    for _ in range(30):
        rows = agent._encoder.describe(observations[:, :-1], np.zeros(3, np.int64))
        with torch.no_grad():
            decisions = network.judge(torch.from_numpy(observations))[1]
            choices = network(torch.from_numpy(observations))[0]
        for kind, logits in zip(
            decisions, (agent.task_logits(rows), agent.move_logits(rows)), strict=True
        ):
            expected = torch.from_numpy(logits).softmax(1)
            np.testing.assert_allclose(kind.log_probabilities.exp(), expected, atol=1e-4)
            compared += len(logits)
        observations, *_ = env.step(choices.numpy())
    assert compared > 100
