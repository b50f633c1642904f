"""A predictive distribution that is a mixture of normal or Student's t distributions."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, stdtr

from simstudy.geostat.arrays import Floats
from simstudy.geostat.kernels.quantiles import KNOTS, quantiles


@dataclass(frozen=True)
class Mixture:
    """`centres` and `scales` have a row for each component, and a column for each target."""

    weights: Floats
    centres: Floats
    scales: Floats
    freedom: float = math.inf

    @property
    def mean(self) -> Floats:
        return self.weights @ self.centres

    @property
    def variance(self) -> Floats:
        inflation = 1.0 if math.isinf(self.freedom) else self.freedom / (self.freedom - 2)
        squares = inflation * self.scales**2 + (self.centres - self.mean) ** 2
        return np.asarray(self.weights @ squares)

    def quantile(self, probability: float) -> Floats:
        return quantiles(_table(self.freedom), self.weights, self.centres, self.scales, probability)


@lru_cache(maxsize=8)
def _table(freedom: float) -> Floats:
    """The standard distribution function at even steps of x / (1 + |x|)."""
    steps = np.linspace(-1, 1, KNOTS + 1)[1:-1]
    x = steps / (1 - np.abs(steps))
    return np.concatenate([[0.0], ndtr(x) if math.isinf(freedom) else stdtr(freedom, x), [1.0]])
