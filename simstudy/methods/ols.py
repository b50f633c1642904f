"""Ordinary least squares: a trend, with independent errors."""

import math

import numpy as np
from scipy.special import stdtrit

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.survey import Survey
from simstudy.geostat.trend import Trend, covariates_in
from simstudy.methods.protocol import Fitted, Question, Targets, Traits
from simstudy.methods.stages.estimates import Estimate, Estimates, Population, by_term
from simstudy.methods.stages.modelling import idle_beside_trend
from simstudy.methods.stages.prediction import Prediction
from simstudy.registry import register
from simstudy.simulation.streams import Streams


@register("method", "ols")
class OrdinaryLeastSquares:
    """Ordinary least squares on the terms of `kriging.trend`. Intervals use the t distribution."""

    def __init__(self, *, kriging: Kriging) -> None:
        self._terms = kriging.trend
        self.traits = Traits(
            covariates=covariates_in(kriging.trend),
            answers=frozenset(["block", "signal"]),
            estimands=frozenset(["coefficients", "population_mean"]),
            asks=Question(kriging.block),
            idle=idle_beside_trend(kriging),
        )

    def fit(self, sample: Survey, streams: Streams) -> Fitted:
        fit = _Regression(sample, Trend(self._terms, sample.sites))
        return Fitted(fit.predict, estimators=fit)


class _Regression:
    def __init__(self, sample: Survey, trend: Trend) -> None:
        self._trend, self._size = trend, len(sample)
        self._freedom = len(sample) - len(trend.names)
        if self._freedom < 1:
            raise InputError("least squares needs more sites than terms")
        columns, triangle = np.linalg.qr(trend.at(sample.sites).T)
        inverse, projected = np.linalg.inv(triangle), columns.T @ sample.values
        self._estimate = inverse @ projected
        self._noise = float(np.sum((sample.values - columns @ projected) ** 2)) / self._freedom
        self._root = math.sqrt(self._noise) * inverse
        """Times its transpose, the covariance matrix of the estimate."""

    def _variance_of(self, combinations: Floats) -> Floats:
        """Each column is a combination of the coefficients."""
        return np.asarray(((self._root.T @ combinations) ** 2).sum(axis=0))

    def predict(self, targets: Targets) -> Prediction:
        basis = self._trend.at(targets.sites)
        value = self._estimate @ basis
        variance = self._variance_of(basis) + self._noise * (not any(targets.question))
        return Prediction(
            value, variance, lambda chance: value + stdtrit(self._freedom, chance) * variance**0.5
        )

    def coefficients(self) -> Estimates:
        change = self._trend.to_user_units()
        errors = np.sqrt(self._variance_of(change.T))
        return by_term(self._trend.names, change @ self._estimate, errors, self._freedom)

    def population_mean(self, population: Population) -> Estimate:
        """The regression estimator."""
        basis = self._trend.at(population.sites).mean(axis=1)
        own = self._noise * population.noise_share(self._size)
        variance = max(float(self._variance_of(basis)) + own, 0.0)
        return Estimate(float(self._estimate @ basis), math.sqrt(variance), self._freedom)
