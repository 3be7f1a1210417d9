"""`examples/problems/`: one slot's delay and energy, by each source's formulas and constants.

Only draws, such as sizes and positions, come from our record. The rest is in the source's units.
"""

from functools import partial
from math import atan2, ceil, degrees, dist, exp, hypot, log2, pi, sqrt

import numpy as np
import pytest

from support import make

approx = partial(pytest.approx, rel=1e-5)  # an action is float32


def start(scenario, seed=0):
    env = make(scenario, record=True)
    return env, env.view(env.reset(seed=seed)[0])


def test_edge_queues(problem):
    env, view = start(problem("edge_queues"))
    here, away = view.devices["queue_length"].nonzero()[0][:2]
    reward = env.step(view.action(local=[here], offload={away: (3, 0, 0)}))[1]
    local, sent = env.record()["tasks"][:2]
    # In the source's units: megabits a slot, from gigacycles a slot and gigacycles a megabit.
    local_slots = local["size_mbit"] / (2.5 * 0.1 / 0.297)
    sent_slots = sent["size_mbit"] / (14 * 0.1) + sent["size_mbit"] / (41.8 * 0.1 / 0.297)
    assert (local["finish_s"], sent["finish_s"]) == pytest.approx(
        (local_slots / 10, sent_slots / 10)
    )
    assert reward == pytest.approx(-local_slots - sent_slots)


def test_edge_queues_send_one_task_at_a_time(problem):
    env, view = start(problem("edge_queues", tasks={"arrival_prob": 1}))
    for _ in range(6):
        env.step(view.action(offload={0: (0, 0, 0)}))
    tasks = env.record()["tasks"]
    first, second = tasks[tasks["device"] == 0][:2]
    assert second["start_s"] == pytest.approx(ceil(first["size_mbit"] / (14 * 0.1)) / 10)


def test_moving_vehicles(problem):
    def bps(watts, metres):
        return 5e6 * log2(1 + watts * 1e-5 / metres**2 / 1e-9)

    # At the source's speeds, handovers are rare.
    env, view = start(problem("moving_vehicles", devices={"mean_speed_mps": [10, 300]}))
    for _ in range(100):
        nearest = view.upload_s.argmin(axis=1)
        action = view.action(offload={i: (j, 1, 0) for i, j in enumerate(nearest)})
        view = env.view(env.step(action)[0])
    record, seen = env.record(), set()
    uavs, cycles_left = record["uav_xy_m"][0], np.full((100, 4), 5e9)
    for task in record["tasks"]:
        slot, bits = round(task["arrival_s"]), 1e6 * task["size_mbit"]
        here, ahead = record["device_xy_m"][slot : slot + 2, task["device"]]
        j = min(range(4), key=lambda j: dist(here, uavs[j]))
        covering = [k for k in range(4) if abs(ahead - uavs[k]).max() <= 300]
        if bits <= 0.5e6:
            case, delay = "small", bits * 1000 / 0.8e6
        elif dist(here, uavs[j]) > 300 or not covering or cycles_left[slot, j] < 1:
            case, delay = "lost", np.nan
        else:
            given = min(bits * 1000, cycles_left[slot, j])
            metres = hypot(dist(here, uavs[j]), 60)
            case = "whole" if given == bits * 1000 else "cut"
            delay = bits / bps(1, metres) + bits * 1000 / given + 1e5 / bps(5, metres)
            if j not in covering:
                case, delay = "handed over", delay + 1e5 / bps(5, dist(uavs[j], uavs[covering[0]]))
            delay = delay if delay < 1000 else np.nan
            cycles_left[slot, j] -= given * (delay < 1000)
        assert task["finish_s"] - slot == approx(delay, nan_ok=True), case
        seen.add(case)
    assert seen == {"small", "lost", "whole", "cut", "handed over"}


def test_moving_vehicles_inertia(problem):
    env, view = start(problem("moving_vehicles"))
    for velocity in ([5, 0], [0, -4]):
        env.step(view.action(velocity_mps=[velocity] * 4))
    moves = np.diff(env.record()["uav_xy_m"][:, 0], axis=0)
    assert moves == approx(np.array([[0.3 * 5, 0], [0.7 * 0.3 * 5, 0.3 * -4]]))


