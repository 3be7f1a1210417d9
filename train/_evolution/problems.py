"""Problems drawn from far and wide: slot lengths, loads, objectives and every key."""

import math
from typing import Any

import numpy as np

from uavmec_gym._scenario.model import Scenario

_HOVER_KW = 0.1685


class _Dice:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def pick(self, *values: Any) -> Any:
        return values[self._rng.integers(len(values))]

    def chance(self, share: float) -> bool:
        return bool(self._rng.random() < share)

    def scale(self, low: float, high: float) -> float:
        """Return a number whose logarithm is uniform."""
        return float(f"{math.exp(self._rng.uniform(math.log(low), math.log(high))):.3g}")

    def around(self, middle: float) -> list[float]:
        spread = self.pick(0, 0.1, 0.35, 0.7)
        return [middle * (1 - spread), middle * (1 + spread)]


def random_problem(rng: np.random.Generator) -> Scenario:
    """Return a small problem in which serving is usually worth its cost."""
    dice = _Dice(rng)
    slot_s = dice.pick(0.05, 0.1, 0.1, 0.2, 0.5, 1, 1, 2, 4, 8)
    time = {
        "slot_s": slot_s,
        "slots_per_epoch": max(round(1 / slot_s), 1) if dice.chance(0.7) else 3,
    }
    time["epochs"] = max(
        dice.pick(40, 80, 200) * (2 if slot_s < 0.5 else 1) // time["slots_per_epoch"], 8
    )
    mbit, cycles_per_bit = dice.scale(0.3, 5), dice.scale(200, 1500)
    gigacycles = mbit * cycles_per_bit / 1000
    deadline_s = gigacycles * dice.scale(0.4, 5)
    count = dice.pick(4, 10, 10, 20, 30)
    chance = min(dice.scale(0.1, 2) * slot_s / gigacycles, 1.0) if dice.chance(0.8) else 1.0
    has_market, has_cpu = dice.chance(0.15), dice.chance(0.9)
    cpu_ghz = dice.pick([0.5, 1], 1, 1, 0.2, [1, 2.5]) if has_cpu else 0
    side_m, uavs = dice.pick(100, 400, 400, 1000), dice.pick(0, 1, 2, 2, 3, 4)
    stations = dice.pick(0, 0, 1, 1, 2) or int(not uavs)
    demand_ghz = count * chance * gigacycles / slot_s / (uavs + stations)
    server_ghz = max(demand_ghz * dice.scale(0.3, 20), 1.2 * gigacycles / deadline_s)
    hover_kj = _HOVER_KW * slot_s * time["slots_per_epoch"] * time["epochs"]
    server_j = server_ghz**2 * gigacycles / 16  # at a quarter of a server's CPU
    spare_kj = server_j * demand_ghz / gigacycles * hover_kj / _HOVER_KW / 1000

    def servers(flight_kj: float) -> dict[str, Any]:
        has_queue = not has_market and dice.chance(0.2)
        battery_kj = min(1.01 * flight_kj + spare_kj * dice.scale(0.05, 5), 500_000)
        return {
            "cpu_ghz": dice.around(server_ghz),
            "cores": 1 if has_queue else dice.pick(1, 4, [2, 10], [2, 10], 50),
            "queue": has_queue,
            "bandwidth_mhz": dice.pick(1, 1, 5, 10, 20),
            "channels": dice.pick("unlimited", "unlimited", "unlimited", 1, 3),
            "range_m": dice.pick("unlimited", "unlimited", side_m / 4, side_m / 2),
            "battery_kj": battery_kj if dice.chance(0.2) else "unlimited",
        }

    return Scenario(
        area_m=[side_m, side_m],
        market=has_market,
        carry_over=dice.chance(0.6),
        objective=_objective(dice, has_cpu, deadline_s, gigacycles, server_j),
        time=time,
        devices={"count": count, "cpu_ghz": cpu_ghz, "hotspots": dice.pick(0, 0, 2, 3)},
        tasks={
            "arrival_prob": [0, min(2 * chance, 1)] if dice.chance(0.15) else chance,
            "size_mbit": dice.around(mbit),
            "cycles_per_bit": dice.around(cycles_per_bit),
            "deadline_s": "unlimited" if dice.chance(0.12) else dice.around(deadline_s),
            "divisible": not has_market and dice.chance(0.45),
            "must_run": dice.chance(0.25),
        },
        stations={"xy_m": rng.random((stations, 2)) * side_m, **servers(0)},
        uavs={
            "count": uavs,
            "start_xy_m": "random",
            "end_xy_m": dice.pick("auto", "anywhere"),
            "height_m": dice.pick(50, 100),
            **servers(hover_kj),
        },
        channel=dice.pick({}, {}, {"reference_gain_db": -50, "fading": False, "always_los": True}),
    )


def _objective(
    dice: _Dice, has_cpu: bool, deadline_s: float, gigacycles: float, server_j: float
) -> dict[str, float]:
    kinds: list[dict[str, float]] = [
        {"delay_s": -1},
        {"delay_s": -0.5, "device_energy_j": -0.5},
        {"delay_s": -0.5, "device_energy_j": -0.5},
        {"device_energy_j": -1},
        {"delay_s": -1, "server_energy_j": -dice.scale(0.05, 1) * deadline_s / server_j},
        {"mbit": 1},
        {"completed": 1},
        {"gigacycles": 1, "server_energy_j": -dice.scale(0.05, 1) * gigacycles / server_j},
    ]
    weights = dice.pick(*kinds, *([{"system_utility": 1}, {"service_utility": 1}] * has_cpu))
    costs = -weights.get("delay_s", 0) * deadline_s - weights.get("device_energy_j", 0) * gigacycles
    if costs:
        term, sign = dice.pick(("missed", -1), ("missed", -1), ("completed", 1))
        weights[term] = sign * costs * dice.scale(1, 10)
    if dice.chance(0.15):
        weights["flight_energy_j"] = -dice.scale(1e-4, 1e-2)
    return dict(weights)
