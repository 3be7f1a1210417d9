"""Extensions that several test files share."""

import warnings

import numpy as np

from uavmec_gym import Control, Extension, InputError, Scenario, State, Term
from uavmec_gym._hooks.chain import shipped
from uavmec_gym._hooks.extension import HOOKS

VALUE_HOOKS = [hook for hook in HOOKS if hook not in ("begin", "after_slot", "is_over")]
VARIANTS = {
    "shared_band": {"by_control": True},
    "device_battery": {"capacity_j": 3, "ends_when_empty": True},
    "altitude": {"max_climb_mps": 50},
    "fair_service": {"offloaded_only": True},
}


def hooked(name="Hooked", **members):
    """Return an extension whose hooks are functions without `self`."""
    wrapped = {key: staticmethod(m) if callable(m) else m for key, m in members.items()}
    return type(name, (Extension,), wrapped)


class Everything(Extension):
    """Has each kind of declaration, and ends episodes at slots that depend on the seed."""

    end_chance: float = 0.05

    power = Control("device", low=0.5, high=1, default=0.9)
    lift = Control("uav", low=-3, high=7, default=0)
    spent_j = State("device", observed=True, unit=2)
    tilt = State("uav", size=2, observed=True)
    weather = State("world", observed=True)
    price = State("server", observed=True)
    echo = State("link", observed=True)
    secret = State("world")
    radio_j = Term("device")
    lifting = Term("uav")
    upkeep = Term()

    def begin(self, world):
        world["weather"][:] = -world.uniform("weather")
        world["price"][:] = world.uniform("price", "server")

    def power_w(self, world, watts):
        return watts * world["power"]

    def height_m(self, world, height):
        return height + world["lift"]

    def after_slot(self, world):
        world["radio_j"][:] = world.started["upload_s"] * world.devices["power_w"]
        world["spent_j"] += world["radio_j"]
        world["tilt"][:] = world.normal("tilt", "uav", size=2)
        world["echo"][:] = world.uniform("echo", "link")
        world["lifting"][:] = world["lift"]
        world["upkeep"][:] = 1

    def is_over(self, world):
        return world.uniform("end") < self.end_chance


def with_shipped(scenario, rng):
    """Return a scenario with a few of the shipped extensions that fit it, in a random order."""
    for name in rng.choice(list(shipped()), rng.integers(1, 6), replace=False).tolist():
        keys = {name: VARIANTS.get(name, {}) if rng.random() < 0.5 else {}}
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "this objective|with rician|relay relays")
                scenario = Scenario.load(scenario, extensions=keys)
        except InputError as error:
            if "needs an objective without" not in str(error):
                raise
    return scenario


def assert_same(one, other):
    """Compare two episodes bit for bit."""
    np.testing.assert_array_equal(one.observations, other.observations, strict=True)
    np.testing.assert_equal((one.rewards, one.infos), (other.rewards, other.infos))
