"""Our pictures do not depend on the user's Matplotlib settings, and leave them alone."""

import os
import threading

import matplotlib as mpl
import matplotlib.style
import numpy as np
import pytest

from support import python
from uavmec_gym import UAVMECEnv
from uavmec_gym._render.files import as_figure
from uavmec_gym._render.style import own_style, series_style, wrapped
from uavmec_gym.benchmarks import Estimate
from uavmec_gym.benchmarks._report.figures import suite_scores

NOTEBOOK = "module://matplotlib_inline.backend_inline"
SETTINGS = {
    "text.usetex": True,
    "font.family": "serif",
    "font.size": 30,
    "figure.dpi": 31,
    "figure.autolayout": True,
    "savefig.bbox": "tight",
    "savefig.transparent": True,
    "savefig.format": "svg",
    "pdf.use14corefonts": True,
    "lines.antialiased": False,
    "axes.grid": True,
    "xtick.direction": "in",
    "text.hinting": "no_hinting",
}


def settings():
    return dict(dict.items(mpl.rcParams))  # reading the backend by name would choose one


def frame():
    env = UAVMECEnv(render_mode="rgb_array", time={"epochs": 1})
    env.reset(seed=0)
    return env.render()


def pictures():
    paths = np.array([[[100.0, 100.0]], [[400.0, 300.0]]])
    record = {"uav_xy_m": paths, "device_xy_m": paths / 2}
    scores = suite_scores({"mean": {"a_$b": Estimate(50, 40, 60)}})
    maps = [as_figure(UAVMECEnv().scenario, ["a"], ["b"], [record], k) for k in ("png", "svg")]
    return frame().tobytes(), maps, scores


def test_settings_change_no_picture_and_are_kept():
    expected = pictures()
    with matplotlib.style.context(["dark_background", SETTINGS]):
        before = settings()
        mpl.rcParams["font.sans-serif"].insert(0, "STIXGeneral")
        try:
            assert pictures() == expected
        finally:
            del mpl.rcParams["font.sans-serif"][0]
        assert settings() == before


def test_any_number_of_series_differ_without_colour():
    looks = [series_style(index) for index in range(300)]
    assert len({(look["marker"], look["linestyle"]) for look in looks}) == 300


def test_a_long_label_is_wrapped_and_keeps_both_ends():
    assert wrapped("PPO learning_rate=0.0003 gamma=0.9") == "PPO learning_rate=0.0003\ngamma=0.9"
    assert wrapped("PPO learning_rate=0.0003", 18) == "PPO learning_rate=\n0.0003"
    lines = wrapped(f"first {'word ' * 100}last").split("\n")
    assert (len(lines), lines[0][:5], lines[1][-1], lines[-1][-4:]) == (4, "first", "…", "last")


def test_a_dark_style_leaves_the_captions_legible():
    with mpl.rc_context({"figure.facecolor": "black", "text.color": "white"}):
        top = frame()[:24]
    assert (np.median(top), top.min() < 80) == (255, True)


def test_threads_that_draw_at_once_leave_the_settings():
    has_entered, may_leave = threading.Event(), threading.Event()

    def draw():
        with own_style():
            has_entered.set()
            may_leave.wait(30)

    with mpl.rc_context({"font.size": 30}):
        with own_style():
            (other := threading.Thread(target=draw)).start()
            has_entered.wait(0.1)
        may_leave.set()
        other.join()
        assert mpl.rcParams["font.size"] == 30


@pytest.mark.parametrize(("backend", "kept"), [(NOTEBOOK, ""), ("svg", "svg")])
def test_any_backend_will_do_and_one_that_is_installed_is_kept(backend, kept):
    script = (
        "import os, uavmec_gym._render, matplotlib\n"
        "print(os.environ['MPLBACKEND'], dict.get(matplotlib.rcParams, 'backend'))"
    )
    said = python("-c", script, env=os.environ | {"MPLBACKEND": backend}).stdout
    assert said.startswith(f"{backend} {kept}")


def test_a_matplotlibrc_that_stops_matplotlib_is_named(tmp_path):
    (tmp_path / "matplotlibrc").write_text("font.size: 9", "utf-16")
    said = python("-c", "import uavmec_gym._render", cwd=tmp_path).stderr
    assert "InputError: Matplotlib cannot start with your matplotlibrc" in said


@pytest.mark.slow
def test_matplotlibs_global_state_is_left_alone():
    script = """
import sys, gymnasium, matplotlib, uavmec_gym
before = dict(dict.items(matplotlib.rcParams))
env = gymnasium.make("UAVMEC-v0", render_mode="rgb_array")
env.reset(seed=0)
env.render()
assert dict(dict.items(matplotlib.rcParams)) == before
assert "matplotlib.pyplot" not in sys.modules
"""
    python("-c", script, check=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    ["render --out=out/a.gif", "benchmark --seeds=2 --jobs=1 --out=out"],
    ids=["render", "benchmark"],
)
def test_commands_write_the_same_pictures_from_a_notebook(tmp_path, command):
    def written(folder, **variables):
        (folder / "mine.py").write_text(
            "import matplotlib\nfrom uavmec_gym.policies import LS\n"
            "class Mine(LS):\n    library = matplotlib\n"
        )
        options = ["--policies=mine.py:Mine", "--set=time.epochs=1"]
        done = python(
            "-m", "uavmec_gym", *command.split(), *options, cwd=folder, env=os.environ | variables
        )
        assert done.returncode == 0, done.stderr
        kinds = (".gif", ".png", ".pdf")
        return {p.name: p.read_bytes() for p in folder.rglob("*") if p.suffix in kinds}

    for name in ("plain", "own"):
        (tmp_path / name).mkdir()
    lines = [f"{key}: {value}" for key, value in SETTINGS.items()]
    (tmp_path / "own" / "matplotlibrc").write_text("\n".join(lines))
    assert written(tmp_path / "own", MPLBACKEND=NOTEBOOK) == written(tmp_path / "plain") != {}
