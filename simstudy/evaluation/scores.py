"""Scores of one method on one replicate. A score names what it needs by its parameters."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from simstudy.errors import unknown
from simstudy.evaluation.trial import Attempt
from simstudy.geostat.arrays import Floats, Mask
from simstudy.geostat.models import PARAMETERS
from simstudy.methods.stages.prediction import LEVELS, NORMAL_SCORES, check_name, cut_for
from simstudy.registry import find, register


class Evidence:
    """What a score can ask for. Where one of these is None, the score is NaN."""

    NEEDS_VARIANCE = ("variance", "lower", "upper", "quantile", "exceedance")
    NAMES = (
        "truth",
        "prediction",
        *NEEDS_VARIANCE,
        "parameters",
        "true_parameters",
        "flagged",
        "outliers",
        "exceed",
    )

    def __init__(
        self,
        attempt: Attempt,
        truth: Floats,
        level: float,
        true_parameters: Mapping[str, float] | None,
        contaminated: Mask,
        exceed: float | None,
    ) -> None:
        self.truth, self.prediction = truth, attempt.prediction.value
        self.variance, self.exceed = attempt.prediction.variance, exceed
        self.quantile = None if self.variance is None else attempt.prediction.quantile
        self.parameters, self.true_parameters = attempt.parameters, true_parameters
        self._attempt, self._level, self._contaminated = attempt, level, contaminated

    @property
    def flagged(self) -> Mask | None:
        return self._attempt.fitted.flagged

    @property
    def outliers(self) -> Mask:
        return self._contaminated[self._attempt.sample]

    @property
    def exceedance(self) -> Floats | None:
        if self.exceed is None or self.variance is None:
            return None
        return self._attempt.prediction.exceedance(cut_for(self.exceed, self.truth))

    @cached_property
    def _interval(self) -> tuple[Floats, Floats] | tuple[None, None]:
        return self._attempt.prediction.interval(self._level) or (None, None)

    @property
    def lower(self) -> Floats | None:
        return self._interval[0]

    @property
    def upper(self) -> Floats | None:
        return self._interval[1]


class Scorer:
    """The scores that a study asked for."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._scores: list[tuple[str, Callable[..., Any], list[str]]] = []
        for name in names:
            function = find("score", name)
            check_name(name, PARAMETERS)
            parameters = inspect.signature(function).parameters.values()
            needs = [p.name for p in parameters if p.default is p.empty]
            for need in set(needs).difference(Evidence.NAMES):
                raise unknown(f"parameter of the score '{name}':", need, Evidence.NAMES)
            self._scores.append((name, function, needs))
        needed = {need for _, _, needs in self._scores for need in needs}
        self.needs_variance = not needed.isdisjoint(Evidence.NEEDS_VARIANCE)
        users = {"interval": ("lower", "upper"), "exceed": ("exceed", "exceedance")}
        self.idle = {key: "scores" for key, needs in users.items() if needed.isdisjoint(needs)}

    def __call__(self, evidence: Evidence) -> dict[str, float]:
        scores: dict[str, float] = {}
        for name, function, needs in self._scores:
            arguments = {
                need: value for need in needs if (value := getattr(evidence, need)) is not None
            }
            if len(arguments) == len(needs):
                score = function(**arguments)
                if isinstance(score, dict):
                    scores |= {check_name(key, PARAMETERS): float(v) for key, v in score.items()}
                else:
                    scores[name] = float(score)
        return scores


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
    return float((upper - lower).mean())


@register("score", "parameter_errors")
def parameter_errors(
    parameters: Mapping[str, float], true_parameters: Mapping[str, float]
) -> dict[str, float]:
    """Estimate − truth, as `nugget_error` and so on, where both describe the same scale."""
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
    weights = np.exp(-(NORMAL_SCORES**2) / 2)
    misses = truth - np.array([quantile(level) for level in LEVELS])
    losses = (misses * (np.array(LEVELS)[:, None] - (misses < 0))).mean(axis=1)
    return 2 * float(np.average(losses, weights=weights))


@register("score", "brier")
def brier(truth: Floats, exceedance: Floats, exceed: float) -> float:
    """The mean squared error of the probability that the value is above `exceed`."""
    return float(np.mean((exceedance - (truth > exceed)) ** 2))
