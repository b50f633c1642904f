"""The Laplace routine, made variational for Poisson counts that are nearly all 0.

Laplace's method takes exp(η) at the mode, and so undercounts the integral of an intensity where
the field is uncertain. On a fine lattice that inflates the preference without bound. The best
normal approximation (Opper and Archambeau 2009) has the same equations, with each exposure
multiplied by exp(variance / 2). Its likelihood is a lower bound on the true one.
"""

import math
from typing import Any

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.geostat.counts.effects import Differentiable, Smoothed
from simstudy.geostat.counts.families import Family
from simstudy.geostat.counts.laplace import Laplace, Mode

_SETTLED = 3e-4
_MOST_VARIANCE = 200.0


class Variational(Laplace):
    """Its "mode" is the effect's mean. Rows whose family has no bend are normal."""

    def __init__(self, family: Family, counts: Floats, exposure: Floats, basis: Floats) -> None:
        super().__init__(family, counts, exposure, basis)
        self.given_exposure, self._variance = exposure, np.zeros(len(counts))
        self._is_count = family.bend(exposure, self.rough)

    def mode(self, effect: Any, family: Family, mean: Floats, within: float = 1e-6) -> Mode:
        """Each Newton step is followed by one for the variances."""
        share, last = 1.0, np.zeros(len(mean))
        for _ in range(100):
            before, self.exposure = self._eta, self._exposure_under(self._variance)
            mode = super().mode(effect, family, mean, 0.5)
            if math.isinf(mode.log_likelihood):
                break
            variance = (
                np.clip(effect.explained() / mode.weights, 0, _MOST_VARIANCE) * self._is_count
            )
            change = variance - self._variance
            moved = self._is_count * (self._eta - before)
            if max(np.abs(moved).max(), np.abs(change).max()) < _SETTLED:
                return mode._replace(log_likelihood=self._bound(mode, family, variance))
            if last.any():  # Aitken's rule damps the swings of large variances.
                turn = last - change
                share = min(max(share * last.dot(turn) / (turn.dot(turn) + 1e-300), 0.1), 1.0)
            self._variance, last = self._variance + share * change, change
        self._eta, self._variance = self.rough, 0 * self._variance
        return mode._replace(log_likelihood=-math.inf)

    def _bound(self, mode: Mode, family: Family, variance: Floats) -> float:
        """From Laplace's likelihood, which was under the exposures of the step before."""
        exposures = self._exposure_under(variance), self.exposure
        new, old = (family.log_density(self.counts, own, self._eta) for own in exposures)
        return mode.log_likelihood + new - old + float((mode.weights - self.counts) @ variance) / 2

    def _exposure_under(self, variance: Floats) -> Floats:
        return self.given_exposure * np.exp(variance / 2)

    def _skew(
        self, effect: Differentiable, family: Family, eta: Floats, weights: Floats
    ) -> Smoothed:
        """The bound is flat in the mean and the variances, so no parameter acts through them."""
        return Smoothed(0 * eta, 0 * eta, 0.0)
