"""Training runs that take a fraction of a second."""

from uavmec_gym import Scenario
from uavmec_gym.train import train

SMALL = Scenario(time={"epochs": 3}, devices={"count": 6}, tasks={"arrival_prob": 0.2})
# Every rule beyond the paper's at once.
OWN_PROBLEM = Scenario.load(
    SMALL,
    market=False,
    objective={"delay_s": -0.5, "device_energy_j": -0.5, "missed": -5},
    tasks={"divisible": True},
    uavs={"battery_kj": 1, "channels": 1, "start_xy_m": "random"},
    stations={"battery_kj": 0.5},
)
_ON_POLICY = {"num_envs": 2, "n_steps": 32}
_TINY = dict.fromkeys(("ppo", "mappo", "maskableppo"), _ON_POLICY | {"batch_size": 64})
_TINY["a2c"] = _ON_POLICY
_OFF_POLICY = {"num_envs": 2, "learning_starts": 100, "buffer_size": 500, "batch_size": 16}


def quick(out, algo="ppo", **options):
    options = {"scenario": SMALL, "steps": 128, "progress": False, **options}
    values = _TINY.get(algo, _OFF_POLICY) | options.pop("hyperparameters", {})
    return train(out, algo=algo, hyperparameters=values, **options)


def curve_steps(folder):
    return [int(line.split(",")[0]) for line in (folder / "curve.csv").read_text().split()[1:]]
