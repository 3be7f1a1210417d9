"""No band runs past what is possible, and no policy leaves a figure unmentioned."""

import math

import numpy as np
import pytest

from uavmec_gym import Scenario, UAVMECEnv
from uavmec_gym.benchmarks import Estimate
from uavmec_gym.benchmarks._report import drawing, figures
from uavmec_gym.benchmarks._report.ranges import ANY, clipped, range_of

INF = math.inf
# Two seeds give a margin of 6.353 times their difference.
WIDE = {
    "system_utility": [1, 2],
    "processing_rate_ghz": [1, 2],
    "mean_delay_s": [1, 2],
    "completion_ratio": [0.5, 1],
}


@pytest.fixture
def drawn(monkeypatch):
    """Make a picture hold its figure in place of a PNG."""
    monkeypatch.setattr(drawing, "picture", lambda f, *words: drawing.Picture(*words, f, b""))


def band(axes):
    heights = axes.collections[0].get_paths()[0].vertices[:, 1]
    return pytest.approx((heights.min(), heights.max()), abs=1e-3)


@pytest.mark.usefixtures("drawn")
def test_bands_stop_at_what_is_possible_and_the_numbers_stay(made_up):
    scores = (results := made_up({"a": WIDE}))._scores
    over_time = figures.over_time(scores, ["a"]).png
    swept = figures.against("", "x", {1: scores, 2: scores}).png
    for figure in (over_time, swept):
        assert list(map(band, figure.axes)) == [(-4.853, 7.853), (0, 7.853), (0, 7.853), (0, 1)]
    assert results.mean("a", "completion_ratio").high == pytest.approx(3.927, abs=1e-3)


@pytest.mark.usefixtures("drawn")
def test_error_bars_stop_there_too(made_up):
    results = made_up({"a": WIDE, "b": {name: pair[::-1] for name, pair in WIDE.items()}})
    *_, delay, completion = figures.differences(results._scores).png.axes
    assert list(delay.lines[1].get_xdata()) == pytest.approx([-12.706, 12.706], abs=1e-3)
    assert list(completion.lines[1].get_xdata()) == [-1, 1]
    (axes,) = figures.suite_figure({"mean": {"a": Estimate(45, -20, 110)}}).axes
    assert list(axes.lines[0].get_xdata()) == [-20, 100]


@pytest.mark.usefixtures("drawn")
def test_rounding_does_not_look_like_a_difference(made_up):
    results = made_up({"a": {"system_utility": [0.3, 1]}, "b": {"system_utility": [0.1 + 0.2, 1]}})
    assert figures.differences(results._scores).png.axes[0].get_xlim()[1] > 0.01


def test_no_tick_names_an_impossible_value(made_up):
    results = made_up({"a": {"completion_ratio": [1, 1]}})
    assert max(results.plot("completion_ratio").axes[0].get_xticks()) == pytest.approx(1)


@pytest.mark.parametrize(
    ("metric", "keys", "expected"),
    [
        ("objective", {"objective": {"delay_s": -1, "missed": -5, "mbit": 0}}, (-INF, 0)),
        ("objective", {"objective": {"mbit": 2}}, (0, INF)),
        ("objective", {"objective": {"mbit": 2, "delay_s": -1}}, ANY),
        ("objective", {"objective": {"backlog_mbit": -1}, "extensions": ["backlog"]}, ANY),
        ("backlog_mbit", {"extensions": ["backlog"]}, ANY),
        ("objective_share_of_gap", {}, (-INF, 1)),
        ("uav_charge_kj", {"uavs": {"battery_kj": [20, 30]}}, (0, 30)),
        ("station_charge_kj", {"stations": {"battery_kj": 4}}, (0, 4)),
        ("uav_charge_kj", {"uavs": {"battery_kj": 30}, "extensions": ["backlog"]}, (0, INF)),
    ],
)
def test_a_range_follows_from_the_scenario(metric, keys, expected):
    stored = Scenario(**keys).model_dump(mode="json", exclude_none=True)
    assert range_of(metric, stored) == expected


def test_only_utilities_are_free_among_our_metrics():
    (env := UAVMECEnv()).reset(seed=0)
    free = {name for name in env.metrics() if range_of(name, {}) == ANY}
    assert free == {
        "objective",
        *(f"{k}_utility" for k in ("system", "service", "device", "server")),
    }


def test_clipping_hides_no_mean_and_makes_up_no_interval():
    assert clipped(Estimate(1.5, 1.2, 1.8), (0, 1)) == (1.5, 1.2, 1.5)
    assert np.isnan(clipped(Estimate(0.5, math.nan, math.nan), (0, 1))[1:]).all()


@pytest.mark.usefixtures("drawn")
def test_every_policy_has_a_map_or_a_note(made_up):
    scores = made_up({f"p{n}": {"mbit": [1]} for n in range(14)})._scores
    paths = [[[0, 0]], [[5, 5]]]
    for episode in list(scores.log.values())[1:]:
        episode.tracks = {"uav_xy_m": paths, "device_xy_m": paths}
    pictures = figures.trajectories(scores, Scenario(), scores.policies)
    assert [each.name for each in pictures] == ["trajectories", "trajectories-2"]
    titles = [axes.get_title() for each in pictures for axes in each.png.axes]
    assert titles == list(scores.policies[1:])
    (alone,) = figures.trajectories(scores, Scenario(), ["p0"])
    for each in (*pictures, alone):
        assert "No map of p0:" in each.caption
        assert "No map of p0:" in each.png.get_supxlabel()


def test_a_policy_without_numbers_is_named(made_up):
    results = made_up({"a": {"mean_delay_s": [1, 2]}, "b": {"mean_delay_s": [math.nan] * 2}})
    assert "No line for b:" in results.plot("mean_delay_s", over_time=True).get_supxlabel()
    (text,) = results.plot("mean_delay_s").axes[0].texts
    assert (text.get_text(), text.get_position()[1]) == ("n/a", 1)


def test_a_long_legend_stays_whole_and_leaves_the_axes_their_room():
    labels = [f"_{n} learning_rate=0.0003 $^$" for n in range(30)]
    with drawing.new_figure(drawing.COLUMN_IN, 2) as figure:
        axes = figure.add_subplot()
        drawing.add_legend(figure, drawing.series_handles(drawing.in_order(labels)))
        figure.draw_without_rendering()
    (legend,) = figure.legends
    assert [text.get_text().strip() for text in legend.get_texts()] == labels
    box = legend.get_window_extent()
    assert all(figure.bbox.contains(*corner) for corner in box.corners())
    assert box.y0 > axes.bbox.y1 > axes.bbox.y0 + 1.5 * figure.dpi
