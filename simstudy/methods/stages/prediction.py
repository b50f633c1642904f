"""A prediction at some targets, with its whole predictive distribution."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from scipy.special import ndtr

from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.kriging.options import Kriged
from simstudy.geostat.kriging.simulation import cuts
from simstudy.geostat.kriging.system import in_chunks
from simstudy.geostat.sites import Sites

NORMAL_SCORES = np.linspace(-4, 4, 81)
LEVELS = [NormalDist().cdf(score) for score in NORMAL_SCORES]
"""The probabilities at which a whole predictive distribution is looked at."""
WEIGHTS = np.exp(-(NORMAL_SCORES**2) / 2)
"""What each of them counts for in an average over the distribution."""


@dataclass(slots=True)
class Prediction:
    """One entry a target."""

    value: Floats
    variance: Floats | None = None
    """None if it was not asked for, or the method has none."""
    quantiles: Callable[[float], Floats] | None = None
    """The predictive quantile function, where the errors are not normal."""
    kriged: Kriged | None = None
    """What an unbiased back-transform needs."""
    fields: Floats | None = None
    """Conditional simulations, one a row."""
    bounds: tuple[Floats, Floats, float | None] | None = None
    """The ends of a user's own intervals, and their level if they state one."""

    @classmethod
    def of(cls, kriged: Kriged, variance: bool) -> "Prediction":
        return cls(kriged.prediction, kriged.variance if variance else None, None, kriged)

    @classmethod
    def of_moments(
        cls, mean: Floats, variance: Floats, quantiles: Callable[[float], Floats] | None = None
    ) -> "Prediction":
        """One that was not kriged. A back-transform takes it for normal, with these moments."""
        return cls(mean, variance, quantiles, Kriged(mean, mean, variance, 0 * mean))

    def quantile(self, probability: float) -> Floats:
        if self.quantiles:
            return self.quantiles(probability)
        assert self.variance is not None
        return self.value + NormalDist().inv_cdf(probability) * np.sqrt(self.variance)

    def interval(self, level: float) -> tuple[Floats, Floats] | None:
        """The lower and upper ends of the central interval, if the method gives one."""
        if self.bounds and self.bounds[2] in (None, level):
            return self.bounds[:2]
        if self.variance is None:
            return None
        return self.quantile((1 - level) / 2), self.quantile((1 + level) / 2)

    def shifted(self, by: Floats) -> "Prediction":
        value = self.value + by
        kriged = self.kriged and self.kriged._replace(prediction=value, mean=self.kriged.mean + by)
        quantiles = self.quantiles and (lambda probability: self.quantile(probability) + by)
        fields = None if self.fields is None else self.fields + by
        return Prediction(value, self.variance, quantiles, kriged, fields)

    def exceedance(self, threshold: float, data: Floats | None = None) -> Floats:
        """The chance of a value above `threshold`, read off the quantiles.

        Where targets may be sampled sites, give the `data`: one may equal the threshold.
        """
        quantiles = np.array([self.quantile(level) for level in LEVELS])
        cut = threshold if data is None else cuts(quantiles, threshold, data)
        below = (quantiles <= cut).sum(axis=0)
        step, targets = np.clip(below, 1, len(LEVELS) - 1), np.arange(len(below))
        low, high = quantiles[step - 1, targets], quantiles[step, targets]
        part = (cut - low) / np.where(high > low, high - low, 1.0)
        score = NORMAL_SCORES[step - 1] + part * (NORMAL_SCORES[1] - NORMAL_SCORES[0])
        chance = np.select([below == 0, below == len(LEVELS)], [1.0, 0.0], ndtr(-score))
        return np.where(np.isnan(self.value), np.nan, chance)


def cut_for(threshold: float, values: Floats) -> float:
    """Where a continuous prediction is cut: for whole numbers, halfway to the next."""
    return math.floor(threshold) + 0.5 if (values == np.rint(values)).all() else threshold


def concatenate(parts: Sequence[Prediction], order: Integers | slice = slice(None)) -> Prediction:
    """The parts one after the other, and then in the given `order`."""

    def joined(columns: Iterable[Any]) -> Floats:
        return np.concatenate(list(columns))[order]

    whole = Prediction(joined(part.value for part in parts))
    if all(part.variance is not None for part in parts):
        whole.variance = joined(part.variance for part in parts)
        whole.quantiles = lambda chance: joined(part.quantile(chance) for part in parts)
    if len(bounds := [part.bounds for part in parts if part.bounds]) == len(parts):
        lower, upper, levels = zip(*bounds, strict=True)
        whole.bounds = joined(lower), joined(upper), levels[0]
    return whole


def of_counts(forecast: Callable[[slice, Sites], Any], targets: Sites) -> Prediction:
    """From the `Forecast` for each chunk of the targets, since one holds many draws a target."""
    parts = [forecast(part, chunk) for part, chunk in in_chunks(targets, 2000)]
    return concatenate([Prediction(part.count, part.variance, part.quantile) for part in parts])