@pytest.mark.parametrize(("chance", "noise_w"), [(0, 1e-13), (1, 1e-11)])
@pytest.mark.parametrize("ratio", [0.5, 0.95])  # the device is last, and then the UAV
def test_one_job(problem, chance, noise_w, ratio):
    env, view = start(problem("one_job", also={"blockage": {"chance": chance}}))
    action = view.action(
        offload={2: (0, 0, 0)}, keep={2: 1 - ratio}, controls={"turn": [0, 0, 1, 0]}
    )
    _, reward, _, _, info = env.step(action)
    record = env.record()
    bits, metres = (
        1e6 * record["tasks"][2]["size_mbit"],
        dist(record["device_xy_m"][0, 2], (50, 50)),
    )
    bps = 1e6 * log2(1 + 0.1 * 1e-5 / (metres**2 + 100**2) / noise_w)
    uav_s, local_s = ratio * bits * 1000 / 1.2e9, (1 - ratio) * bits * 1000 / 2e8
    assert -reward == approx(max(ratio * bits / bps + uav_s, local_s))
    assert info["terms"]["server_energy_j"] == approx(1e-27 * 1.2e9**3 * uav_s)


def test_one_job_ends_with_its_last_bit(problem):
    env, view = start(problem("one_job"))
    slots = 1
    while not env.step(view.action())[2]:
        slots += 1
    assert env.metrics()["completed"] == slots < 40
    assert env.metrics()["objective"] == approx(-100 * 2**20 * 1000 / 2e8)


def test_soft_deadlines(problem):
    env, view = start(problem("soft_deadlines"))
    speeds, powers = np.linspace(1, 0.01, 50), np.linspace(0.2, 1, 50)
    action = view.action(
        offload=dict.fromkeys(range(8), (0, 1, 0)),
        controls={"cpu_speed": speeds, "power_share": powers},
    )
    _, reward, _, _, info = env.step(action)
    record = env.record()
    tasks, states, is_sent = record["tasks"][:50], record["states"], np.arange(50) < 8
    bits, cycles = 1e6 * tasks["size_mbit"], 1e9 * tasks["gigacycles"]
    hz, watts = 1e9 * record["devices"]["cpu_ghz"] * speeds, record["devices"]["power_w"] * powers
    upload_s = bits / (40e6 / 10 * np.log2(1 + watts * 10 ** (states["snr_db"][0] / 10)))
    delay_s = np.where(is_sent, upload_s + cycles / 4e9, cycles / hz)
    sent_j, local_j = (watts * upload_s)[is_sent].sum(), (5e-27 * cycles * hz)[~is_sent].sum()
    counted_s = np.minimum(delay_s, 1)
    late_s = np.maximum(counted_s - states["due_s"][0], 0)
    assert delay_s.max() > 1
    assert tasks["finish_s"] == approx(delay_s)
    assert info["terms"]["device_energy_j"] == approx(sent_j)
    assert info["terms"]["computing_j"] == approx(local_j, abs=0)
    assert -reward == approx(0.5 * (sent_j + local_j) + 0.5 * (counted_s + late_s).sum())


def test_aerial_relay(problem):
    env, view = start(problem("aerial_relay", devices={"count": 4}))
    devices, uavs = env.record()["device_xy_m"][0], env.record()["uav_xy_m"][0]
    # Devices 0 and 1 compute at the UAV that relays for device 2. Device 3 sends nothing.
    m = min(range(10), key=lambda m: dist(devices[2], uavs[m]))
    sent, band, cpu = (0.9, 0.3, 1, 0), (0.2, 0.9, 0.5, 1), (0.7, 0.1)
    action = view.action(
        offload={0: (1 + m, 10 * cpu[0], 0), 1: (1 + m, 10 * cpu[1], 0), 2: (0, 1, 0)},
        keep={i: 1 - sent[i] for i in range(3)},
        controls={"band_claim": band},
        velocity_mps=[[30, 0]] + [[0, 0]] * 9,
    )
    _, reward, _, _, info = env.step(action)
    tasks, density = env.record()["tasks"][:4], 10 ** (-15.7)
    delays, device_j, uav_j = [], 0, 0
    for i, task in enumerate(tasks):
        bits, cycles = sent[i] * 1e6 * task["size_mbit"], 1e9 * task["gigacycles"]
        local_hz = min((1 - sent[i]) * cycles, 1e9)
        device_j += 1e-27 * local_hz**2 * (1 - sent[i]) * cycles
        ground_m, hz = dist(devices[i], uavs[m]), 50e6 * exp(band[i]) / sum(map(exp, band[:3]))
        los = 1 / (1 + 15 * exp(-0.5 * (degrees(atan2(200, ground_m)) - 15)))
        gain = 1e-3 * (los + 0.2 * (1 - los)) / hypot(ground_m, 200) ** 2.2
        away_s = bits / (hz * log2(1 + 0.2 * gain / (hz * density)))
        device_j += 0.2 * away_s
        if i < 2:
            uav_hz = 10e9 * exp(cpu[i]) / sum(map(exp, cpu))
            away_s += sent[i] * cycles / uav_hz
            uav_j += 1e-27 * uav_hz**2 * sent[i] * cycles
        elif i == 2:
            gain = 1e-3 / dist((*uavs[m], 200), (-500, 0, 10)) ** 2
            relay_s = bits / (5e6 * log2(1 + 0.5 * gain / (5e6 * density)))
            away_s, uav_j = away_s + relay_s, uav_j + 0.5 * relay_s
        delays.append(max(away_s, (1 - sent[i]) * cycles / max(local_hz, 1)))

    def flight_w(v):
        induced = 79.07 * sqrt(sqrt(1 + v**4 / (4 * 3.6**4)) - v**2 / (2 * 3.6**2))
        return 0.5 * 0.012 * 1.225 * 0.05 * 0.503 * v**3 + 39.04 * (1 + 3 * v**2 / 120**2) + induced

    flight_j = flight_w(5) + 9 * flight_w(0)  # 5 m/s is all that it can gain in a slot
    # Our station takes a moment, on a quarter of its CPU.
    assert tasks["finish_s"] == approx(np.add(delays, [0, 0, tasks[2]["gigacycles"] / 25e3, 0]))
    terms = [info["terms"][name] for name in ("device_energy_j", "uav_work_j", "flight_energy_j")]
    assert terms == approx([device_j, uav_j, flight_j])
    fines = 0.1 * sum(max(delay - 1, 0) for delay in delays)
    assert -reward == approx(device_j + 0.001 * (uav_j + flight_j) + fines)


