"""One extension in every form."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test

from hooked import Everything, hooked
from support import IDS, make, play, python
from uavmec_gym import Scenario, UniformInfo, parallel_env, parallel_vector_env
from uavmec_gym.policies import Greedy

SCENARIO = Scenario.load(
    "slotted",
    carry_over=True,
    time={"slot_s": 0.3, "slots_per_epoch": 3, "epochs": 6},
    devices={"count": 4},
    tasks={"arrival_prob": 0.6},
    stations={"xy_m": "auto"},
    extensions=[Everything(end_chance=0.1), "shared_band", "inertia"],
    objective={"radio_j": -3, "lifting": -0.1, "upkeep": -0.5},
)
WHOLE = Scenario.load(SCENARIO, extensions={"everything": {"end_chance": 0}})


def sampled(env, seed=0):
    env.action_space.seed(seed)
    return play(env, lambda _: env.action_space.sample(), seed)


@pytest.mark.parametrize("env_id", IDS)
def test_rewards_and_terms_add_up_wherever_an_episode_ends(env_id):
    env, lengths = make(SCENARIO, env_id), set()
    check_env(env, skip_render_check=True)
    for seed in range(12):
        episode = sampled(env, seed)
        assert all(seen in env.observation_space for seen in episode.observations)
        assert sum(episode.rewards) == pytest.approx(episode.metrics["objective"])
        for name in ("radio_j", "lifting", "upkeep", "mbit"):
            total = sum(info["terms"][name] for info in episode.infos)
            assert total == pytest.approx(episode.metrics[name], abs=1e-12)
        lengths.add(episode.metrics["upkeep"])
    assert min(lengths) < 3 < 10 < max(lengths)


@pytest.mark.parametrize(
    "mode", ["NextStep", "SameStep", pytest.param("Disabled", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("env_id", IDS)
def test_a_batch_equals_single_environments_whichever_have_ended(env_id, mode):
    native = gym.make_vec(env_id, 4, scenario=SCENARIO, autoreset_mode=mode)
    looped = gym.make_vec(env_id, 4, "sync", {"autoreset_mode": mode}, scenario=SCENARIO)
    np.testing.assert_array_equal(native.reset(seed=0)[0], looped.reset(seed=0)[0])
    native.action_space.seed(0)
    ends = 0
    for _ in range(40):
        actions = native.action_space.sample()
        (*ours, infos), (*theirs, expected) = native.step(actions), looped.step(actions)
        np.testing.assert_equal(ours, theirs)
        for key in {"terms", "metrics"} & expected.keys():
            np.testing.assert_equal(infos[key], expected[key])
        ends += ours[2].sum()
        if mode == "Disabled" and ours[2].any():
            seen = [
                each.reset(options={"reset_mask": ours[2].copy()})[0] for each in (native, looped)
            ]
            np.testing.assert_array_equal(*seen)
    assert ends > 4


def test_flight_has_the_uavs_controls_and_states():
    env, plain = make(WHOLE, IDS[1], record=True), make("slotted", IDS[1])
    env.reset(seed=0)
    seen = env.step([0, 0, 0, 0, -1, 1])[0]
    states = {name: values[-1] for name, values in env.record()["states"].items()}
    assert states["lift"].tolist() == [-3, 7]
    own = [
        states["tilt"],
        states["weather"],
        states["price"][1:],
        states["echo"][:, 1:],
        np.zeros(4),
    ]
    tail = seen[plain.observation_space.shape[0] :]
    assert tail == pytest.approx(np.concatenate([np.ravel(each) for each in own]), rel=1e-6)


class Thrifty(Greedy):
    def act(self, view):
        action = super().act(view)
        action[-6:] = -1
        return action


@pytest.mark.parametrize(("partner", "power", "lift"), [("tjcct", 0.9, 0), (Thrifty, 0.5, -3)])
def test_offload_shows_the_present_devices_states_and_leaves_controls(partner, power, lift):
    env = make(WHOLE, IDS[2], partner=partner, record=True, tasks={"arrival_prob": 1})
    episode = sampled(env)
    states = env.record()["states"]
    assert (set(states["power"][-1]), set(states["lift"][-1])) == ({power}, {lift})
    for step, seen in enumerate(episode.observations[:-1]):
        slot, i = divmod(step, 4)
        own = [states["spent_j"][slot, i] / 2, states["weather"][slot], *states["price"][slot]]
        assert seen[-8:] == pytest.approx([*own, *states["echo"][slot, i]], rel=1e-6)


@pytest.mark.parametrize("agents", ["all", "devices", "uavs"])
def test_each_agent_sets_its_own_controls(agents):
    env = parallel_env(WHOLE, agents=agents, record=True, partner=Thrifty)
    env.reset(seed=0)
    while env.agents:
        actions = {name: np.zeros(env.action_space(name).shape) for name in env.agents}
        for name in {"device_2", "uav_1"} & set(actions):
            actions[name][-1] = 1
        seen = env.step(actions)[0]
    states = {name: values[-1] for name, values in env.record()["states"].items()}
    assert states["power"].tolist() == ([0.5] * 4 if agents == "uavs" else [0.75, 0.75, 1, 0.75])
    assert states["lift"].tolist() == ([-3, -3] if agents == "devices" else [2, 7])
    if agents == "all":
        own = [
            *states["tilt"][1],
            states["weather"],
            states["price"][2],
            *states["echo"][:, 2],
            0,
            0,
        ]
        assert seen["uav_1"][-10:] == pytest.approx(own, rel=1e-6)
        assert seen["device_2"][-3:] == pytest.approx(states["echo"][2], rel=1e-6)
    parallel_api_test(parallel_env(SCENARIO, agents=agents), 30)


def test_a_term_goes_to_its_agent_and_the_worlds_is_shared():
    quiet = Scenario.load(WHOLE, tasks={"arrival_prob": 0})
    envs = parallel_vector_env(2, quiet, agents="all", rewards="individual")
    envs.reset(seed=0)
    actions = {kind: np.zeros(space.shape) for kind, space in envs.action_space.items()}
    actions["uavs"][:, 1, -1] = 1
    rewards = [envs.step(actions)[1] for _ in range(3)][-1]
    assert rewards["devices"] == pytest.approx(np.full((2, 4), -0.5 / 6))
    assert rewards["uavs"][0] == pytest.approx(np.array([-0.2, -0.7]) - 0.5 / 6)


def test_individual_rewards_add_up_in_a_batch_of_agents():
    envs = parallel_vector_env(
        3, SCENARIO, agents="all", rewards="individual", autoreset_mode="SameStep"
    )
    envs.reset(seed=0)
    envs.action_space.seed(0)
    totals, ends = np.zeros(3), 0
    for _ in range(30):
        _, rewards, ended, _, infos = envs.step(envs.action_space.sample())
        totals += rewards["devices"].sum(axis=1) + rewards["uavs"].sum(axis=1)
        if ended.any():
            assert totals[ended] == pytest.approx(
                infos["final_info"]["metrics"]["objective"][ended]
            )
            totals[ended], ends = 0, ends + 1
    assert ends > 2


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env, 5))])
@pytest.mark.parametrize("env_id", IDS)
def test_a_copy_goes_on_as_the_original_does(env_id, clone):
    env = make(WHOLE, env_id, record=True)
    env.reset(seed=0)
    env.action_space.seed(0)
    env.step(env.action_space.sample())
    twin = clone(env)
    for _ in range(4):
        action = env.action_space.sample()
        np.testing.assert_equal(env.step(action), twin.step(action))
    np.testing.assert_equal(env.record()["states"], twin.record()["states"])


def test_a_curriculum_may_change_parameters_and_add_terms():
    envs = gym.make_vec(IDS[0], 3, scenario=SCENARIO)
    envs.reset(seed=0)
    harder = Scenario.load(
        WHOLE, extensions=["blockage", "one_radio", hooked(toll=Everything.upkeep)]
    )
    envs.unwrapped.scenario = harder
    for _ in range(20):
        infos = envs.step(envs.action_space.sample())[4]
    assert "toll" in envs.unwrapped.metrics()
    assert "toll" in envs.step(envs.action_space.sample())[4].get("terms", infos.get("terms"))
    env = make(SCENARIO)
    env.reset(options={"extensions": {"everything": {"end_chance": 1}}})
    assert env.step(env.action_space.sample())[2]
    env.reset(options={"extensions": {"everything": {"end_chance": 0}}})
    assert not env.step(env.action_space.sample())[2]


def test_uniform_infos_have_the_terms():
    env = UniformInfo(gym.make(IDS[0], extensions=["fair_service"]))
    assert env.reset()[1]["terms"].keys() == env.step(env.action_space.sample())[4]["terms"].keys()


@pytest.mark.slow
def test_a_later_process_compiles_nothing_for_a_new_extension():
    sampled(make(SCENARIO))
    code = """
import gymnasium as gym, numba.core.event, uavmec_gym

class Novel(uavmec_gym.Extension):
    knob = uavmec_gym.Control("uav", 0, 9, 1)
    level = uavmec_gym.State("link", size=3, observed=True)
    wear = uavmec_gym.Term("server")

    def gain(self, world, gain):
        return gain * world.normal("x", "link") ** 2

env = gym.make("UAVMEC-v0", scenario="slotted", extensions=[Novel], objective={"wear": 1})
with numba.core.event.install_recorder("numba:compile") as recorder:
    env.reset()
    env.step(env.action_space.sample())
print(len(recorder.buffer))
"""
    done = python("-c", code)
    assert done.stdout.strip() == "0", done.stderr
