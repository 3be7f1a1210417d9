"""Extensions as classes, in scenarios and files, and under `check_extension`."""

import functools
import subprocess
import sys
from typing import Annotated, ClassVar, Literal

import cloudpickle
import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from pydantic import Field

from hooked import Everything, hooked
from support import ROOT, make
from uavmec_gym import Control, Extension, InputError, Scenario, State, Term, check_extension
from uavmec_gym._hooks.extension import name_of
from uavmec_gym._scenario.overrides import as_overrides
from uavmec_gym.benchmarks import upper_bound
from uavmec_gym.extensions import Blockage


class Tuned(Extension):
    rate: Annotated[float, Field(ge=0)] = 1.0
    count: int = 2
    kind: Literal["a", "b"] = "a"
    points: tuple[tuple[float, float], ...] = ()
    limit: float | None = None
    height_m: float = 3.0  # a hook's name, but no hook
    TABLE: ClassVar = np.arange(3)
    toll: Term = Term()

    @functools.cached_property
    def doubled(self):
        return 2 * self.rate


def test_parameters_are_typed_and_frozen():
    tuned = Tuned(rate=np.int64(3), points=np.ones((1, 2)))
    assert repr(tuned).startswith(
        "Tuned(rate=3.0, count=2, kind='a', points=((1.0, 1.0),), limit=None"
    )
    assert (tuned.doubled, tuned, hash(tuned)) == (
        6,
        same := Tuned(rate=3, points=[[1, 1]]),
        hash(same),
    )
    with pytest.raises(InputError, match="frozen"):
        tuned.rate = 1
    assert make(extensions=[tuned]).reset()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"rate": "3"}, "rate must be a valid number"),
        ({"rate": True}, "rate must be a valid number"),
        ({"rate": -1}, "rate must be greater than or equal to 0"),
        ({"rate": np.nan}, "rate must be a finite number"),
        ({"rate": None}, "rate must be a finite number"),
        ({"count": 2.5}, "count must be a valid integer"),
        ({"kind": "c"}, "kind must be 'a' or 'b'"),
        ({"rat": 1}, "Did you mean 'rate'"),
        ({"TABLE": 1}, "annotate it"),
    ],
)
def test_a_bad_parameter_is_named(parameters, message):
    with pytest.raises(InputError, match=f"extensions.tuned.*{message}"):
        Scenario(extensions=[Tuned, {"tuned": parameters}])


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("RIS", "ris"),
        ("UAVRelay", "uav_relay"),
        ("Flight3D", "flight3d"),
        ("My5GLink", "my5g_link"),
    ],
)
def test_a_name_is_the_classs_in_snake_case(kind, name):
    assert name_of(hooked(kind)) == name


def test_a_file_holds_parameters_and_order_but_never_code(tmp_path):
    scenario = Scenario(
        extensions=["one_radio", Tuned(rate=5, points=[[1, 2]]), Blockage], objective={"toll": 1}
    )
    for name in ("saved.toml", "saved.json"):
        scenario.save(tmp_path / name)
        bare = Scenario.load(tmp_path / name)
        assert bare.to_toml() == scenario.to_toml()
        assert Scenario.load(tmp_path / name, extensions=[Tuned]) == scenario != bare
        assert Scenario.load(bare, extensions=[Tuned]) == scenario
        with pytest.raises(InputError, match=r"extensions=\[Tuned\], or --extension FILE.py:Tuned"):
            make(bare)
    assert Scenario(extensions=["one_radio", "blockage"]) != Scenario(
        extensions=["blockage", "one_radio"]
    )


def test_a_class_takes_the_files_parameters_an_instance_keeps_its_own_and_set_wins():
    base = Scenario(extensions={"tuned": {"rate": 5}, "blockage": {"chance": 0.9}})
    setting = as_overrides([("extensions.tuned.count", 7)])["extensions"]
    for given, expected in (
        (Tuned, Tuned(rate=5, count=7)),
        (Tuned(kind="b"), Tuned(kind="b", count=7)),
    ):
        loaded = Scenario.load(base, extensions=[given, "blockage", "inertia", setting])
        assert list(loaded.extensions.values())[:2] == [expected, Blockage(chance=0.9)]
        assert list(loaded.extensions) == ["tuned", "blockage", "inertia"]
    assert list(Scenario.load(base, extensions={"tuned": None}).extensions) == ["blockage"]


def test_a_users_namesake_is_never_taken_for_ours(tmp_path):
    mine = hooked("Blockage", gain=lambda _, gain: gain / 2)
    Scenario(extensions=[mine]).save(tmp_path / "saved.toml")
    spec = EnvSpec.from_json(gym.make("UAVMEC-v0", extensions=[mine]).spec.to_json())
    for making in (lambda: make(tmp_path / "saved.toml"), spec.make):
        with pytest.raises(InputError, match="needs its class"):
            making()
    assert make(tmp_path / "saved.toml", extensions=[mine]).scenario == Scenario(extensions=[mine])


