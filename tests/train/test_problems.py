"""Training under objectives, batteries, channels and split tasks."""

import numpy as np
import pytest
from quick_runs import OWN_PROBLEM, SMALL, quick

from audit import audit
from support import IDS, ODD, ROOT, make, play
from uavmec_gym import InputError, Scenario, UAVMECVectorEnv
from uavmec_gym._seeds import FIRST_TRAINING_SEED
from uavmec_gym.policies import make_policy
from uavmec_gym.policies._learned.shared.encoder import Encoder
from uavmec_gym.policies._learned.shared.features import Rows
from uavmec_gym.policies._learned.trained import read_agent
from uavmec_gym.train._shared.buffer import RowStore

STORED = ROOT / "tests" / "stored"


@pytest.mark.parametrize(
    ("options", "metric"),
    [
        ({"imitate": "lyapunov", "hyperparameters": {"imitation_steps": 80}}, "objective"),
        ({"algo": "a2c", "reward": "service"}, "service_utility"),
        ({"algo": "sac"}, "objective"),
        ({"env": IDS[1]}, "objective"),
        ({"algo": "maskableppo"}, "objective"),
    ],
)
def test_the_curve_follows_the_objective_unless_a_reward_is_given(
    options, metric, tmp_path, figures
):
    folder, env = quick(tmp_path, scenario=OWN_PROBLEM, **options), make(OWN_PROBLEM)
    seeds = range(FIRST_TRAINING_SEED, FIRST_TRAINING_SEED + 4)
    played = [play(env, make_policy(folder, env), seed).metrics[metric] for seed in seeds]
    last = (folder / "curve.csv").read_text().split()[-1].split(",")
    assert float(last[2]) == pytest.approx(np.mean(played))
    assert figures[-1].axes[0].get_ylabel().startswith(metric.replace("_", " "))


@pytest.mark.parametrize(
    "options", [{}, {"network": "mlp"}, pytest.param({"agents": "all"}, marks=pytest.mark.slow)]
)
def test_the_scale_of_the_weights_changes_nothing(options, tmp_path):
    agents = []
    for scale in (2.0**-20, 2.0**10):
        weights = {term: scale * w for term, w in OWN_PROBLEM.objective.weights.items() if w}
        scenario = Scenario.load(OWN_PROBLEM, objective=weights)
        agents.append(read_agent(quick(tmp_path / str(scale), scenario=scenario, **options))[1])
    for name, array in agents[0].arrays.items():
        np.testing.assert_allclose(array, agents[1].arrays[name], atol=1e-6)


def test_kept_rows_are_those_that_the_encoder_gives():
    envs, encoder = UAVMECVectorEnv(3, SMALL), Encoder([SMALL], for_critic=True)
    seen, kinds = [envs.reset(seed=0)[0]], np.zeros(3, np.int64)
    seen += [envs.step(np.zeros(envs.action_space.shape))[0] for _ in range(11)]
    store = RowStore([Rows(*map(np.copy, encoder.describe(each, kinds))) for each in seen])
    picked = np.random.default_rng(0).permutation(36)[:30]
    expected = encoder.describe(np.concatenate(seen)[picked], np.zeros(30, np.int64))
    assert all(map(len, expected))
    for kept, fresh in zip(store.take(picked), expected, strict=True):
        np.testing.assert_array_equal(kept, fresh)


def test_the_encoder_refuses_what_is_outside_its_spaces():
    encoder, seen = Encoder([SMALL]), make(SMALL).reset(seed=0)[0][None]
    kinds, chosen = np.zeros(1, np.int64), np.zeros((1, 10), np.int64)
    for call, message in [
        (lambda: encoder.describe(seen - 1, kinds), "outside the observation space"),
        (lambda: encoder.enact(seen * np.nan, kinds, chosen), "outside the observation space"),
        (lambda: encoder.describe(seen, kinds + 1), "scenario's number"),
        (lambda: encoder.enact(seen, kinds, chosen - 1), "outside the action space"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["agent-v1-shared.npz", "agent-v2-objective.npz", "run-v2-agents"])
def test_a_stored_agent_has_an_action_for_any_point_of_the_box(name):
    env, generator = make(OWN_PROBLEM), np.random.default_rng(0)
    agent, space = make_policy(STORED / name, env), env.observation_space
    for _ in range(200):
        point = generator.choice([0, 1e-40, 0.1, 0.5, 1, space.high[0]], space.shape)
        point[2] *= generator.integers(2)  # so that UAVs often move
        assert agent(point.astype(np.float32)) in env.action_space


@pytest.mark.parametrize(
    ("name", "earned"), [("agent-v2-objective.npz", -145.9599), ("run-v2-agents", -87.7577)]
)
def test_stored_agents_of_format_2_act_as_they_did(name, earned):
    metrics = play(make(OWN_PROBLEM), make_policy(STORED / name, OWN_PROBLEM)).metrics
    assert metrics["objective"] == pytest.approx(earned, 1e-4)


@pytest.mark.parametrize(
    "case", ["the field's rules", pytest.param("queues with every limit", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize(
    "options",
    [{}, {"network": "mlp"}, {"env": IDS[1]}, {"algo": "maskableppo"}, {"agents": "all"}],
    ids=str,
)
def test_every_network_trains_and_plays_under_the_fields_rules(options, case, tmp_path):
    scenario = Scenario.load(SMALL, **ODD[case])
    folder, env = quick(tmp_path, scenario=scenario, **options), make(scenario, record=True)
    assert all(np.isfinite(array).all() for array in read_agent(folder)[1].arrays.values())
    audit(env, play(env, make_policy(folder, env)))
