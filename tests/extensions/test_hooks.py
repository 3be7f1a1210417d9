"""What each hook sees and does, on cases worked by hand."""

import numpy as np
import pytest

from flat import delays, one_station, send, step
from hooked import Everything, hooked
from support import hostile, idle, make, play
from uavmec_gym import DROP, LOCAL, WAIT, Control, InputError, Scenario, State, Term
from uavmec_gym._core.records import METRIC_NAMES
from uavmec_gym._hooks.extension import HOOKS
from uavmec_gym.policies import POLICY_NAMES, make_policy


def test_hooks_run_in_order_and_six_of_them_twice():
    calls = []

    def spy(hook):
        def note(world, *value):
            calls.append((hook, world.slot.item(), world.choice[0, 0].item()))
            return value[0] if value else world.slot < 0 if hook == "is_over" else None

        return note

    env, seen = one_station(extensions=[hooked(**{hook: spy(hook) for hook in HOOKS})])
    step(env, seen, local=[0])
    acting = [(hook, 0, LOCAL) for hook in HOOKS[6:]]
    assert calls == [(h, 0, WAIT) for h in HOOKS[:12]] + acting + [
        (h, 1, WAIT) for h in HOOKS[1:12]
    ]


def test_a_hook_that_ignores_the_action_runs_once_in_a_slot():
    slots = []
    counting = hooked(gain=lambda world, gain: slots.append(world.slot.item()) or gain)
    env, seen = one_station(extensions=[counting])
    step(env, seen)
    assert slots == [0, 1]


def test_extensions_take_turns_and_values_start_again():
    halving = hooked("Halving", power_w=lambda _, watts: watts / 2)
    adding = hooked("Adding", power_w=lambda world, _: world.devices["power_w"] + 0.25)
    for extensions, watts in (([halving, adding], 0.3), ([adding, halving], 0.175)):
        env, seen = one_station(extensions=extensions)
        seen, _ = step(env, seen, offload=send(0))
        assert env.view(seen).devices["power_w"] == pytest.approx([watts] * 3)
        assert delays(env)[0] == pytest.approx(1 / np.log2(1 + watts / 0.1) + 0.3)
        assert env.record()["devices"]["power_w"] == pytest.approx([0.1] * 3)


def test_an_extra_delay_is_whole_holds_the_core_but_no_channel_and_costs_nothing():
    slow = hooked(extra_delay_s=lambda _, delay: delay + 2)
    env, seen = one_station(extensions=[slow], tasks={"divisible": True}, stations={"channels": 1})
    assert env.view(seen).upload_s[0, 0] == pytest.approx(3)
    seen, _ = step(env, seen, offload=send(0), keep={0: 0.5})
    assert env.view(seen).servers[["idle_cores", "idle_channels"]].tolist() == [(0, 1)]
    task = env.record()["tasks"][["upload_s", "extra_delay_s", "finish_s"]][0]
    assert task.tolist() == pytest.approx((0.5, 2, 0.5 + 0.15 + 2))
    assert env.metrics()["device_energy_j"] == pytest.approx(1.5 + 0.05)


def test_a_smaller_size_runs_and_the_rest_is_no_miss():
    env, seen = one_station(extensions=[hooked(size_mbit=lambda _, size: size / 4)])
    info = env.step(env.view(seen).action(local=[0], offload=send(1)))[4]
    assert delays(env)[:2] == pytest.approx([0.75, 0.25 + 0.075])
    assert (info["terms"]["mbit"], info["terms"]["missed"]) == (0.5, 0)
    assert env.record()["tasks"]["size_mbit"][:3].tolist() == [0.25, 0.25, 1]


def test_running_tasks_keep_their_cpu_through_an_outage():
    def server_ghz(world, ghz):
        return ghz * np.array([1, 0, 0.5, 1, 1])[world.slot, None]

    env, seen = one_station(extensions=[hooked(server_ghz=server_ghz)], stations={"cores": 2})
    seen, _ = step(env, seen, offload=send(0, ghz=1.0))  # holds 1 GHz for 4 s
    free_ghz = []
    for _ in range(3):
        free_ghz.append(env.view(seen).servers[["cpu_ghz", "free_ghz"]].item())
        seen, refused = step(env, seen, offload=send(1) if len(free_ghz) == 1 else {})
        assert refused == ({"refused_no_cpu": 1} if len(free_ghz) == 1 else {})
    assert np.array(free_ghz) == pytest.approx(np.array([(0, 0), (5, 4), (10, 9)]))
    assert env.metrics()["expired"] == 0


