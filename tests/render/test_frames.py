"""What `env.render()` shows, read from the pixels."""

import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from matplotlib.colors import to_rgb

from uavmec_gym._env.single import UAVMECEnv
from uavmec_gym._render.frames import caption
from uavmec_gym.policies import make_policy

BLUE, GREEN, ORANGE, RED, PURPLE = "#0072b2", "#009e73", "#e69f00", "#d55e00", "#a23b8f"
INK, GREY, TRAIL, YELLOW = "#1f2933", "0.55", "#7fb8d8", "#b8a000"
SHORT = {"time": {"epochs": 2}}


@pytest.fixture
def scene(tmp_path):
    """Device 0 gets four tasks at once; device 1 is present only in the first second."""
    tracks = "time_s,id,x,y\n0,0,100,200\n9,0,100,200\n0,1,700,800\n0.95,1,700,800\n"
    (tmp_path / "devices.csv").write_text(tracks)
    (tmp_path / "tasks.csv").write_text("time_s,device\n" + "0,0\n" * 4)
    tasks = {"size_mbit": 1, "cycles_per_bit": 3000, "deadline_s": 9}
    env = UAVMECEnv(
        render_mode="rgb_array",
        area_m=[1000, 1000],
        time={"epochs": 3},
        devices={"file": str(tmp_path / "devices.csv"), "weight": 1, "power_dbm": 25},
        tasks={"file": str(tmp_path / "tasks.csv"), **tasks},
        stations={"xy_m": [[500, 200]], "cpu_ghz": 10, "weight": 1},
        uavs={"start_xy_m": [[200, 600]], "end_xy_m": [[500, 600]], "max_speed_mps": 100}
        | {"range_m": 150},
    )
    env.reset(seed=0)
    return env


def step(env, first_device=(0,) * 6, times=1):
    action = np.zeros(env.action_space.shape, np.float32)
    action[:6] = first_device  # drop, local, station, UAV, CPU, price
    for _ in range(times):
        env.step(action)


def patch(env, x_m, y_m, radius_px):
    frame = env.render()
    x_px, y_px = env._viewer._frames._sheet.maps[0].transData.transform((x_m, y_m))
    row, column = round(len(frame) - y_px), round(x_px)
    return frame[row - radius_px : row + radius_px, column - radius_px : column + radius_px]


def pixels(env, colour, x_m, y_m, radius_px=10):
    """Count the pixels of a colour around a point of the ground."""
    error = np.abs(patch(env, x_m, y_m, radius_px) - 255 * np.array(to_rgb(colour)))
    return np.count_nonzero(error.max(axis=-1) < 12)


def test_things_are_drawn_where_they_are(scene):
    for colour, point in [(INK, (500, 200)), (BLUE, (200, 600)), (GREY, (700, 800))]:
        assert pixels(scene, colour, *point) > 8
    assert (patch(scene, 850, 450, 20) == 255).all()


def test_backlog_and_local_computing_follow_the_queue(scene):
    assert pixels(scene, RED, 100, 200)
    assert not pixels(scene, GREEN, 100, 200)
    step(scene, (0, 1, 0, 0, 0, 0))
    step(scene, (1, 0, 0, 0, 0, 0))
    assert pixels(scene, GREEN, 100, 200)
    assert pixels(scene, ORANGE, 100, 200)
    assert not pixels(scene, RED, 100, 200)
    step(scene, (1, 0, 0, 0, 0, 0), times=2)
    assert not pixels(scene, ORANGE, 100, 200)


def test_links_and_load_last_as_long_as_their_tasks(scene):
    def seen():
        return (patch(scene, 300, 200, 4) < 255).any(), pixels(scene, PURPLE, 500, 200, 20)

    assert seen() == (False, 0)
    step(scene, (0, 0, 1, 0, 0, 0))  # half of the CPU
    linked, half = seen()
    step(scene, (0, 0, 1, 0, 0, 0))
    assert linked
    assert seen()[1] == pytest.approx(2 * half, rel=0.2)
    assert half > 20
    step(scene, times=15)
    assert seen() == (False, 0)


