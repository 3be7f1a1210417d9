"""Means with 95% intervals."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from uavmec_gym._core.records import Array

_UPPER_QUANTILE = 0.975


class Estimate(NamedTuple):
    """A mean and its 95% interval. What the data cannot give is NaN."""

    mean: float
    low: float
    high: float


def estimate(values: Array) -> Estimate:
    """Return the mean of values of shape (runs, seeds), leaving NaN out."""
    return _interval(_means(values.T), [_means(values)])


def paired(values: Array, others: Array) -> Estimate:
    """Return the mean of `values - others`, each (runs, seeds), over the seeds that both have."""
    shared = ~(np.isnan(values).all(axis=0) | np.isnan(others).all(axis=0))
    values, others = values[:, shared], others[:, shared]
    return _interval(_means(values.T) - _means(others.T), [_means(values), _means(others)])


def share_of_gap(values: Array, floors: Array, ceilings: Array) -> Array:
    """Return numbers whose mean is the share of the gap from floor to ceiling that is closed.

    That is a ratio of means over the seeds. Each number is the ratio plus its episode's first-order
    effect on it (the delta method), so they give its interval, and pair up, like any metric.
    """
    gains = values - floors
    gaps = np.where(np.isnan(gains), np.nan, ceilings - floors)
    if np.isnan(gaps).all() or not (mean_gap := estimate(gaps).mean) > 0:
        return np.full(gains.shape, np.nan)
    share = estimate(np.where(np.isnan(gaps), np.nan, gains)).mean / mean_gap
    shares: Array = share + (gains - share * gaps) / mean_gap
    return shares


def _interval(by_seed: Array, by_run: list[Array]) -> Estimate:
    """Return Student's interval over the seeds, widened by each agent's training runs.

    Runs are a sample just as seeds are, so the variances of the means add, with Welch and
    Satterthwaite's degrees of freedom. That counts the noise of single episodes twice: with
    several runs, the interval errs on the wide side.
    """
    mean = float(by_seed.mean()) if len(by_seed) else math.nan
    if len(by_seed) < 2:
        return Estimate(mean, math.nan, math.nan)
    samples = [sample for sample in (by_seed, *by_run) if len(sample) > 1]
    sizes = np.array([len(sample) for sample in samples])
    variances = np.array([sample.var(ddof=1) for sample in samples]) / sizes
    if (variance := variances.sum()) == 0:
        return Estimate(mean, mean, mean)
    freedom = 1 / ((variances / variance) ** 2 / (sizes - 1)).sum()
    half_width = float(stats.t.ppf(_UPPER_QUANTILE, freedom) * math.sqrt(variance))
    return Estimate(mean, mean - half_width, mean + half_width)


def _means(rows: Array) -> Array:
    """Return the mean of each row that holds a number."""
    counts = np.count_nonzero(~np.isnan(rows), axis=1)
    means: Array = np.nansum(rows, axis=1)[counts > 0] / counts[counts > 0]
    return means


def run_spread(values: Array) -> float:
    """Return the standard deviation between the means of training runs; NaN for one run."""
    by_run = _means(values)
    return float(by_run.std(ddof=1)) if len(by_run) > 1 else math.nan


def excludes_zero(difference: Estimate) -> bool:
    """Return whether a difference is told apart from zero."""
    return difference.low > 0 or difference.high < 0
