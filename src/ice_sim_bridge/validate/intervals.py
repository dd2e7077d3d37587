"""Estimates with their 95 % confidence intervals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

_TAIL = 0.025
_RESAMPLES = 2000


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    def text(self, digits: int) -> str:
        value, low, high = (f"{number:.{digits}f}" if math.isfinite(number) else "–" for number in self)
        return f"{value} ({low} to {high})"


def proportion(hits: int, runs: int) -> Estimate:
    """Clopper and Pearson's exact interval."""
    interval = stats.binomtest(hits, runs).proportion_ci(1.0 - 2.0 * _TAIL, "exact")
    return Estimate(hits / runs, interval.low, interval.high)


def rate(count: int, exposure: float) -> Estimate:
    """The exact interval of a Poisson rate."""
    low = stats.gamma.ppf(_TAIL, count) if count else 0.0
    return Estimate(count / exposure, low / exposure, stats.gamma.ppf(1.0 - _TAIL, count + 1) / exposure)


def median(values: Sequence[float]) -> Estimate:
    """From order statistics, so values may be infinite. Fewer than six bound nothing."""
    ordered = [-math.inf, *sorted(values), math.inf]
    rank = int(stats.binom.ppf(_TAIL, len(values), 0.5))
    return Estimate(float(np.median(values)), ordered[rank], ordered[-1 - rank])


def pooled_mean(totals: Sequence[float], counts: Sequence[int]) -> Estimate:
    """Whole runs are resampled, because the values within one are correlated."""
    picks = np.random.default_rng(0).integers(len(totals), size=(_RESAMPLES, len(totals)))
    means = np.array(totals)[picks].sum(axis=1) / np.array(counts)[picks].sum(axis=1)
    low, high = np.quantile(means, [_TAIL, 1.0 - _TAIL]) if len(totals) > 1 else (math.nan, math.nan)
    return Estimate(sum(totals) / sum(counts), float(low), float(high))
