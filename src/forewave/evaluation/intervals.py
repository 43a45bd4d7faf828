"""Computes estimates with 95% intervals, as (value, low, high). NaN stands for what is unknown."""

import numpy as np
from scipy.stats import binomtest, gamma
from scipy.stats import t as student

Estimate = tuple[float, float, float]
LEAST_REACH = 2.0
"""The interval of one person's lead in z reaches at least this far to either side."""


def proportion(hits: int, tries: int) -> Estimate:
    """Return hits / tries as (value, low, high), with Clopper and Pearson's exact 95% interval."""
    if not tries:
        return np.nan, np.nan, np.nan
    interval = binomtest(int(hits), int(tries)).proportion_ci()
    return hits / tries, interval.low, interval.high


def poisson_rate(count: int, exposure: float) -> Estimate:
    """Return count / exposure as (value, low, high), with Garwood's exact 95% interval."""
    if exposure < 1e-9:
        return np.nan, np.nan, np.nan
    low = gamma.ppf(0.025, count) if count else 0.0
    return count / exposure, low / exposure, gamma.ppf(0.975, count + 1) / exposure


def mean(values: np.ndarray) -> Estimate:
    """Return the mean of independent values as (value, low, high), with Student's 95% interval."""
    n = len(values)
    if n < 2:
        return values.mean(), np.nan, np.nan
    return _around(values.mean(), values.std(ddof=1) / np.sqrt(n), n)


def lead_in_z(differences: np.ndarray) -> Estimate:
    """Return the mean of people's paired differences in z, with Student's interval.

    People can agree by luck, so the interval is never narrower than that of a mean of z itself.
    """
    value, low, _ = mean(differences)
    reach = np.maximum(value - low, LEAST_REACH / np.sqrt(len(differences)))
    return value, value - reach, value + reach


def jackknife(value: float, leaving_one_out: np.ndarray, least_error: float) -> Estimate:
    """Return (value, low, high) for a statistic, with a jackknife 95% interval by Student's t.

    `leaving_one_out` has the statistic without each part of the data, and needs three or more. A
    few parts can agree by luck, so the standard error is at least `least_error`.
    """
    n = len(leaving_one_out)
    if n < 3:
        return value, np.nan, np.nan
    return _around(value, max(leaving_one_out.std() * np.sqrt(n - 1), least_error), n)


def _around(value: float, error: float, n: int) -> Estimate:
    """Return (value, low, high) with Student's 95% interval, from n values' standard `error`."""
    reach = student.ppf(0.975, n - 1) * error
    return value, value - reach, value + reach