def test_spare_energy_carries_over_where_there_is_a_battery():
    charging = hooked(spare_kj=lambda _, spare: np.minimum(spare + 0.5, 30))
    env = make(extensions=[charging], stations={"battery_kj": 1}, time={"epochs": 1})
    servers = env.view(play(env, idle(env)).observations[3]).servers
    assert servers["spare_kj"].tolist() == [3] + [np.inf] * 4
    with pytest.raises(InputError, match="no server has a battery"):
        make(extensions=[charging]).reset()


def test_arrivals_may_bring_a_task_in_every_slot():
    def arrivals(world, tasks):
        tasks["size_mbit"] = 1 + world.slot[:, None]
        tasks["deadline_s"] = 5
        return tasks

    env = make(
        extensions=[hooked(arrivals=arrivals)],
        tasks={"arrival_prob": 0},
        record=True,
        time={"epochs": 5},
    )
    assert play(env, idle(env)).metrics["generated"] == 50 * 30
    tasks = env.record()["tasks"]
    assert tasks["size_mbit"] == pytest.approx(1 + tasks["arrival_s"] * 10)
    assert len(set(tasks["gigacycles"] / tasks["size_mbit"])) == 1500


@pytest.mark.parametrize("has_file", [False, True])
def test_positions_are_set_at_the_start_and_after_each_epoch(has_file, tmp_path):
    (tmp_path / "devices.csv").write_text("id,x,y\n0,20,50\n")
    devices = {"file": tmp_path / "devices.csv"} if has_file else {"count": 1}
    walking = hooked(device_xy_m=lambda world, xy: xy * 0 + world.slot[:, None, None])
    env = make(extensions=[walking], devices=devices, area_m=[1000, 1000], time={"epochs": 2})
    east_m = [env.view(seen).devices["x_m"].item() for seen in play(env, idle(env)).observations]
    assert east_m == [0] * 10 + [10] * 10 + [20]


def test_cpu_share_and_velocity_are_what_the_rules_get():
    fixed = hooked(
        cpu_share=lambda _, share: share * 0 + 0.125,
        velocity_mps=lambda _, velocity: velocity * 0 + [300, 400],
    )
    env = make("slotted", extensions=[fixed], record=True)
    play(env, make_policy("nearest", env))
    tasks, path = env.record()["tasks"], env.record()["uav_xy_m"]
    assert set(tasks["cpu_ghz"][tasks["outcome"] == "offloaded"]) == {1.25}
    assert path[1] - path[0] == pytest.approx(np.array([[12, 16]] * 2))


def test_an_early_end_misses_what_waits_and_rates_go_by_the_time_played():
    env, _ = one_station(extensions=[hooked(is_over=lambda world: world.slot == 1)])
    episode = play(env, lambda seen: env.view(seen).action(local=[0]))
    assert (len(episode.rewards), env.view(episode.observations[-1]).slots_left) == (2, 0)
    assert [episode.metrics[name] for name in ("generated", "waiting")] == [6, 5]
    assert episode.metrics["processing_rate_ghz"] == 3 / 2
    assert sum(episode.rewards) == episode.metrics["objective"] == -3 - 5 * 9
    assert len(play(env, idle(env)).rewards) == 2


@pytest.mark.parametrize(
    ("must_run", "places"), [(False, [1, DROP, WAIT, LOCAL]), (True, [1, 1, LOCAL, LOCAL])]
)
def test_a_choice_is_the_best_place_in_range_that_is_allowed(must_run, places):
    seen = []
    spy = hooked(
        after_slot=lambda world: seen.extend([world.choice[0].copy(), world.kept_share[0].copy()])
    )
    env = make(
        "slotted",
        extensions=[spy],
        devices={"count": 4},
        tasks={"must_run": must_run},
        stations={"xy_m": "auto", "range_m": 0},
        uavs={"count": 1, "range_m": "unlimited"},
    )
    env.reset(seed=0)
    rows = [(0, 0, 1, 0.5, 0), (1, 0, 0, 0.5, 0), (0, 0, 1, 0, 0), (0, 0, 0, 1, 1)]
    env.step([*(x for *scores, keep in rows for x in (*scores, 0, 0, keep)), 0, 0])
    assert seen[0].tolist() == places
    assert seen[1].tolist() == [{LOCAL: 1, 1: 0.5}.get(place, 0) for place in places]


