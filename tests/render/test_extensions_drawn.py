"""Early ends, heights and outages in pictures."""

import functools

import numpy as np
import pytest

from uavmec_gym import Control, Extension, Scenario, UAVMECEnv
from uavmec_gym._render import episodes
from uavmec_gym._render.frames import caption
from uavmec_gym.benchmarks._run.playing import play
from uavmec_gym.policies import Policy


class Trouble(Extension):
    stop = Control("device", low=0, high=100, default=100)

    def height_m(self, world, height):
        return height + world.slot[:, None] * np.arange(height.shape[1])

    def server_ghz(self, world, ghz):
        ghz[world.slot > 0, 0] = 0
        return ghz

    def is_over(self, world):
        return world.slot + 1.5 > world["stop"][:, 0]


class Stops(Policy):
    def __init__(self, env, slots):
        super().__init__(env)
        self.slots = slots

    def act(self, view):
        return view.action(controls={"stop": np.full(3, self.slots)})


@pytest.fixture
def scenario():
    return Scenario(time={"epochs": 3}, devices={"count": 3}, extensions=[Trouble])


def players(scenario, *lengths):
    plays = (functools.partial(play, Stops(scenario, n), scenario, 0) for n in lengths)
    return [episodes.Player("", each) for each in plays]


def test_a_panel_that_has_ended_stays_as_it_was(scenario, monkeypatch):
    monkeypatch.setattr(episodes, "_MOST_LOOKS", 6)
    monkeypatch.setattr(episodes.Frames, "draw", lambda _, w: [caption(scenario, b) for b in w])
    monkeypatch.setattr(episodes, "as_gif", lambda frames, count: (list(frames), count))
    frames, count = episodes.animation(scenario, players(scenario, 7, 17), lambda: None)
    first, second = (
        [text.split(" s ")[0] for text in panel] for panel in zip(*frames, strict=True)
    )
    assert (first, count) == (["0.0", "0.5", *["ended at 0.7"] * 3], 5)
    assert second == ["0.0", "0.5", "1.0", "1.5", "ended at 1.7"]


def test_trajectories_have_heights_and_only_what_was_flown(scenario, monkeypatch):
    figures = []
    monkeypatch.setattr(
        "uavmec_gym._render.files.file_of", lambda figure, _: figures.append(figure)
    )
    episodes.trajectory_figure(scenario, players(scenario, 17, 100), lambda: None, "png")
    short_map, whole_map, short, whole = figures[0].axes
    assert [len(axes.lines[4].get_xdata()) for axes in (short_map, whole_map)] == [2, 4]
    slots = np.arange(18)
    np.testing.assert_allclose(short.lines[4].get_xydata().T, [slots / 10, 100 + 2 * slots])
    assert short.get_ylim() == whole.get_ylim() == (0, pytest.approx(1.1 * 190))


def test_a_frame_marks_heights_and_an_outage(scenario):
    env = UAVMECEnv(scenario, render_mode="rgb_array")
    observation, _ = env.reset(seed=0)
    env.render()
    (panel,) = env._viewer._frames._panels
    assert panel._outages.get_xydata().size == 0
    env.step(Stops(scenario, 100)(observation))
    env.render()
    assert [label.get_text() for label in panel._heights] == ["100 m", "101 m", "102 m", "103 m"]
    assert panel._outages.get_xydata().tolist() == [[500, 500]]
    assert panel._loads.get_xydata().size == 0  # a server that is out is not busy