def test_a_uav_takes_its_range_along_and_leaves_a_trail(scene):
    assert (patch(scene, 200, 750, 6) < 255).any()
    assert not pixels(scene, TRAIL, 280, 600)
    step(scene, times=30)
    assert pixels(scene, BLUE, 500, 600)
    assert pixels(scene, TRAIL, 280, 600)
    assert (patch(scene, 200, 750, 6) == 255).all()
    assert (patch(scene, 500, 750, 6) < 255).any()


@pytest.mark.parametrize("slots", [15, 30])
def test_only_absent_devices_are_hollow(scene, slots):
    step(scene, times=slots)
    assert not pixels(scene, GREY, 700, 800)
    assert (patch(scene, 700, 800, 6) < 255).any()
    assert pixels(scene, GREY, 100, 200) > 8


def test_the_caption_gives_the_clock_and_the_summed_reward():
    env = UAVMECEnv("congested", render_mode="rgb_array")
    policy, (observation, _), total = make_policy("greedy", env), env.reset(seed=0), 0
    before = env.render()
    for _ in range(25):
        observation, reward, *_ = env.step(policy(observation))
        total += reward
    assert caption(env.scenario, env._simulator.batch) == f"2.5 s     system utility {total:.1f}"
    assert (env.render()[:24] != before[:24]).any()


@pytest.mark.parametrize(
    "keys",
    [
        *({"scenario": preset} for preset in ("paper", "hotspots", "city")),
        {"uavs": {"count": 0}},
        {"stations": {"xy_m": []}, "devices": {"count": 1}},
        {"stations": {"xy_m": []}, "uavs": {"count": 0}},
        {"area_m": [50_000, 20]},
    ],
    ids=str,
)
def test_rendering_changes_nothing_and_a_reset_leaves_no_trace(keys):
    env = UAVMECEnv(render_mode="rgb_array", **keys, **SHORT)
    env.reset(seed=0)
    env.action_space.seed(0)
    first = env.render()
    for _ in range(20):
        env.step(env.action_space.sample())
    state = pickle.dumps(env._simulator.batch)
    last = env.render()
    assert pickle.dumps(env._simulator.batch) == state
    assert (last.dtype, last.shape[0] % 16, last.shape[1] % 16) == (np.uint8, 0, 0)
    assert (last != first).any()
    env.reset(seed=0)
    assert (env.render() == first).all()


def test_gymnasium_checks_rendering_without_a_warning():
    env = gym.make("UAVMEC-v0", render_mode="rgb_array", **SHORT).unwrapped
    env.spec = None  # or the checker would open a window too
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*not having a spec")
        check_env(env)


@pytest.mark.slow
def test_record_video_writes_every_frame(tmp_path):
    moviepy = pytest.importorskip("moviepy")
    env = gym.make("UAVMEC-v0", render_mode="rgb_array", time={"epochs": 1})
    env = gym.wrappers.RecordVideo(env, str(tmp_path / "videos"))
    env.reset(seed=0)
    height, width, _ = env.unwrapped.render().shape
    for _ in range(10):
        env.step(env.action_space.sample())
    env.close()
    with moviepy.VideoFileClip(str(next(tmp_path.glob("videos/*.mp4")))) as clip:
        assert list(clip.size) == [width, height]
        assert clip.duration == pytest.approx(1.1, abs=0.11)


def test_a_battery_is_a_gauge_that_falls_and_the_caption_follows_the_objective():
    uavs = {"start_xy_m": [[500, 500]], "end_xy_m": [[500, 500]], "battery_kj": 0.8}
    keys = {"time": {"epochs": 4}, "devices": {"count": 1}, "objective": {"completed": 1}}
    env = UAVMECEnv(render_mode="rgb_array", uavs=uavs, record=True, **keys)
    env.reset(seed=0)
    full = pixels(env, YELLOW, 500, 500, 30)
    step(env, times=20)
    share = env.record()["charge_kj"][-1, -1] / 0.8
    assert share < 0.7
    assert pixels(env, YELLOW, 500, 500, 30) / full == pytest.approx(share, abs=0.08)
    assert caption(env.scenario, env._simulator.batch).endswith("objective 0.0")