@pytest.mark.parametrize("preset", ["congested", "uplink"])
def test_after_slot_sees_what_started_and_terms_that_add_up(preset):
    started, terms = [], []
    spy = hooked(
        after_slot=lambda w: started.append(w.started[0].copy()) or terms.append(w.terms.copy())
    )
    env = make(preset, extensions=[spy], record=True, time={"epochs": 8})
    metrics = play(env, hostile(env, np.random.default_rng(0))).metrics
    started, terms, tasks = np.array(started), np.concatenate(terms), env.record()["tasks"]
    for name in set(terms.dtype.names) & set(metrics):
        assert terms[name].sum() == pytest.approx(metrics[name])
    assert terms["missed"].sum() == metrics["generated"] - metrics["completed"]
    assert np.sum(started["place"] == DROP) == metrics["dropped"]
    ran = tasks[np.isfinite(tasks["start_s"])]
    own = started[np.rint(ran["start_s"] * 10).astype(int), ran["device"]]
    assert own["place"].tolist() == ran["server"].tolist()
    for name in ("size_mbit", "gigacycles", "kept_share", "cpu_ghz", "upload_s"):
        assert own[name].tolist() == ran[name].tolist()
    for name in ("delay_s", "device_energy_j", "server_energy_j"):
        assert started[name].sum(axis=1) == pytest.approx(terms[name])


def test_controls_hold_until_they_are_read():
    env = make(extensions=[Everything(end_chance=0)], record=True, time={"epochs": 1})
    observation, _ = env.reset(seed=0)
    assert env.action_space.shape == (278 + 30 + 4,)
    action = env.view(observation).action(controls={"lift": [-3, 2, 7, 7], "power": 0.5})
    assert action[-5:].tolist() == [-1, -1, 0, 1, 1]
    play(env, lambda _: action)
    states, heights_m = env.record()["states"], env.record()["uav_height_m"]
    assert states["power"][:, 0].tolist() == [0.9] + [0.5] * 10
    assert states["lift"][:, 0].tolist() == [0] * 10 + [-3]
    assert heights_m[-2:].tolist() == [[100] * 4, [97, 102, 107, 107]]


@pytest.mark.parametrize("name", POLICY_NAMES)
def test_built_in_policies_leave_controls_at_their_defaults(name):
    env = make("slotted", extensions=[Everything(end_chance=0)], record=True, time={"epochs": 3})
    policy = make_policy(name, env)
    episode = play(env, policy)
    assert set(env.record()["states"]["power"].flat) == {0.9}
    assert not env.record()["states"]["lift"].any()
    batched = policy.predict(np.array(episode.observations[:2]))[0]
    assert (batched[:, -12:] == episode.actions[0][-12:]).all()


def test_observed_states_end_the_observation_and_may_be_negative():
    env = make("slotted", extensions=[Everything(end_chance=0)], record=True)
    last = play(env, make_policy("greedy", env)).observations[-1]
    states, view = env.record()["states"], env.view(last)
    assert list(view.state) == ["spent_j", "tilt", "weather", "price", "echo"]
    for name, values in view.state.items():
        assert values == pytest.approx(states[name][-1], rel=1e-6)
    assert last[-37:-27] == pytest.approx(states["spent_j"][-1] / 2)
    assert view.state["weather"] < 0
    assert last in env.observation_space
    with pytest.raises(InputError, match="unknown observed state 'secret'"):
        view.state["secret"]


@pytest.mark.parametrize(("reward", "paid"), [(None, -2), ("gain", -2), ("service", 0)])
def test_a_term_is_in_the_info_the_reward_and_the_metrics(reward, paid):
    keys = {"time": {"epochs": 5}, "reward": reward}
    plain = play(env := make("slotted", **keys), idle(env))
    env = make("slotted", extensions=[Everything(end_chance=0)], objective={"upkeep": -2}, **keys)
    episode = play(env, lambda seen: env.view(seen).action())
    assert np.subtract(episode.rewards, plain.rewards) == pytest.approx([paid] * 5)
    assert [info["terms"]["upkeep"] for info in episode.infos] == [1] * 5
    assert list(episode.metrics) == [*METRIC_NAMES, "radio_j", "lifting", "upkeep"]
    assert episode.metrics["objective"] == pytest.approx(plain.metrics["objective"] - 10)
    assert episode.total("reward_") == pytest.approx(sum(episode.rewards))


def test_a_term_needs_no_objective_and_is_zeroed_in_each_slot():
    def after_slot(world):
        world["odd"][world.slot % 2 == 1] += 1

    env = make(extensions=[hooked(odd=Term("server"), after_slot=after_slot)], time={"epochs": 1})
    assert [info["terms"]["odd"] for info in play(env, idle(env)).infos] == [0, 5] * 5


