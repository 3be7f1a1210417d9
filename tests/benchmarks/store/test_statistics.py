import math

import numpy as np
import pytest
from scipy import stats

from uavmec_gym import InputError
from uavmec_gym.benchmarks._store.statistics import estimate, excludes_zero, paired, run_spread

NAN = math.nan
A, B = np.array([[3.0, 9.0, 4.0, 12.0, 7.0]]), np.array([[2.0, 8.5, 2.5, 11.0, 6.2]])


def test_a_mean_has_students_interval():
    expected = stats.ttest_1samp(A[0], 0).confidence_interval(0.95)
    assert estimate(A) == pytest.approx((7, *expected))


def test_a_difference_is_paired():
    assert paired(A, B)[1:] == pytest.approx(stats.ttest_rel(A[0], B[0]).confidence_interval(0.95))
    assert excludes_zero(paired(A, B))
    assert stats.ttest_ind(A[0], B[0]).pvalue > 0.5


def test_nan_is_left_out_pair_by_pair():
    gappy = np.array([[3.0, NAN, 4.0, 12.0, 7.0]])
    assert estimate(gappy) == estimate(np.delete(A, 1, axis=1))
    assert paired(gappy, B) == paired(np.delete(A, 1, axis=1), np.delete(B, 1, axis=1))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("values", "expected"),
    [([5.0], (5, NAN, NAN)), ([NAN, NAN], (NAN, NAN, NAN)), ([2.0, 2.0], (2, 2, 2))],
)
def test_too_little_data_or_no_spread(values, expected):
    assert estimate(np.array([values])) == pytest.approx(expected, nan_ok=True)
    assert not excludes_zero(paired(np.array([values]), np.array([values])))


def test_runs_that_differ_only_from_each_other_get_welchs_interval():
    runs, others = np.array([1.0, 4.0, 9.0]), np.array([2.0, 2.5, 3.0, 1.0])
    found = paired(np.tile(runs[:, None], 6), np.tile(others[:, None], 6))
    welch = stats.ttest_ind(runs, others, equal_var=False).confidence_interval(0.95)
    assert found[1:] == pytest.approx(welch)


def test_the_interval_of_several_runs_covers_the_true_mean():
    rng = np.random.default_rng(0)
    covered = 0
    for _ in range(600):
        values = rng.normal(size=(5, 1)) + rng.normal(size=(1, 20)) + rng.normal(size=(5, 20))
        covered += not excludes_zero(estimate(values))
    assert 0.93 <= covered / 600 <= 0.99
    assert run_spread(np.array([[1.0, 3.0], [5.0, 7.0]])) == pytest.approx(math.sqrt(8))


def test_training_runs_of_one_agent_share_a_row(made_up):
    utilities = {"tjcct": [1, 2], "a": [2, 4], "b": [6, 8], "c": [0, 1]}
    results = made_up(
        {label: {"system_utility": values} for label, values in utilities.items()},
        agents={"a": ("agent", 0, 9), "b": ("agent", 1, 9), "c": ("other", 2, 9)},
    )
    assert results.policies == ("tjcct", "agent", "c")
    assert {row["policy"] for row in results.episodes} == set(utilities)
    row = next(row for row in results.summary if row["policy"] == "agent")
    assert (row["mean"], row["runs"], row["episodes"], row["difference"]) == (5, 2, 4, 3.5)
    assert row["run_sd"] == pytest.approx(math.sqrt(8))


@pytest.mark.parametrize(
    ("runs", "rows"),
    [
        ([(0, 5), (0, 9)], ("a", "b")),
        ([(0, 5), (1, 9)], ("a", "b")),
        ([(0, 9), (0, 9)], ("a", "b")),
        ([(None, None), (None, None)], ("a", "b")),
        ([(0, 9), (1, 9), (0, 9)], ("x", "c")),
        ([(0, 5), (0, 9), (1, 5), (1, 9)], ("x at 5 steps", "x at 9 steps")),
    ],
)
def test_only_different_seeds_at_equal_steps_are_pooled(made_up, runs, rows):
    agents = {label: ("x", *run) for label, run in zip("abcd", runs, strict=False)}
    results = made_up({n: {"system_utility": [ord(n), ord(n)]} for n in agents}, agents)
    assert results.policies == rows
    assert results.mean("b").mean == ord("b")


def test_an_agent_never_merges_with_a_policy_of_its_name(made_up):
    values = {label: {"system_utility": [1, 2]} for label in ("a", "b", "ppo")}
    assert made_up(values, agents={"a": ("ppo", 0, 9), "b": ("ppo", 1, 9)}).policies == (
        "ppo (runs)",
        "ppo",
    )


@pytest.mark.parametrize(("labels", "reference"), [(["ls", "TJCCT"], "TJCCT"), (["b", "a"], "b")])
def test_the_reference_is_tjcct_or_the_first(made_up, labels, reference):
    assert made_up({label: {"system_utility": [1]} for label in labels}).reference == reference


def test_a_misspelt_name_gets_the_nearest(made_up):
    results = made_up({"tjcct": {"system_utility": [1, 2]}})
    with pytest.raises(InputError, match="Did you mean 'tjcct'"):
        results.mean("tjct")
    with pytest.raises(InputError, match="Did you mean 'system_utility'"):
        results.difference("tjcct", "tjcct", "system_utilty")
