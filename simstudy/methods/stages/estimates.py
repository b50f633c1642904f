"""An estimate of one number, and what a method is told when it is asked for one."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import stdtrit

from simstudy.geostat.arrays import Floats
from simstudy.geostat.likelihood.fit import MixedFit
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey


class Estimate(NamedTuple):
    value: float
    standard_error: float = math.nan
    freedom: float = math.inf
    """Of the t distribution that its interval uses."""
    bounds: Callable[[float], tuple[float, float]] | None = None
    """Its interval at any level, where that is not symmetric."""

    @classmethod
    def of_draws(
        cls, value: float, draws: Floats, method: Literal["linear", "weibull"]
    ) -> "Estimate":
        """With the spread and the quantiles of some draws. `method` is that of `np.quantile`."""

        def bounds(level: float) -> tuple[float, float]:
            lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], method=method)
            return float(lower), float(upper)

        return cls(float(value), float(draws.std(ddof=1)), bounds=bounds)

    def interval(self, level: float) -> tuple[float, float]:
        if self.bounds:
            return self.bounds(level)
        half = float(stdtrit(self.freedom, (1 + level) / 2)) * self.standard_error
        return self.value - half, self.value + half


Estimates = Mapping[str, Estimate]
"""By label."""


class Population(NamedTuple):
    """The finite set of sites whose mean is wanted."""

    sites: Sites
    sampled: int
    """How many of the sample's rows are among them: as a rule, all."""
    signal: bool
    """Whether the values are wanted without their nugget."""
    variance_of_mean: Callable[[Survey, int], float]
    """The sampling design's estimate for the mean of a sample from so many sites."""

    def noise_share(self, size: int) -> float:
        """What independent errors of variance 1 add to the variance of a sample's fitted mean.

        The errors of the sites that were sampled are part of the population's mean, and cancel.
        """
        return 0.0 if self.signal else (1 - 2 * self.sampled / size) / len(self.sites)


def by_term(
    terms: Sequence[str], values: Floats, errors: Floats, freedom: float = math.inf
) -> dict[str, Estimate]:
    rows = zip(terms, values.tolist(), errors.tolist(), strict=True)
    return {term: Estimate(value, error, freedom) for term, value, error in rows}


@dataclass(frozen=True)
class ReportedEstimates:
    """Those of a fit that reports its coefficients, and no errors for its covariance."""

    fit: MixedFit

    def coefficients(self) -> Estimates:
        return by_term(self.fit.terms, self.fit.coefficients, self.fit.standard_errors)

    def covariance(self) -> Estimates:
        return {}


def positive(value: float, standard_error: float) -> Estimate:
    """Its interval is symmetric on the log scale, unless the estimate is as good as 0."""

    def bounds(level: float) -> tuple[float, float]:
        half = NormalDist().inv_cdf((1 + level) / 2) * standard_error
        if standard_error > 5 * value or not value:
            return 0.0, value + half
        return value * math.exp(-half / value), value * math.exp(half / value)

    return Estimate(value, standard_error, bounds=bounds if standard_error >= 0 else None)
