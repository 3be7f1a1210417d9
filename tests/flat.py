"""A world whose numbers can be worked out by hand."""

from support import make
from uavmec_gym import Scenario

COSTS = {"delay_s": -1, "missed": -9}
# Every link has an SNR of 1, so it carries 1 Mb/s for each MHz.
FLAT = {
    "reference_distance_m": 1000,
    "reference_gain_db": -50,
    "noise_dbm": -30,
    "fading": False,
    "always_los": True,
}


def one_station(**keys):
    """Return three devices that get 1 Mbit and 3 gigacycles in each slot of 1 s."""
    base = Scenario(
        area_m=[10, 10],
        market=False,
        objective=COSTS,
        time={"slot_s": 1, "slots_per_epoch": 1, "epochs": 4},
        uavs={"count": 0},
        devices={"count": 3, "cpu_ghz": 1, "power_dbm": 20, "weight": 1},
        tasks={"arrival_prob": 1, "size_mbit": 1, "cycles_per_bit": 3000, "deadline_s": 5},
        stations={"cpu_ghz": 10, "cores": 1, "bandwidth_mhz": 1},
        channel=FLAT,
    )
    env = make(base, record=True, **keys)
    return env, env.reset(seed=0)[0]


def step(env, observation, **decisions):
    observation, _, _, _, info = env.step(env.view(observation).action(**decisions))
    return observation, {k: v for k, v in info.items() if v and k.startswith(("refused", "cpu"))}


def send(*devices, ghz=10.0):
    return dict.fromkeys(devices, (0, ghz, 0.0))


def delays(env):
    tasks = env.record()["tasks"]
    return (tasks["finish_s"] - tasks["arrival_s"]).tolist()