def test_fair_coverage(problem):
    def jain(counts):
        return sum(counts) ** 2 / (len(counts) * sum(n * n for n in counts)) if any(counts) else 0

    env, view = start(problem("fair_coverage"))
    of_devices, of_uavs = [0] * 12, [0] * 4
    for _ in range(6):
        reward = env.step(view.action(velocity_mps=[[10, 0], [0, 10], [0, -10], [-10, 0]]))[1]
        record = env.record()
        for i, device in enumerate(record["device_xy_m"][0]):
            metres, m = min((dist(device, uav), m) for m, uav in enumerate(record["uav_xy_m"][-1]))
            of_devices[i] += metres <= 10
            of_uavs[m] += metres <= 10
        assert reward == approx(10 * jain(of_devices) + 5 * jain(of_uavs) + 0.1 * sum(of_devices))
    assert 0 < jain(of_uavs) < 1


def test_bit_queues(problem):
    env, view = start(problem("bit_queues", also={"rician": None}))  # the channel at its mean
    mhz, watts, air = np.linspace(100, 300, 10), np.linspace(0.1, 0.01, 10), np.linspace(0.1, 1, 10)
    is_sent = np.arange(10) % 3 == 0
    action = view.action(
        offload=dict.fromkeys(is_sent.nonzero()[0], (0, 1, 0)),
        controls={"cpu_speed": mhz / 300, "power_share": watts / 0.1, "air_share": air},
    )
    _, reward, _, _, info = env.step(action)
    record = env.record()
    tasks, states = record["tasks"][:10], record["states"]
    queue_mbit = states["pile_mbit"][0]
    gain = 3 * (3e8 / (4 * pi * 915e6 * np.linspace(120, 255, 10))) ** 3
    link_mbps = 2 / 1.1 * np.log2(1 + watts * gain / (2e6 * 10**-20.4))
    mbps = np.where(is_sent, link_mbps, mhz / 100)
    most_s = np.where(is_sent, air / air[is_sent].sum(), 1)
    busy_s = np.minimum(most_s, queue_mbit / mbps)
    mbit, joules = mbps * busy_s, np.where(is_sent, watts, 1e-8 * mhz**3) * busy_s
    debt_j = np.maximum(joules - 0.08, 0)
    assert 0 < (busy_s == most_s).sum() < 10
    assert np.where(is_sent, tasks["upload_s"], tasks["finish_s"]) == approx(busy_s)
    assert (info["terms"]["mbit"], info["terms"]["device_energy_j"]) == approx(
        (mbit.sum(), joules.sum())
    )
    assert info["terms"]["backlog_mbit"] == approx((queue_mbit - mbit).sum())
    assert states["debt_j"][1] == approx(debt_j)
    assert reward == approx(mbit @ ([1.5, 1] * 5) - 100 * debt_j.sum())
