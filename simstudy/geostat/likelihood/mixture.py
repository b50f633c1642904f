"""A predictive distribution that is a mixture of normal or Student's t distributions."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, stdtr

from simstudy.geostat.arrays import Floats
from simstudy.geostat.compiled import compiled

_KNOTS = 2**14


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
        return np.asarray(
            self.weights @ (inflation * self.scales**2 + (self.centres - self.mean) ** 2)
        )

    def quantile(self, probability: float) -> Floats:
        return _quantiles(
            _table(self.freedom), self.weights, self.centres, self.scales, probability
        )


@lru_cache(maxsize=8)
def _table(freedom: float) -> Floats:
    """The standard distribution function at even steps of x / (1 + |x|)."""
    steps = np.linspace(-1, 1, _KNOTS + 1)[1:-1]
    x = steps / (1 - np.abs(steps))
    return np.concatenate([[0.0], ndtr(x) if math.isinf(freedom) else stdtr(freedom, x), [1.0]])


@compiled
def _quantiles(
    table: Floats, weights: Floats, centres: Floats, scales: Floats, probability: float
) -> Floats:
    """Newton's method on the distribution function, within a bracket that bisection can take."""
    out = np.empty(centres.shape[1])
    step = 2 * np.searchsorted(table, probability) / _KNOTS - 1
    standard = step / max(1 - abs(step), 1e-9)
    for target in range(len(out)):
        x, low, high, spread = 0.0, math.inf, -math.inf, 0.0
        for k in range(len(weights)):
            own = centres[k, target] + standard * scales[k, target]
            x, spread = x + weights[k] * own, spread + weights[k] * scales[k, target]
            room = (1 + abs(standard)) * scales[k, target]
            low, high = min(low, own - room), max(high, own + room)
        for _ in range(60 if spread > 0 else 0):
            excess, density = -probability, 0.0
            for k in range(len(weights)):
                scale = max(scales[k, target], 1e-12 * spread)
                u = (x - centres[k, target]) / scale
                place = min((u / (1 + abs(u)) + 1) * _KNOTS / 2, _KNOTS - 1e-6)
                knot = int(place)
                rise = table[knot + 1] - table[knot]
                excess += weights[k] * (table[knot] + rise * (place - knot))
                density += weights[k] * rise * _KNOTS / 2 / (scale * (1 + abs(u)) ** 2)
            low, high = (low, x) if excess > 0 else (x, high)
            move = excess / density
            if not low <= x - move <= high:
                move = x - (low + high) / 2
            x -= move
            if abs(move) < 1e-6 * spread:
                break
        out[target] = x
    return out
