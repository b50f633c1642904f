"""Scores of one method on one replicate. A score names what it needs by its parameters."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from simstudy.geostat.arrays import Floats, Mask
from simstudy.methods.stages.prediction import LEVELS, WEIGHTS
from simstudy.registry import register


@register("score", "rmspe")
def rmspe(truth: Floats, prediction: Floats) -> float:
    """Root mean squared prediction error (Curriero et al. 2002, eq. 12)."""
    error = prediction - truth
    return math.sqrt(error.dot(error) / len(error))


@register("score", "bias")
def bias(truth: Floats, prediction: Floats) -> float:
    """The mean of prediction − truth."""
    return float(np.add.reduce(prediction - truth)) / len(truth)


@register("score", "mae")
def mae(truth: Floats, prediction: Floats) -> float:
    """Mean absolute error."""
    return float(np.abs(prediction - truth).mean())


@register("score", "correlation")
def correlation(truth: Floats, prediction: Floats) -> float:
    """Pearson's r between prediction and truth; NaN if either is constant."""
    if np.ptp(truth) == 0 or np.ptp(prediction) <= 1e-12 * np.abs(prediction).max():
        return math.nan
    return float(np.corrcoef(truth, prediction)[0, 1])


@register("score", "coverage")
def coverage(truth: Floats, lower: Floats, upper: Floats) -> float:
    """The share of targets inside their prediction intervals."""
    return float(((lower <= truth) & (truth <= upper)).mean())


@register("score", "interval_width")
def interval_width(lower: Floats, upper: Floats) -> float:
    """The mean width of the prediction intervals."""
    return float((upper - lower).mean())


@register("score", "interval_score")
def interval_score(truth: Floats, lower: Floats, upper: Floats, level: float) -> float:
    """The width, plus 2 / (1 − level) times the distance of a miss (Gneiting & Raftery 2007)."""
    misses = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
    return float((upper - lower + 2 / (1 - level) * misses).mean())


@register("score", "parameter_errors")
def parameter_errors(
    parameters: Mapping[str, float], true_parameters: Mapping[str, float]
) -> dict[str, float]:
    """Measured − truth, as `nugget_error` and so on, where both describe the same scale."""
    shared = [name for name in true_parameters if name in parameters]
    return {f"{name}_error": parameters[name] - true_parameters[name] for name in shared}


@register("score", "relative_nugget")
def relative_nugget(parameters: Mapping[str, float]) -> float:
    """The nugget's share of the sill."""
    sill = sum(v for k, v in parameters.items() if k == "nugget" or k.startswith("partial_sill"))
    return parameters["nugget"] / sill if "partial_sill" in parameters else math.nan


@register("score", "detection")
def detection(flagged: Mask, outliers: Mask) -> float:
    """The share of the sample's outliers that were flagged."""
    return float(flagged[outliers].mean()) if outliers.any() else math.nan


@register("score", "false_alarms")
def false_alarms(flagged: Mask, outliers: Mask) -> float:
    """The share of the sample's sound values that were flagged."""
    return float(flagged[~outliers].mean())


@register("score", "crps")
def crps(truth: Floats, quantile: Callable[[float], Floats]) -> float:
    """The continuous ranked probability score: twice the quantile loss, integrated over levels."""
    misses = truth - np.array([quantile(level) for level in LEVELS])
    losses = (misses * (np.array(LEVELS)[:, None] - (misses < 0))).mean(axis=1)
    return 2 * float(np.average(losses, weights=WEIGHTS))


@register("score", "brier")
def brier(truth: Floats, exceedance: Floats, exceed: float) -> float:
    """The mean squared error of the probability that the value is above `exceed`."""
    return float(np.mean((exceedance - (truth > exceed)) ** 2))
