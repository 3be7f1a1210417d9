import itertools
import math

import numpy as np
import pytest
from scipy import stats

from uavmec_gym import InputError
from uavmec_gym.benchmarks._store.statistics import (
    estimate,
    excludes_zero,
    half_width,
    paired,
    run_spread,
)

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


def test_the_margins_of_runs_and_seeds_add_in_squares():
    runs, others = np.array([1.0, 4.0, 9.0]), np.array([2.0, 2.5, 3.0, 1.0])
    found = paired(runs[:, None] + A, others[:, None] + B)
    margins = [
        stats.ttest_1samp(each, 0).confidence_interval(0.95).high - each.mean()
        for each in (runs, others, (A - B)[0])
    ]
    assert found.high - found.mean == pytest.approx(math.hypot(*margins))
    assert found.mean - found.low == pytest.approx(math.hypot(*margins))


def test_rows_of_equally_many_runs_that_are_many_get_nearly_welchs_interval():
    runs, others = np.random.default_rng(0).normal(size=(2, 30))
    found = paired(np.tile(runs[:, None], 6), np.tile(others[:, None], 6))
    welch = stats.ttest_ind(runs, others, equal_var=False).confidence_interval(0.95)
    assert 1 < (found.high - found.low) / (welch.high - welch.low) < 1.03


def false_alarms(run_counts, seeds, trials=12_000):
    """Yield how often a true zero is called significant, at each mix of variances.

    One count of runs stands for a row's mean, and two for the difference of two rows.
    """
    rng = np.random.default_rng([*run_counts, seeds])
    # Seeds move a difference as much as they move a mean.
    luck = rng.normal(size=(trials, 1, seeds))
    effects = [rng.normal(size=(trials, runs, 1)) * (runs > 1) for runs in run_counts]
    noises = [rng.normal(size=(trials, runs, seeds)) for runs in run_counts]
    # What is linear in the episodes is reduced once.
    by_seed = sum(sign * noise.mean(axis=1) for sign, noise in zip((1, -1), noises, strict=False))
    by_run = [noise.mean(axis=2) for noise in noises]
    for run_sd, noise_sd in itertools.product([0, 0.1, 0.3, 1, 2, 4, 10, 100], [0, 1]):
        sds = [run_sd, run_sd / 2]
        runs = [sd * effect[..., 0] for sd, effect in zip(sds, effects, strict=False)]
        shift = sum(sign * each.mean(axis=1) for sign, each in zip((1, -1), runs, strict=False))
        over_seeds = luck[:, 0] + noise_sd * by_seed
        over_runs = [r + noise_sd * n for r, n in zip(runs, by_run, strict=True) if r.shape[1] > 1]
        means, margins = shift + over_seeds.mean(axis=1), half_width([over_seeds, *over_runs])
        first = [r[0, :, None] + noise_sd * n[0] for r, n in zip(runs, noises, strict=True)]
        found = (paired if first[1:] else estimate)(first[0] + luck[0], *first[1:])
        assert (found.mean, found.high) == pytest.approx((means[0], means[0] + margins[0]))
        yield (np.abs(means) > margins).mean()


@pytest.mark.parametrize("seeds", [2, 5, 30])
@pytest.mark.parametrize(
    "run_counts", [(2,), (3,), (2, 1), (3, 1), (2, 2), (3, 3), (2, 3), (5, 1)], ids=str
)
def test_a_true_zero_is_significant_at_most_6_times_in_100(run_counts, seeds):
    # Where one variance outweighs the others, no narrower interval would do.
    assert 0.04 < max(false_alarms(run_counts, seeds)) <= 0.06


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


def test_a_sum_in_another_order_is_no_difference():
    sums = np.array([[419.2, 420.7, 417.9, 418.3]])
    assert paired(np.nextafter(sums, np.inf), sums) == (0, 0, 0)
    assert paired(sums + 1e-6, sums).low > 0
