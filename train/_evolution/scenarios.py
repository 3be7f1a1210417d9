"""What `generalist` is trained on: five presets, a quarter of `city`, and problems drawn anew."""

import functools
from typing import Any

import numpy as np

from uavmec_gym._scenario.model import Scenario

PRESETS = ("paper", "congested", "hotspots", "endurance", "uplink")
_QUARTER_CITY: dict[str, Any] = {
    "area_m": [1000, 1000],
    "devices": {"count": 75},
    "stations": {"xy_m": "auto"},
    "uavs": {"count": 4, "start_xy_m": [[250, 250], [750, 250], [250, 750], [750, 750]]},
}
_OBJECTIVES: tuple[dict[str, float], ...] = (
    {"system_utility": 1},
    {"service_utility": 1},
    {"mbit": 1},
    {"completed": 1},
    {"gigacycles": 1, "server_energy_j": -0.01, "flight_energy_j": -0.01},
    {"delay_s": -1, "missed": -5},
    {"delay_s": -0.5, "device_energy_j": -0.5, "missed": -5},
    {"delay_s": -1, "server_energy_j": -0.003, "flight_energy_j": -0.003, "missed": -8},
)
_DRAWN_EPOCHS = 40
_HOVER_KJ = 0.169 * _DRAWN_EPOCHS


@functools.cache
def fixed_scenarios() -> dict[str, Scenario]:
    """Return the scenarios that every generation plays, by name."""
    presets = {name: Scenario.load(name) for name in PRESETS}
    return presets | {"quarter-city": Scenario.load("city", **_QUARTER_CITY)}


def drawn_scenario(rng: np.random.Generator) -> Scenario:
    """Return a small problem with its own mix of objective, load and limits."""

    def pick(*values: Any) -> Any:
        return values[rng.integers(len(values))]

    weights = {term: w * rng.uniform(0.6, 1.6) for term, w in pick(*_OBJECTIVES).items()}
    has_market = "system_utility" in weights
    radio = {
        "range_m": pick("unlimited", 200, 400),
        "channels": pick("unlimited", "unlimited", 1, 2),
    }
    radio["bandwidth_mhz"] = pick(2, 10)
    side_m = pick(500, 1000)
    return Scenario(
        area_m=[side_m, side_m],
        market=has_market,
        objective=weights,
        time={"epochs": _DRAWN_EPOCHS},
        devices={"count": pick(15, 30), "hotspots": pick(0, 2, 4)},
        tasks={
            "arrival_prob": pick(0.02, 0.04, 0.07),
            "divisible": not has_market and pick(True, False),
        },
        stations={
            "xy_m": pick([], "auto"),
            "battery_kj": pick("unlimited", "unlimited", 6),
            **radio,
        },
        uavs={
            "count": pick(2, 3, 5),
            "start_xy_m": "random",
            "cpu_ghz": pick([4, 8], [10, 20]),
            "battery_kj": pick("unlimited", "unlimited", _HOVER_KJ + 2, _HOVER_KJ + 8),
            **radio,
        },
    )
