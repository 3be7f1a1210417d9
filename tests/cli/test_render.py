"""`uavmec render`."""

import sys
from functools import partial

import numpy as np
import pytest
from PIL import Image, ImageSequence

from uavmec_gym import Scenario
from uavmec_gym.__main__ import main
from uavmec_gym._cli.render import render
from uavmec_gym._env.single import UAVMECEnv
from uavmec_gym._errors import InputError
from uavmec_gym._render import episodes, files
from uavmec_gym._render.sheet import Sheet
from uavmec_gym._render.trajectories import legend_handles
from uavmec_gym.benchmarks._run.playing import play
from uavmec_gym.policies import make_policy

SHORT = ["time.epochs=1"]
IDLE = """
import numpy as np

class Idle:
    def __init__(self, env):
        self.action = np.zeros(env.action_space.shape)

    def __call__(self, observation):
        return self.action
"""


def last_frame(path):
    with Image.open(path) as image:
        image.seek(image.n_frames - 1)
        return np.asarray(image.convert("RGB"), int)


@pytest.mark.slow
def test_the_default_gif_of_two_policies_is_under_2_mb(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["uavmec", "render", "--policies", "tjcct,greedy"])
    with pytest.raises(SystemExit, match="0"):
        main()
    assert (tmp_path / "episode.gif").stat().st_size < 2e6
    with Image.open(tmp_path / "episode.gif") as gif:
        assert (gif.n_frames, gif.info["loop"]) == (121, 0)
        assert gif.width > 1.5 * gif.height
        assert sum(frame.info["duration"] for frame in ImageSequence.Iterator(gif)) == 14_000


def test_a_gif_ends_on_the_frame_that_the_environment_draws(tmp_path):
    render("random", "congested", ["time.epochs=2"], seed=7, out=tmp_path / "new" / "a.GIF")
    env = UAVMECEnv("congested", render_mode="rgb_array", time={"epochs": 2})
    policy, (observation, _) = make_policy("random", env), env.reset(seed=7)
    policy.reset(seed=7)
    for _ in range(20):
        observation = env.step(policy(observation))[0]
    title_px = 20
    expected, shown = env.render()[:480], last_frame(tmp_path / "new" / "a.GIF")[title_px:][:480]
    assert np.abs(shown - expected).max() < 80  # a palette rounds the blends at edges
    assert (shown[0, 0] == 255).all()


def test_a_png_holds_the_recorded_paths_and_each_utility(tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(episodes, "as_figure", lambda *parts: drawn.extend(parts) or b"")
    render("ls,greedy", "hotspots", ["time.epochs=3"], out=tmp_path / "a.png")
    for title, text, record in zip(*drawn[1:4], strict=True):
        env = UAVMECEnv(drawn[0], record=True)
        policy, (observation, _) = make_policy(title, env), env.reset(seed=0)
        for _ in range(30):
            observation = env.step(policy(observation))[0]
        assert np.array_equal(record["uav_xy_m"], env.record()["uav_xy_m"])
        assert np.array_equal(record["device_xy_m"][::10], env.record()["device_xy_m"])
        assert text.endswith(f"{env.metrics()['system_utility']:.1f}")


@pytest.mark.parametrize(
    ("name", "start"),
    [("a.pdf", b"%PDF"), ("a.PDF", b"%PDF"), ("a.svg", b"<?xml"), ("a.jpeg", b"\xff\xd8")],
)
def test_a_figure_is_of_the_kind_that_its_name_says(tmp_path, name, start):
    render("ls", "slotted", SHORT, out=tmp_path / name)
    content = (tmp_path / name).read_bytes()
    assert content.startswith(start)
    assert not any(mark in content for mark in (b"/Type3", b"CreationDate", b"dc:date"))


def test_labels_are_titles(tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(episodes, "as_figure", lambda *parts: drawn.extend(parts) or b"")
    render("Local=ls,ls,A=ls,A=random", settings=SHORT, out=tmp_path / "a.png")
    assert drawn[1] == ["Local", "ls", "A=ls", "A=random"]


def test_many_policies_wrap_into_rows(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(files, "file_of", lambda figure, _: figures.append(figure) or b"")
    for policies in ("ls", "ls,random,greedy,stcs"):
        render(policies, settings=SHORT, out=tmp_path / "a.png")
    one, four = (each.get_size_inches() for each in figures)
    assert np.divide(four, one) == pytest.approx([2, 2], abs=0.2)


def test_a_long_episode_is_looked_at_no_more_often(monkeypatch):
    monkeypatch.setattr(episodes.Frames, "draw", lambda _, worlds: worlds[0].clock["slot"].item())
    monkeypatch.setattr(episodes, "as_gif", lambda frames, count: (list(frames), count))
    scenario = Scenario(devices={"count": 1}, time={"slots_per_epoch": 7, "epochs": 1001})
    player = episodes.Player("", partial(play, make_policy("ls", scenario), scenario, 0))
    slots, count = episodes.animation(scenario, [player], lambda: None)
    assert 100 < len(slots) == count <= 121
    assert (slots[0], slots[-1]) == (0, 7007)


@pytest.mark.parametrize("suffix", [".gif", ".png"])
def test_names_that_are_broken_mathtext_are_drawn(tmp_path, monkeypatch, suffix):
    monkeypatch.chdir(tmp_path)
    for name in ("$^^$.py", "b.py"):  # two classes of one name are titled by their files
        (tmp_path / name).write_text(IDLE)
    render("$^^$.py:Idle,b.py:Idle", settings=SHORT, out=tmp_path / f"a{suffix}")
    frame = last_frame(tmp_path / f"a{suffix}")
    left, right = np.split(frame[: len(frame) // 25].min(axis=-1) < 128, 2, axis=1)
    assert left.sum() > right.sum() > 0


def test_a_long_title_stays_inside_its_map():
    sheet = Sheet(Scenario(), ["runs/" + "long_name_" * 30], legend_handles(Scenario()))
    assert sheet.maps[0].texts[0].get_window_extent().width < sheet.maps[0].bbox.width


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"out": "a.mp4"}, "must end in .gif, .png, .pdf, .svg or .jpg"),
        ({"out": "folder.gif"}, "it is a folder"),
        ({"out": "file/a.gif"}, "not a writable folder"),
        ({"policies": "greedy,tjct"}, "Did you mean 'tjcct'"),
        ({"policies": ","}, "at least one policy"),
        ({"policies": "ls," * 13}, "limit of 12"),
        ({"seed": -1}, "seed must be"),
        ({"scenario": "papr"}, "paper"),
        ({"settings": ["devices.cuont=3"]}, "devices.count"),
    ],
)
def test_bad_options_are_refused_before_any_episode(tmp_path, monkeypatch, options, message):
    (tmp_path / "folder.gif").mkdir()
    (tmp_path / "file").touch()
    monkeypatch.setattr(UAVMECEnv, "reset", lambda *_, **__: pytest.fail("an episode began"))
    with pytest.raises(InputError, match=message):
        render(**{**options, "out": tmp_path / options.get("out", "a.gif")})
