import numpy as np
import pytest

from support import IDS, ODD, SHORT, make, odd, play
from uavmec_gym import parallel_env
from uavmec_gym.policies._by_name import make_policy
from uavmec_gym.policies._learned.adapters import TrainedPolicy

FLIGHT, OFFLOAD = IDS[1:]
EVERY_RULE = odd("every new rule")
NEW_KEYS = [
    ODD["every new rule"],
    {"objective": {"system_utility": 1, "missed": -1}, "uavs": {"battery_kj": 0.8}},
    {"market": False, "tasks": {"divisible": True}, "stations": {"channels": 1}},
]


def allowed_choices(env):
    env.action_space.seed(0)
    if hasattr(env, "action_masks"):
        return lambda _: env.action_space.sample(env.action_masks().astype(np.int8))
    return lambda _: env.action_space.sample()


@pytest.mark.parametrize("keys", NEW_KEYS)
@pytest.mark.parametrize("env_id", [FLIGHT, OFFLOAD])
def test_rewards_and_termsadd_up(env_id, keys):
    env = make("congested", env_id, **SHORT, **keys)
    episode = play(env, allowed_choices(env))
    assert all(seen in env.observation_space for seen in episode.observations)
    assert sum(episode.rewards) == pytest.approx(episode.metrics["objective"])
    assert episode.total("refused_") == episode.total("cpu_cuts") == 0
    if env.scenario.objective:
        terms, weights = [info["terms"] for info in episode.infos], env.scenario.objective.weights
        weighted = [sum(weights[name] * each[name] for name in each) for each in terms]
        assert episode.rewards == pytest.approx(weighted, abs=1e-9)
        for name in terms[0].keys() & episode.metrics.keys():
            assert sum(each[name] for each in terms) == pytest.approx(episode.metrics[name])


def test_offload_splits_by_the_objective_and_shows_it():
    env = make("uplink", OFFLOAD, record=True, objective={"mbit": 1}, time={"epochs": 10})
    shown = []

    def act(seen):
        choice = env.action_masks().nonzero()[0][-1]
        shown.extend([seen[choice - 5]] if choice >= 3 else [])
        return choice

    play(env, act)
    tasks = np.sort(env.record()["tasks"], order=["start_s", "device"])
    assert tasks["kept_share"][tasks["outcome"] == "offloaded"] == pytest.approx(shown)
    assert max(shown) > 0


def test_offload_pays_an_explicit_reward():
    env = make(EVERY_RULE, OFFLOAD, reward="service")
    episode = play(env, allowed_choices(env))
    assert sum(episode.rewards) == pytest.approx(episode.metrics["service_utility"])


def test_local_views_end_in_the_limits_and_own_rewardsadd_up():
    keys = ODD["every new rule"] | {"stations": {"xy_m": []}}
    env = parallel_env(agents="all", rewards="individual", **SHORT, **keys)
    policy, total = make_policy("greedy", env), 0.0
    env.reset(seed=0)
    while env.agents:
        action = policy(env.state())
        parts = [*action[:-8].reshape(30, -1), *action[-8:].reshape(4, 2)]
        seen, rewards, *_ = env.step(dict(zip(env.agents, parts, strict=True)))
        total, limits = total + sum(rewards.values()), env.state()[-8:]
        assert seen["device_7"][-8:].tolist() == limits.tolist()
        assert seen["uav_1"][36:].tolist() == limits[[1, 5]].tolist()
    assert total == pytest.approx(env.metrics()["objective"])


@pytest.mark.parametrize("env_id", [FLIGHT, OFFLOAD])
def test_an_agent_acts_the_same_as_a_policy(env_id):
    class Actor:
        def begin(self):
            pass

        def __call__(self, seen, mask):
            wave = np.sin(seen.sum() * np.arange(1, 9))
            return wave if mask is None else np.argmax(mask * (2 + wave))

    part, whole = make(EVERY_RULE, env_id), make(EVERY_RULE)
    masks = getattr(part, "action_masks", lambda: None)
    policy = TrainedPolicy(whole, Actor(), env_id, make_policy("tjcct", whole))
    assert play(whole, policy).metrics == play(part, lambda seen: Actor()(seen, masks())).metrics
