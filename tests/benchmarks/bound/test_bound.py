"""The bound as users see it: no play passes it, and it is near the best where that is known."""

import functools
import itertools
import math

import numpy as np
import pytest

from uavmec_gym import Scenario
from uavmec_gym._env.single import UAVMECEnv
from uavmec_gym._errors import InputError
from uavmec_gym.benchmarks._bound import menu, upper_bound
from uavmec_gym.policies import POLICY_NAMES, make_policy

slow = functools.partial(pytest.param, marks=pytest.mark.slow)
SEED = 1_000_000
REWARDS = ("system", "service")
ONE_STATION = {"uavs": {"count": 0}, "stations": {"cores": 2}}
ONE_UAV = {
    "stations": {"xy_m": []},
    "uavs": {"count": 1, "cores": 1, "max_speed_mps": 200},
}


def totals(name, scenario, seed):
    env = UAVMECEnv(scenario)
    policy = make_policy(name, env)
    observation, _ = env.reset(seed=seed)
    policy.reset(seed=seed)
    for _ in range(scenario.time.slots):
        observation, *_, info = env.step(policy(observation))
    return {reward: info["metrics"][f"{reward}_utility"] for reward in REWARDS}


def tiny(folder, rows, **keys):
    """Return three slots with two devices, and tasks given as `time_s,device` rows."""
    (folder / "devices.csv").write_text("id,x,y\n0,20,50\n1,90,60\n")
    (folder / "tasks.csv").write_text("\n".join(["time_s,device", *rows]))
    base = Scenario(
        area_m=[100, 100],
        time={"slots_per_epoch": 1, "epochs": 3},
        devices={"file": str(folder / "devices.csv"), "cpu_ghz": [3, 6]},
        tasks={"file": str(folder / "tasks.csv"), "size_mbit": [1, 3], "deadline_s": [0.4, 1.5]},
        **ONE_STATION,
    )
    return Scenario.load(base, **keys)


def device_rows(cpu_shares):
    """Return every choice of a device with one server: wait, drop, local, and each offer."""
    offers = [(0, 0, 1, 2 * cpu - 1, price) for cpu in cpu_shares for price in (-1, 1)]
    return [(0, 0, 0, 0, 0), (1, 0, 0, 0, 0), (0, 1, 0, 0, 0), *offers]


def best_total(env, rows, velocities):
    """Return the most reward that any sequence of these choices gets from the present slot on."""
    batch, slot = env._simulator.batch, env._slot
    queues = batch.devices["queue_length"][0]
    choices = [rows if waiting else rows[:1] for waiting in queues]
    is_last = slot + 1 == env.scenario.time.slots
    saved, best = [array.copy() for array in batch], -math.inf
    for parts in itertools.product(*choices, velocities[:1] if is_last else velocities):
        _, reward, _, _, info = env.step(np.concatenate(parts, dtype=np.float32))
        # A refused choice is the same as waiting, which is tried by itself.
        if not any(count for key, count in info.items() if key.startswith("refused")):
            best = max(best, reward + (0 if is_last else best_total(env, rows, velocities)))
        for array, before in zip(batch, saved, strict=True):
            array[...] = before
        env._slot = slot
    return best


def searched(scenario, seed, reward, cpu_shares):
    env = UAVMECEnv(scenario, reward=reward)
    env.reset(seed=seed)
    velocities = [(1, 0), (-1, 0)] if scenario.uavs.count else [()]
    return best_total(env, device_rows(cpu_shares), velocities)


@pytest.mark.parametrize("reward", REWARDS)
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"stations": {"cores": 1, "weight": 1}, "devices": {"weight": 1}},
        {"stations": {"weight": 0}, "capacitance": 0},
        slow(ONE_UAV),
    ],
    ids=["station", "weights of 1", "free service", "uav"],
)
def test_exhaustive_search_comes_near_the_bound_and_never_passes_it(tmp_path, keys, reward):
    scenario = tiny(tmp_path, ["0,0", "0,1", "0.1,1"], **keys)
    best = searched(scenario, SEED, reward, cpu_shares=(0.5, 1))
    assert 0 < best <= upper_bound(scenario, SEED, reward) < 1.2 * best


@pytest.mark.parametrize("reward", REWARDS)
@pytest.mark.parametrize("seed", [SEED, slow(SEED + 1), slow(SEED + 2)])
def test_the_bound_of_one_task_is_its_best_reward(tmp_path, seed, reward):
    # At this capacitance, energy makes the best CPU share less than the whole.
    scenario = tiny(tmp_path, ["0.1,0"], capacitance=2e-26, devices={"cpu_ghz": 0.1, "weight": 0.9})
    best = searched(scenario, seed, reward, cpu_shares=np.linspace(0.002, 1, 500))
    assert 0 < best <= upper_bound(scenario, seed, reward) < best + 0.005


COSTS = {"delay_s": -1, "device_energy_j": -0.01, "missed": -5}


@pytest.mark.parametrize(
    "keys",
    [
        {"objective": COSTS, "stations": {"channels": 1}},
        {"objective": COSTS, "tasks": {"divisible": True}},
        {"objective": {"mbit": 1, "delay_s": -1}, "stations": {"battery_kj": 0.1}},
        {"objective": {"server_energy_j": 1, "delay_s": 1}, "stations": {"battery_kj": 0.1}},
        {"objective": {"missed": 1, "service_utility": -1, "device_energy_j": 1}},
        {"objective": {"flight_energy_j": 1, "completed": 1}, **ONE_UAV},
        {"objective": {"flight_energy_j": -1, "completed": 1}, **ONE_UAV},
    ],
)
def test_exhaustive_search_never_passes_the_bound_of_an_objective(tmp_path, keys):
    scenario = Scenario.load(tiny(tmp_path, ["0.1,0", "0.1,1"], market=False), **keys)
    env, rows = UAVMECEnv(scenario), [row for row in device_rows((0.2, 1)) if row[-1] < 1]
    if scenario.tasks.divisible:
        rows = [(*row, kept) for row in rows for kept in ((-1, -0.5, 0) if row[2] else (-1,))]
    env.reset(seed=SEED)
    velocities = [(1, 0), (0, 0)] if scenario.uavs.count else [()]
    assert best_total(env, rows, velocities) <= upper_bound(scenario, SEED)


