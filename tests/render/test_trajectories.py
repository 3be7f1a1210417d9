import numpy as np
import pytest
from matplotlib.figure import Figure

from uavmec_gym import Scenario
from uavmec_gym._env.single import UAVMECEnv
from uavmec_gym._render.trajectories import draw_trajectories, legend_handles


def drawn(slots, **keys):
    env = UAVMECEnv(record=True, time={"epochs": 4}, **keys)
    env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(slots):
        env.step(env.action_space.sample())
    record = {key: env.record()[key] for key in ("uav_xy_m", "device_xy_m")}
    axes = Figure().add_subplot()
    draw_trajectories(axes, env.scenario, record)
    axes.figure.draw_without_rendering()
    return axes, record


def test_every_path_is_drawn_and_uavs_differ_without_colour():
    axes, record = drawn(40)
    paths = [line for line in axes.lines if line.get_linestyle() != "None"]
    assert np.array_equal([line.get_xydata() for line in paths], record["uav_xy_m"].swapaxes(0, 1))
    assert np.array_equal(axes.collections[0].get_segments(), record["device_xy_m"].swapaxes(0, 1))
    assert len({str(line._unscaled_dash_pattern) for line in paths}) == 4


def test_the_legend_names_every_mark():
    axes, _ = drawn(40)
    legend = {h.get_label(): h for h in legend_handles(Scenario())}
    marks = {line.get_marker() for line in axes.lines if line.get_linestyle() == "None"}
    assert marks == {legend[name].get_marker() for name in ("start", "end", "station")}
    paths = [line for line in axes.lines if line.get_linestyle() != "None"]
    for u, path in enumerate(paths):
        assert legend[f"UAV {u}"].get_color() == path.get_color()
        assert legend[f"UAV {u}"]._unscaled_dash_pattern == path._unscaled_dash_pattern
    assert len({path.get_color() for path in paths}) == 4


def flown(*paths):
    xy_m = np.array(paths, float).swapaxes(0, 1)
    axes = Figure().add_subplot()
    draw_trajectories(axes, Scenario(), {"uav_xy_m": xy_m, "device_xy_m": xy_m})
    axes.figure.draw_without_rendering()
    return axes


def test_arrows_point_the_way_from_the_start_to_the_end():
    axes = flown([(500, 0), (200, 0), (200, 0), (200, 300)])
    arrows = axes.collections[1]
    assert arrows.XY.tolist() == [[350, 0], [200, 150]]
    assert (arrows.U.tolist(), arrows.V.tolist()) == ([-1, 0], [0, 1])
    assert (axes.texts[0].xy, axes.texts[0].xyann) == ((500, 0), (0, 0))
    start, end = axes.lines[2:4]
    assert (start.get_marker(), start.get_xydata().tolist()) == ("o", [[500, 0]])
    assert (end.get_marker(), end.get_xydata().tolist()) == ("X", [[200, 300]])


def test_any_number_of_uavs_is_numbered_and_hovering_has_no_direction():
    axes = flown(*[[(500, 500)] * 3] * 20)
    assert [text.get_text() for text in axes.texts] == [str(u) for u in range(20)]
    assert len({text.xyann for text in axes.texts}) == 20
    assert len({line.get_color() for line in axes.lines if line.get_marker() == "X"}) == 20
    assert len(axes.collections) == 1


@pytest.mark.parametrize("slots", [0, 40])
@pytest.mark.parametrize("area_m", [(1000, 1000), (9000, 20), (20, 9000)])
def test_the_whole_area_is_shown_to_scale(area_m, slots):
    axes, _ = drawn(slots, area_m=area_m, uavs={"count": 0}, stations={"xy_m": []})
    assert axes.viewLim.fully_contains(0, 0)
    assert axes.viewLim.fully_contains(*area_m)
    assert axes.bbox.width / axes.viewLim.width == pytest.approx(
        axes.bbox.height / axes.viewLim.height
    )
    assert min(axes.bbox.size) > 100


def test_a_very_long_path_is_thinned_and_keeps_its_ends():
    xy_m = np.random.default_rng(0).uniform(0, 1000, (1_000_001, 1, 2))
    axes = Figure().add_subplot()
    draw_trajectories(axes, Scenario(), {"uav_xy_m": xy_m, "device_xy_m": xy_m})
    (path,) = (line.get_xydata() for line in axes.lines if line.get_linestyle() != "None")
    for points in (path, *axes.collections[0].get_segments()):
        assert len(points) == 2000
        assert np.array_equal(points[[0, -1]], xy_m[[0, -1], 0])