def draws_of(name, others=(), seed=0, act=idle):
    drawn = []

    def after_slot(world):
        drawn.append(
            [world.uniform("a", "link"), world.uniform("b", "link"), world.normal("a", "link")]
        )

    env = make(extensions=[*others, hooked(name, after_slot=after_slot)], time={"epochs": 5})
    play(env, act(env), seed)
    return np.moveaxis(drawn, 1, 0).reshape(3, -1)


def test_draws_are_keyed_by_seed_slot_extension_and_name():
    first = draws_of("One")
    busy = draws_of("One", ["blockage"], act=lambda env: hostile(env, np.random.default_rng(0)))
    np.testing.assert_array_equal(first, busy)
    rows = np.vstack([first, draws_of("Two"), draws_of("One", seed=1), np.roll(first, 150, axis=1)])
    assert np.abs(np.corrcoef(rows) - np.eye(12)).max() < 0.05
    assert first.mean(axis=1) == pytest.approx([0.5, 0.5, 0], abs=0.03)
    assert first.var(axis=1) == pytest.approx([1 / 12, 1 / 12, 1], rel=0.05)


def write(name):
    return lambda world, *value: world[name].__setitem__(..., 1) or (value[0] if value else None)


@pytest.mark.parametrize(
    ("hook", "function", "message"),
    [
        ("gain", lambda _, gain: gain[0], r"shape \(10, 2\), not \(1, 10, 2\)"),
        ("gain", lambda _, gain: None, "must return it"),
        ("gain", lambda _, gain: gain + 1j, "not an array of real numbers"),
        ("gain", lambda _, gain: gain - 1, "values must be from 0"),
        ("gain", lambda world, _: world.rate_mbps, "known only from the hook rate_mbps on"),
        ("gain", write("level"), "may write no state"),
        ("gain", lambda world, _: world["levle"], "Did you mean 'level'"),
        ("gain", lambda world, _: world.uniform("a", "links"), "Did you mean 'link'"),
        ("server_ghz", lambda _, ghz: ghz + 1, "above the 10.0 it got"),
        ("device_ghz", lambda _, ghz: ghz * 2, "above the 1.0 it got"),
        ("size_mbit", lambda _, size: size * 0, "must be above 0"),
        ("device_xy_m", lambda _, xy: xy + 400, "must be from 0 to 400"),
        ("arrivals", lambda _, tasks: tasks["size_mbit"], "not records of size_mbit"),
        ("arrivals", lambda _, t: np.full(t.shape, np.array((1, 1, 2), t.dtype)), "deadline_s = 2"),
        ("height_m", write("cost"), "in after_slot its own terms"),
        ("after_slot", write("knob"), "only its own states"),
        ("after_slot", write("battery_j"), "only its own states"),
        ("after_slot", lambda world: world.devices["x_m"].fill(0), "only its own states"),
        ("after_slot", lambda world: world.slot, "which nothing reads"),
        ("is_over", lambda world: False, r"shape \(\), not \(1,\)"),
        ("is_over", lambda world: world.slot + 0.5, "not an array of booleans"),
    ],
)
def test_a_mistake_names_the_extension_and_the_hook(hook, function, message):
    declared = {"level": State("world"), "cost": Term(), "knob": Control("device", 0, 1, 0)}
    env = make(
        "slotted", extensions=["device_battery", hooked("Mine", **declared, **{hook: function})]
    )
    with pytest.raises(InputError, match=f"^extension 'mine', hook {hook}: .*{message}"):
        play(env, idle(env))


def test_a_hooks_own_error_is_raised_as_it_is():
    with pytest.raises(ZeroDivisionError) as caught:
        make(extensions=[hooked(begin=lambda _: 1 / 0)]).reset()
    assert caught.value.__notes__ == ["in extension 'hooked', hook begin"]


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        ({"powr": 1}, "Did you mean 'power'"),
        ({"power": 2}, "from 0.5 to 1"),
        ({"power": np.nan}, "from 0.5 to 1"),
        ({"power": [1, 1]}, "one number or 10"),
        ({"power": "1"}, "one number or 10"),
    ],
)
def test_bad_controls(controls, message):
    env = make(Scenario.load("slotted", extensions=[Everything]))
    with pytest.raises(InputError, match=message):
        env.view(env.reset()[0]).action(controls=controls)


def test_nan_in_a_control_is_named_and_changes_nothing():
    env = make("slotted", extensions=[Everything(end_chance=0)])
    action = env.view(env.reset()[0]).action()
    with pytest.raises(InputError, match=r"\(uav 1, lift\) is nan"):
        env.step(np.append(action[:-1], np.nan))
    assert env.view(env.step(action)[0]).slot == 1