def test_a_named_utility_wins_over_the_objective():
    plain = Scenario(time={"epochs": 2})
    costed = Scenario.load(plain, objective=COSTS)
    assert upper_bound(costed, SEED) < 0
    assert upper_bound(costed, SEED, "system") == pytest.approx(upper_bound(plain, SEED), rel=0.02)


def test_tasks_that_contend_for_a_core_are_not_all_counted(tmp_path):
    keys = {"stations": {"cores": 1, "weight": 1}, "devices": {"cpu_ghz": 0.1, "weight": 1}}
    keys["tasks"] = {"size_mbit": 2, "cycles_per_bit": 1000, "deadline_s": 1}
    apart = [upper_bound(tiny(tmp_path, [row], **keys), SEED) for row in ("0.2,0", "0.2,1")]
    together = upper_bound(tiny(tmp_path, ["0.2,0", "0.2,1"], **keys), SEED)
    assert together == pytest.approx(max(apart), rel=0.02)


def test_a_device_runs_one_task_at_a_time(tmp_path):
    keys = {"stations": {"xy_m": []}, "tasks": {"size_mbit": 2, "cycles_per_bit": 1000}}
    scenario = tiny(tmp_path, ["0,0"] * 4, **keys)
    scenario = Scenario.load(scenario, tasks={"deadline_s": 1}, devices={"cpu_ghz": 4, "weight": 1})
    only_task = math.log(1 + 1 - 0.5) / math.log(1 + 1)  # it holds the CPU past the horizon
    assert only_task <= upper_bound(scenario, SEED) < 1.02 * only_task


def test_an_absent_device_can_still_offload_its_queue(tmp_path):
    scenario = tiny(tmp_path, ["0,0", "0,0"])
    (tmp_path / "gone.csv").write_text("time_s,id,x,y\n0,0,20,50\n0.05,0,20,50\n")
    keys = {"file": str(tmp_path / "gone.csv"), "cpu_ghz": 0.1, "weight": 1}
    scenario = Scenario.load(scenario, devices=keys)
    best = searched(scenario, SEED, "service", cpu_shares=(0.5, 1))
    assert 1 < best <= upper_bound(scenario, SEED, "service")  # one task is worth under 1


def random_scenario(rng):
    def pick(*options):
        return options[rng.integers(len(options))]

    def server():
        return {"weight": pick(0, 1, [0, 1], [0, 1]), "range_m": pick("unlimited", 120, 250)}

    return Scenario(
        area_m=[400, pick(50, 400)],
        max_price_per_ghz=pick(0.05, 1, 30),
        time={"slot_s": pick(0.05, 0.1, 1), "slots_per_epoch": pick(1, 8), "epochs": 5},
        devices={"count": pick(1, 6, 12), "weight": pick(0, 1, [0, 1], [0, 1])},
        tasks={"arrival_prob": pick(0.1, 0.4, 1)},
        stations={"xy_m": pick([], "auto", "auto"), "cores": pick(1, [2, 10]), **server()},
        uavs={"count": pick(0, 1, 3), "energy_kj": pick(0.5, 360), **server()},
    )


@pytest.mark.parametrize("seed", [SEED + n if n < 4 else slow(SEED + n) for n in range(16)])
def test_no_policy_passes_the_bound(seed):
    scenario = random_scenario(np.random.default_rng(seed))
    bounds = {reward: upper_bound(scenario, seed, reward) for reward in REWARDS}
    for name in POLICY_NAMES:
        for reward, total in totals(name, scenario, seed).items():
            assert total <= bounds[reward], (name, reward)


@pytest.mark.parametrize(("preset", "most"), [("paper", 1.25), slow("congested", 1.5)])
def test_the_bound_is_near_greedy(preset, most):
    greedy = totals("greedy", Scenario.load(preset), SEED)["system"]
    assert greedy < upper_bound(preset, SEED) < most * greedy


def test_a_short_menu_loosens_the_bound_but_keeps_it_true(monkeypatch):
    scenario = Scenario.load("congested", time={"epochs": 5})
    full = upper_bound(scenario, SEED)
    monkeypatch.setattr(menu, "_USUAL_STARTS", 1)
    assert totals("greedy", scenario, SEED)["system"] < full < upper_bound(scenario, SEED)


def test_the_bound_follows_from_the_seed():
    scenario = Scenario(time={"epochs": 2})
    first, again, other = (upper_bound(scenario, seed) for seed in (SEED, SEED, SEED + 1))
    assert first == again != other


def test_without_tasks_the_bound_is_zero():
    assert upper_bound(Scenario(time={"epochs": 2}, tasks={"arrival_prob": 0}), SEED) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("papr", 0), "paper"),
        (("paper", None), "needs a seed"),
        (("paper", -1), "seed must be"),
        (("paper", 0, "servce"), "Did you mean 'service'"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        upper_bound(*arguments)


def test_a_bound_past_the_memory_limit_is_refused():
    scenario = Scenario(time={"slots_per_epoch": 100_000}, tasks={"arrival_prob": 1e-6})
    with pytest.raises(InputError, match=r"the upper bound would need .* GiB"):
        upper_bound(scenario, SEED)
