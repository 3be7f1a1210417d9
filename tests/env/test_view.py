import numpy as np
import pytest

from support import PRESETS, make, play
from uavmec_gym import InputError
from uavmec_gym.policies import TJCCT

BUSY = {"tasks": {"arrival_prob": 1, "deadline_s": 5, "size_mbit": 1}, "devices": {"weight": 0.8}}


@pytest.fixture
def env():
    return make(record=True, **BUSY)


def test_the_view_shows_the_recorded_world_in_real_units(env):
    view = env.view(env.reset(seed=0)[0])
    record = env.record()
    assert (view.slot, view.slots_left, view.slots_to_move) == (0, 600, 9)
    for group in ("devices", "servers"):
        for name in record[group].dtype.names:
            assert getattr(view, group)[name] == pytest.approx(record[group][name])
    assert view.devices["x_m"] == pytest.approx(record["device_xy_m"][0, :, 0])
    assert view.devices["gigacycles"] == pytest.approx(record["tasks"]["gigacycles"])
    assert view.uavs["y_m"].tolist() == [900, 900, 100, 1000]
    assert view.servers["is_uav"].tolist() == [0, 1, 1, 1, 1]


def test_out_of_range_uploads_are_above_every_deadline():
    env = make("hotspots", **BUSY)
    view = env.view(env.reset(seed=0)[0])
    gaps = [view.devices[axis][:, None] - view.servers[axis] for axis in ("x_m", "y_m")]
    np.testing.assert_array_equal(view.upload_s == 8, np.hypot(*gaps) > 200)


@pytest.mark.parametrize("preset", PRESETS)
def test_observations_are_near_one(preset):
    env = make(preset, time={"epochs": 5})
    observations = np.array(play(env, TJCCT(env)).observations)
    assert observations.max() <= 8
    assert 0.1 < observations[observations > 0].mean() < 8


def test_named_decisions_are_carried_out(env):
    view = env.view(env.reset(seed=0)[0])
    floor, ceiling = view.price_band(2, 1, 6.0)
    assert 0 < floor < 0.4 < ceiling
    velocity_mps = [[3, -4], [0, 0], [60, 0], [0, 0]]
    action = view.action(local=[0], drop=[1], offload={2: (1, 6.0, 0.4)}, velocity_mps=velocity_mps)
    assert action in env.action_space
    env.step(action)
    tasks = env.record()["tasks"]
    assert tasks["outcome"][:4].tolist() == ["local", "dropped", "offloaded", "waiting"]
    assert tasks[["server", "cpu_ghz", "price_per_ghz"]][2].item() == pytest.approx(
        (1, 6, 0.4), 1e-5
    )
    for _ in range(9):
        env.step(action)
    moves = np.diff(env.record()["uav_xy_m"], axis=0)[0]
    assert moves.ravel() == pytest.approx([3, -4, 0, 0, 30, 0, 0, 0])


@pytest.mark.parametrize(
    ("decisions", "message"),
    [
        ({"local": [30]}, "device must be a whole number from 0 to 29"),
        ({"local": [1], "drop": [1]}, "more than one decision"),
        ({"offload": {0: (5, 1, 1)}}, "server must be"),
        ({"offload": {0: (1, np.nan, 1)}}, "cpu_ghz must be"),
        ({"offload": {0: 1}}, r"\(server, cpu_ghz, price_per_ghz\)"),
        ({"velocity_mps": [1, 2]}, r"shape \(4, 2\)"),
        ({"velocity_mps": np.full((4, 2), np.inf)}, "finite"),
    ],
)
def test_bad_decisions(env, decisions, message):
    with pytest.raises(InputError, match=message):
        env.view(env.reset(seed=0)[0]).action(**decisions)


def test_a_foreign_observation_is_refused(env):
    observation, _ = env.reset(seed=0)
    for bad, message in ((observation[1:], "shape"), (observation - 1, "without normalising")):
        with pytest.raises(InputError, match=message):
            env.view(bad)