def test_declarations_keep_their_order_in_another_process():
    kind = hooked(zoom=Control("uav", 0, 1, 0), mid=State("world"), aim=Control("uav", 0, 1, 0))
    program = (
        "import pickle, sys; from uavmec_gym._hooks.extension import declarations_of;"
        "print(*declarations_of(pickle.load(sys.stdin.buffer)))"
    )
    sent = cloudpickle.dumps(kind())
    shown = subprocess.check_output([sys.executable, "-c", program], input=sent)
    assert shown.split() == [b"zoom", b"mid", b"aim"]


def test_a_spec_with_shipped_extensions_goes_through_json():
    env = gym.make("UAVMEC-v0", extensions=[Blockage(chance=0.5), "inertia"])
    assert EnvSpec.from_json(env.spec.to_json()).make().unwrapped.scenario == env.unwrapped.scenario


def test_a_stored_scenario_of_format_3_opens():
    scenario = Scenario.load(ROOT / "tests/stored/scenario-v3.toml", extensions=[Everything])
    extensions = [Blockage(chance=0.5), Everything(end_chance=0.25)]
    uavs = {"queue": True, "cores": 1}
    assert scenario == Scenario.load(
        "slotted", uavs=uavs, extensions=extensions, objective={"upkeep": -1}
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"extensions": ["blokage"]}, "Did you mean 'blockage'"),
        ({"extensions": {"blokage": {}}}, "Did you mean 'blockage'"),
        ({"extensions": [Blockage, Blockage()]}, "given twice"),
        ({"extensions": [object]}, "must derive from"),
        ({"extensions": [hooked(gains=lambda _, gain: gain)]}, "no hook. Did you mean 'gain'"),
        ({"extensions": [hooked(missed=Term())]}, "one of our terms or metrics"),
        ({"extensions": [hooked(uav_charge_kj=Term())]}, "one of our terms or metrics"),
        ({"extensions": [hooked(fairness=State("world"))]}, "one of our terms or metrics"),
        ({"extensions": [Everything, hooked(lift=Term())]}, "declared by everything too"),
        ({"extensions": [Everything], "objective": {"upkep": 1}}, "mean 'objective.upkeep'"),
        ({"extensions": [Everything], "objective": {"upkeep": "1"}}, "upkeep must be a finite"),
        ({"extensions": ["cpu_control"]}, "needs an objective without system_utility"),
        ({"scenario": "slotted", "extensions": ["cpu_control"], "reward": "system"}, "device_ghz"),
    ],
)
def test_what_does_not_fit_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        make(**keys)


def test_arrivals_do_not_go_with_a_task_file(tmp_path):
    (tmp_path / "tasks.csv").write_text("time_s\n0\n")
    with pytest.raises(InputError, match=r"cannot be used with tasks\.file"):
        Scenario(extensions=["backlog"], tasks={"file": tmp_path / "tasks.csv"})


@pytest.mark.parametrize(
    "declare",
    [
        lambda: Control("server", 0, 1, 0),
        lambda: Control("device", 1, 1, 1),
        lambda: Control("device", 0, 1, 2),
        lambda: Control("device", 0, np.inf, 0),
        lambda: State("devices"),
        lambda: State("device", size=0),
        lambda: State("device", unit=0),
        lambda: Term("task"),
        lambda: type("Own", (Extension,), {"__init__": lambda self: None}),
    ],
)
def test_a_bad_declaration_is_refused(declare):
    with pytest.raises(InputError):
        declare()


def test_the_bound_refuses_extensions():
    with pytest.raises(InputError, match="does not cover extensions: blockage"):
        upper_bound(Scenario(extensions=["blockage"]), 0)


def remembering():
    memory = {}
    return {
        "begin": lambda _: memory.update(slots=0),
        "after_slot": lambda _: memory.update(slots=memory["slots"] + 1),
        "gain": lambda _, gain: gain / (1 + memory["slots"]),
    }


def counting():
    calls = []
    return {"power_w": lambda _, watts: calls.append(1) or watts / len(calls)}


def first_world_for_all(world):
    world["level"][:] = world.started["delay_s"][0].sum()


@pytest.mark.parametrize(
    ("members", "hook", "cause"),
    [
        ({"gain": lambda _, g: g * np.random.default_rng().random()}, "gain", "world.uniform"),
        (counting(), "power_w", "played again"),
        (remembering(), "gain", "hidden state"),
        ({"gain": lambda _, gain: gain * gain / gain.max(initial=1e-30)}, "gain", "rows mix"),
        ({"height_m": lambda world, height: height + world.slot[0]}, "height_m", "rows mix"),
        ({"level": State("world"), "after_slot": first_world_for_all}, "after_slot", "rows mix"),
        ({"is_over": lambda w: np.full(len(w), (w.slot == 5).any())}, "is_over", "rows mix"),
    ],
)
def test_check_extension_finds_what_no_call_shows(members, hook, cause):
    with pytest.raises(InputError, match=f"extension 'hooked', hook {hook}: .*{cause}"):
        check_extension(hooked(**members), Scenario.load("slotted", time={"epochs": 10}))


def test_check_extension_passes_a_sound_one():
    assert check_extension(Everything) is None
