import re
import shutil
import subprocess
import sys

import pytest

from uavmec_gym._env.single import UAVMECEnv

WATCH = """
import gymnasium, uavmec_gym
from gymnasium.utils.env_checker import check_env

shown, drawn = (
    gymnasium.make("UAVMEC-v0", render_mode=mode, time={"epochs": 1}).unwrapped
    for mode in ("human", "rgb_array")
)
action = shown.action_space.sample()
for env in (shown, drawn):
    env.reset(seed=0)
    env.step(action)
assert shown.render() is None
window, frame = shown._viewer._window, drawn.render()
assert (window._root.winfo_height(), window._root.winfo_width(), 3) == frame.shape
row = len(frame) // 2
assert [list(window._image.get(x, row)) for x in range(frame.shape[1])] == frame[row].tolist()

window._root.tk.call(window._root.protocol("WM_DELETE_WINDOW"))  # the user closes it
assert not window.is_open
shown.step(action)
shown.close()
check_env(drawn)  # tries every render mode
"""


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs Xvfb")
def test_the_window_shows_the_frame_and_may_be_closed():
    pytest.importorskip("tkinter")
    subprocess.run(["xvfb-run", "-a", sys.executable, "-c", WATCH], check=True, timeout=300)


@pytest.mark.skipif(sys.platform != "linux", reason="only X11 finds its display by a variable")
def test_without_a_display_a_message_says_what_to_use(monkeypatch, caplog):
    pytest.importorskip("tkinter")
    monkeypatch.delenv("DISPLAY", raising=False)
    UAVMECEnv(render_mode="human").reset(seed=0)
    assert re.search(r"needs a display.*rgb_array", caplog.text)


def test_without_tkinter_a_message_says_what_to_use(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "tkinter", None)
    UAVMECEnv(render_mode="human").reset(seed=0)
    assert re.search(r"needs tkinter.*rgb_array", caplog.text)
