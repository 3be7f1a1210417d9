"""A fork keeps the present, and has a future of its own by the same law."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded

import uavmec_gym
from hooked import Everything, hooked, with_shipped
from support import hostile, make, random_scenario
from uavmec_gym import InputError, State

# Nothing is drawn after the start.
CERTAIN = {
    "devices": {"speed_sigma_mps": 0, "mean_speed_mps": 3},
    "tasks": {"arrival_prob": 1, "size_mbit": 2, "cycles_per_bit": 700, "deadline_s": 3},
    "channel": {"fading": False},
    "time": {"epochs": 4},
}


def advanced(env, slots, seed=0):
    """Play some slots, and return the observation and a policy."""
    policy, (observation, _) = hostile(env, np.random.default_rng(seed)), env.reset(seed=seed)
    for _ in range(slots):
        observation = env.step(policy(observation))[0]
    return observation, policy


def idled(envs, steps):
    """Return (steps, environments, size) observations."""
    return np.array([envs.step(np.zeros(envs.action_space.shape))[0] for _ in range(steps)])


def check_present(scenario, seed):
    """Fork at every slot of an episode, beside a twin that is never forked."""
    env, twin = make(scenario), make(scenario)
    (observation, policy), _ = advanced(env, 0, seed), twin.reset(seed=seed)
    for _ in range(8):
        fork, action = env.fork(seed, 2), policy(observation)
        np.testing.assert_array_equal(fork.observe(), [observation] * 2)
        np.testing.assert_equal({k: v[1] for k, v in fork.metrics().items()}, env.metrics())
        _, _, ended, _, infos = fork.step([action] * 2)
        observation, _, terminated, _, info = result = env.step(action)
        np.testing.assert_equal(result, twin.step(action))
        assert ended.tolist() == [terminated] * 2
        for key in info.keys() - {"metrics", "terms", "reward_other_terms"}:
            assert infos[key].tolist() == [info[key]] * 2
        for key in info.get("terms", {}).keys() - {"missed"}:  # new tasks may expire at once
            assert infos["terms"][key].tolist() == [info["terms"][key]] * 2
        if terminated:
            break


@pytest.mark.parametrize(
    "seeds", [range(8), pytest.param(range(8, 100), marks=pytest.mark.slow)], ids=str
)
def test_the_present_slot_is_kept_and_the_episode_untouched(seeds):
    for seed in seeds:
        scenario = random_scenario(rng := np.random.default_rng(seed))
        check_present(with_shipped(scenario, rng) if seed % 2 else scenario, seed)


def test_extensions_keep_this_slots_draws():
    keys = {"extensions": [Everything, "blockage"], "objective": {"radio_j": -1}}
    check_present(make("slotted", **keys).scenario, 3)
    env = make("slotted", **keys)
    observation, policy = advanced(env, 2, seed=3)
    fork, action = env.fork(1, 2).fork(2, 2, index=1), policy(observation)
    real, forked = env.view(env.step(action)[0]), fork.view(fork.step([action] * 2)[0][1])
    np.testing.assert_equal(dict(forked.state), dict(real.state))
    real, forked = env.view(env.step(action)[0]), list(map(fork.view, fork.step([action] * 2)[0]))
    assert len({view.state["echo"].tobytes() for view in (real, *forked)}) == 3


@pytest.mark.parametrize(
    "keys",
    [
        {"uavs": {"battery_kj": 30, "channels": 2}, "time": {"epochs": 40, "slots_per_epoch": 1}},
        {"market": False, "stations": {"queue": True, "cores": 1}, "reward": "service"},
        {"extensions": ["altitude", "inertia", "fair_service", "power_control", "one_radio"]},
    ],
    ids=["batteries", "queues", "extensions"],
)
def test_without_chance_a_fork_plays_the_real_episode_to_its_end(keys):
    env = make("endurance", record=True, **CERTAIN | keys)
    observation, policy = advanced(env, 15)
    fork, terminated = env.fork(9), False
    while not terminated:
        observation, reward, terminated, _, _ = env.step(action := policy(observation))
        observations, rewards, ended, _, _ = fork.step([action])
        np.testing.assert_array_equal(observations[0], observation)
        assert (rewards[0], ended[0]) == (reward, terminated)
    np.testing.assert_equal({k: v[0] for k, v in fork.metrics().items()}, env.metrics())


@pytest.mark.parametrize("extensions", [[], ["blockage"]], ids=str)
@pytest.mark.parametrize("slots", [0, 3])
def test_every_future_differs_and_repeats_for_its_seed(slots, extensions):
    env = make("slotted", uavs={"range_m": "unlimited"}, extensions=extensions)
    advanced(env, slots, seed=5)
    fork, again, listed = env.fork(5, 3), env.fork(6, 2), env.fork([7, 7], 2)
    nested = fork.fork(5, index=0)
    futures, real = idled(fork, 3), idled(copy.deepcopy(env), 3)
    np.testing.assert_array_equal(idled(pickle.loads(pickle.dumps(again)), 3), futures[:, 1:])
    np.testing.assert_array_equal(idled(listed, 3), futures[:, [2, 2]])
    views = [env.view(o) for o in (*futures[0], real[0], idled(nested, 1)[0, 0])]
    for values in zip(
        *((v.devices["x_m"], v.devices["size_mbit"], v.upload_s[:, 0]) for v in views), strict=True
    ):
        assert (np.diff(np.sort(values, axis=0), axis=0) > 0).all()


@pytest.mark.parametrize("extensions", [[], [hooked(arrivals=lambda world, tasks: tasks)]])
def test_arrivals_are_drawn_again_at_their_rate(extensions):
    tasks = {"arrival_prob": 0.1, "deadline_s": "unlimited"}
    env = make(devices={"count": 20}, tasks=tasks, uavs={"count": 0}, extensions=extensions)
    observation, _ = advanced(env, 4)
    lengths = [env.view(observation).devices["queue_length"]]
    assert 0 < (lengths[0] > 0).sum() < 20
    fork = env.fork(0, 400)
    for _ in range(6):
        fork.step(np.zeros(fork.action_space.shape, np.float32))
        lengths.append(4 * fork.observe()[:, 3 + 7 : 3 + 12 * 20 : 12])
    arrivals = np.diff(np.broadcast_arrays(*lengths), axis=0)  # (slots, worlds, devices)
    assert arrivals.mean(axis=(1, 2)) == pytest.approx([0.1] * 6, abs=0.012)
    assert arrivals.mean(axis=(0, 1)) == pytest.approx([0.1] * 20, abs=0.022)


@pytest.mark.parametrize("slots", [0, 2])
def test_the_next_move_has_its_law_and_tells_nothing_of_the_real_one(slots):
    devices = {"count": 200, "hotspots": 0, "speed_memory": 0.6, "mean_speed_mps": 0}
    env = make("slotted", area_m=[5000, 5000], devices=devices, uavs={"count": 0})
    env.reset(seed=0)
    past = [env.reset(seed=0)[0], *idled(env, slots)]
    moves = idled(env.fork(0, 100).fork(0, 100, index=3), 1)[0] - past[-1]
    last = past[-1] - past[-2] if slots else 0 * past[-1]
    noise_m = 1024 * (moves - 0.6 * last)[:, 3 : 3 + 12 * 200 : 12]
    assert noise_m.std(axis=0).mean() == pytest.approx(0.8 if slots else 1, rel=0.03)
    assert np.abs(noise_m.mean(axis=0)).mean() < 0.1


def test_later_episodes_repeat_and_are_not_the_real_ones():
    env = make("slotted", time={"epochs": 2})
    env.reset(seed=4)
    fork = env.fork(4)
    assert fork.np_random_seed != 4
    later = idled(fork, 4)
    np.testing.assert_array_equal(later, idled(env.fork(4), 4))
    assert fork.view(later[2, 0]).slot == 0
    for real in (env.reset(seed=4)[0], env.reset()[0]):
        assert not np.array_equal(later[2, 0], real)


def test_a_reset_of_a_fork_is_an_ordinary_one():
    env = make("slotted", extensions=["blockage"])
    first, _ = env.reset(seed=4)
    fork = env.fork(0)
    np.testing.assert_array_equal(fork.reset(seed=4)[0][0], first)
    np.testing.assert_array_equal(idled(fork, 2)[:, 0], idled(env, 2))


def test_files_that_hold_the_future_are_refused(tmp_path):
    def begun(group, text):
        (path := tmp_path / f"{group}{len(text)}.csv").write_text(text)
        env = make(
            area_m=[500, 500], time={"epochs": 2}, uavs={"count": 0}, **{group: {"file": path}}
        )
        env.reset(seed=0)
        return env

    for group in ("devices", "stations"):
        idled(begun(group, "x_m,y_m\n10,20\n300,400\n").fork(0), 20)
    tracks = "id,time_s,x_m,y_m\na,0,10,20\na,1,15,20\na,2,20,20\n"
    for group, text in {"devices": tracks, "tasks": "time_s\n0\n1\n1.9\n"}.items():
        with pytest.raises(InputError, match=f"{group}.file holds the future"):
            begun(group, text).fork(0)


def test_a_fork_needs_a_running_episode_and_good_arguments():
    def fail(world):
        raise ZeroDivisionError

    env, broken = make("slotted", time={"epochs": 1}), make(extensions=[hooked(after_slot=fail)])
    with pytest.raises(ResetNeeded):
        env.fork(0)
    env.reset(seed=0)
    for arguments in ((-1,), (0.5,), (0, 0), ([1, 2], 3)):
        with pytest.raises(InputError, match=r"seed|num_envs"):
            env.fork(*arguments)
    assert not np.array_equal(*idled(env.fork(None, 2), 1)[0])
    idled(env, 1), broken.reset(seed=0)
    with pytest.raises(ZeroDivisionError):
        idled(broken, 1)
    for each in (env, broken):
        with pytest.raises(ResetNeeded):
            each.fork(0)


def test_other_forms_give_a_batch_of_the_whole_problem_or_an_error():
    counter = type("Counter", (uavmec_gym.Extension,), {"seen": State("world", observed=True)})
    flight = make(env_id="UAVMEC-Flight-v0", partner="ls", extensions=[counter])
    agents = uavmec_gym.parallel_env(partner="ls")
    flight.reset(seed=0), agents.reset(seed=0)
    assert flight.fork(0).view(flight.fork(0).observe()[0]).slot == 9
    np.testing.assert_array_equal(agents.fork(0).observe()[0], agents.state())
    flights = gym.make_vec("UAVMEC-Flight-v0", 2, partner="ls", extensions=[counter])
    flights.reset(seed=[1, 0])
    np.testing.assert_array_equal(idled(flights.envs[1].fork(3), 2), idled(flight.fork(3), 2))
    for offload in (gym.make, gym.make_vec):
        with pytest.raises(InputError, match="middle of a slot"):
            offload("UAVMEC-Offload-v0", partner="ls").unwrapped.fork(0)


def test_a_batch_forks_the_environment_that_is_named():
    envs, env = gym.make_vec("UAVMEC-v0", 3, scenario="slotted"), make("slotted")
    with pytest.raises(ResetNeeded):
        envs.fork(0, index=0)
    envs.reset(seed=0), env.reset(seed=2)
    envs.scenario = make("slotted", tasks={"size_mbit": 0.1}).scenario
    envs.reset(options={"reset_mask": np.array([True, False, False])})
    np.testing.assert_array_equal(idled(envs.fork(1, index=2), 2), idled(env.fork(1), 2))
    assert env.scenario == envs.fork(1, index=2).scenario != envs.scenario
    for index in (None, 3, -1):
        with pytest.raises(InputError, match="index"):
            envs.fork(0, index=index)
