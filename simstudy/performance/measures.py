"""Performance measures with their Monte Carlo errors (Morris, White & Crowther 2019, table 6).

Each takes one value a replicate. Replicates with a missing value are left out, pair by pair.
"""

import math
from collections.abc import Callable, Sequence
from functools import wraps
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from simstudy.geostat.arrays import Floats

TIE = 1e-10
"""Scores that differ by less than this share are tied: the difference is rounding."""


class Measured(NamedTuple):
    value: float
    mc_error: float


Measure = Callable[..., Measured]


def _complete(function: Measure) -> Measure:
    @wraps(function)
    def measure(*columns: Floats) -> Measured:
        kept = np.logical_and.reduce([np.isfinite(column) for column in columns])
        if not kept.any():
            return Measured(math.nan, math.nan)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            value, error = function(*(column[kept] for column in columns))
        return Measured(float(value), float(error) if kept.sum() > 1 else math.nan)

    return measure


def _deviation(values: Floats) -> np.float64:
    return np.float64(np.sqrt(np.sum((values - values.mean()) ** 2) / np.float64(len(values) - 1)))


@_complete
def mean(values: Floats) -> Measured:
    """Of errors it is the bias; of paired differences, the paired comparison."""
    return Measured(values.mean(), _deviation(values) / math.sqrt(len(values)))


@_complete
def median(values: Floats) -> Measured:
    """Its error is half the gap between the quantiles one binomial standard error either side."""
    step = 0.5 / math.sqrt(len(values))
    low, middle, high = np.quantile(values, [0.5 - step, 0.5, 0.5 + step])
    return Measured(middle, (high - low) / 2)


@_complete
def empirical_se(values: Floats) -> Measured:
    deviation = _deviation(values)
    return Measured(deviation, deviation / np.sqrt(2 * (len(values) - 1)))


def mse(errors: Floats) -> Measured:
    return mean(errors**2)


def rmse(errors: Floats) -> Measured:
    """Its error is by the delta method."""
    square, error = mse(errors)
    return Measured(math.sqrt(square), error / (2 * math.sqrt(square)) if square else error)


@_complete
def model_se_error(values: Floats, standard_errors: Floats) -> Measured:
    """By how many percent the root mean square of the standard errors passes the empirical SE."""
    model, model_error = rmse(standard_errors)
    ratio = model / _deviation(values)
    variance = (np.float64(model_error) / model) ** 2 + 0.5 / np.float64(len(values) - 1)
    return Measured(100 * (ratio - 1), 100 * ratio * np.sqrt(variance))


def _percentage(events: np.ndarray) -> Measured:
    share = events.mean()
    return Measured(100 * share, 100 * math.sqrt(share * (1 - share) / len(events)))


def coverage(lower: Floats, upper: Floats, truth: Floats) -> Measured:
    """The percentage of intervals that hold the truth. An end may be infinite."""
    margin = np.sign(np.minimum(truth - lower, upper - truth))
    return _complete(lambda signs: _percentage(signs >= 0))(margin)


def power(lower: Floats, upper: Floats) -> Measured:
    """The percentage of intervals that exclude 0."""
    covered, error = coverage(lower, upper, np.zeros_like(lower))
    return Measured(100 - covered, error)


@_complete
def relative_precision(values: Floats, baseline: Floats) -> Measured:
    """The percentage gain in precision (1 / variance) over the baseline."""
    own, other = _deviation(values), _deviation(baseline)
    freedom = np.float64(len(values) - 1)
    products = np.sum((values - values.mean()) * (baseline - baseline.mean()))
    correlation = products / (freedom * own * other)
    gain = (other / own) ** 2
    return Measured(100 * (gain - 1), 200 * gain * np.sqrt(max(1 - correlation**2, 0) / freedom))


def ties(values: Floats, baseline: Floats) -> np.ndarray:
    return np.abs(values - baseline) <= TIE * np.abs(baseline)


@_complete
def win_rate(values: Floats, baseline: Floats) -> Measured:
    """The percentage of replicates in which the baseline scores lower. A tie is no win."""
    return _percentage((baseline < values) & ~ties(values, baseline))


@_complete
def efficiency_ratio(values: Floats, baseline: Floats) -> Measured:
    """The mean of score / baseline's score."""
    return mean(values / baseline)


@_complete
def excess(values: Floats, baseline: Floats) -> Measured:
    """By how many percent the mean passes the baseline's. Its error is by the delta method.

    Unlike a mean of ratios, it is not ruled by the replicates where the baseline scores near 0.
    """
    ratio = values.mean() / baseline.mean()
    error = mean(values - ratio * baseline).mc_error / abs(baseline.mean())
    return Measured(100 * (ratio - 1), 100 * error)


def root_excess(squares: Floats, baseline: Floats) -> Measured:
    """`excess` for the roots of the two means, as of two RMSEs."""
    percent, error = excess(squares, baseline)
    root = math.sqrt(1 + percent / 100)
    return Measured(100 * (root - 1), error / (2 * root) if root else error)


def difference(values: Floats, baseline: Floats) -> Measured:
    """The mean of score − baseline's score."""
    return mean(values - baseline)


def clearly_above(values: Floats, baseline: Floats) -> bool:
    """Whether the mean difference is positive by a two-sided paired t test at 5%."""
    gap, count = difference(values, baseline), np.isfinite(values - baseline).sum()
    return bool(count > 1 and gap.value > stdtrit(count - 1, 0.975) * gap.mc_error)


def _by_name(*measures: Measure) -> dict[str, Measure]:
    return {measure.__name__: measure for measure in measures}


OF_ONE = {"mean": mean, "bias": mean} | _by_name(empirical_se, mse, rmse)
PAIRED = _by_name(win_rate, efficiency_ratio, difference, relative_precision)


def baseline_among(methods: Sequence[str], preferred: Sequence[str]) -> str:
    """A cell's baseline: the first preferred method that runs there, or else its first method."""
    return next((method for method in preferred if method in methods), methods[0])
