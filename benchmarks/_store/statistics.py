"""Means with 95% intervals."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from uavmec_gym._core.records import Array

_UPPER_QUANTILE = 0.975
_ROUNDING = 1e-12  # the same sum, taken in another order, differs by less than this share


class Estimate(NamedTuple):
    """A mean and its 95% interval. What the data cannot give is NaN."""

    mean: float
    low: float
    high: float


UNKNOWN = Estimate(math.nan, math.nan, math.nan)


def estimate(values: Array) -> Estimate:
    """Return the mean of values of shape (runs, seeds), leaving NaN out."""
    return _interval(_means(values.T), [_means(values)])


def paired(values: Array, others: Array) -> Estimate:
    """Return the mean of `values - others`, each (runs, seeds), over the seeds that both have."""
    shared = ~(np.isnan(values).all(axis=0) | np.isnan(others).all(axis=0))
    values, others = values[:, shared], others[:, shared]
    own, other = _means(values.T), _means(others.T)
    gap = _interval(own - other, [_means(values), _means(others)])
    if len(own) and max(map(abs, gap)) < _ROUNDING * np.abs(own).max():
        return Estimate(*(0 * abs(each) for each in gap))  # NaN stays
    return gap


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
    """Return Student's interval over the seeds, widened by each agent's training runs."""
    mean = float(by_seed.mean()) if len(by_seed) else math.nan
    if len(by_seed) < 2:
        return Estimate(mean, math.nan, math.nan)
    margin = float(half_width([by_seed, *(runs for runs in by_run if len(runs) > 1)]))
    return Estimate(mean, mean - margin, mean + margin)


def half_width(samples: list[Array]) -> Array:
    """Return the 95% margin of a mean that varies with each sample, along their last axes.

    Student's margins add in squares (Banerjee's interval). For normal samples that covers at
    least 95%, whatever their variances. Welch's covers as little as 87%: two runs that agree by
    chance lend it the seeds' degrees of freedom. The noise of single episodes is in every
    sample, which errs on the wide side.
    """
    margins = [
        special.stdtrit(each.shape[-1] - 1, _UPPER_QUANTILE)
        * np.sqrt(each.var(axis=-1, ddof=1) / each.shape[-1])
        for each in samples
    ]
    combined: Array = np.hypot.reduce(margins)
    return combined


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
