"""A geostatistical random effect, from its whole covariance matrix."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas

from simstudy.geostat.arrays import Floats
from simstudy.geostat.counts.effects import Changes, Smoothed
from simstudy.geostat.counts.laplace import Maximum
from simstudy.geostat.covariances import Covariances, covariance_matrix
from simstudy.geostat.kernels import covariances, equations
from simstudy.geostat.models import Model
from simstudy.geostat.sites import Sites
from simstudy.geostat.solvers.tabulated import Tabulated, axes_of


class DenseField:
    """The mixed model, with a noise of its own at each site. Only the upper triangle of its
    covariance `matrix` counts."""

    def __init__(self, matrix: Floats, room: Floats | None = None) -> None:
        self._matrix, self._weights = matrix, np.empty(0)
        self._factor = np.empty_like(matrix) if room is None else room
        self._is_inverted, self._log_determinant = False, math.inf

    def _solve(self, weights: Floats, rows: Floats) -> tuple[equations.Solution, float]:
        self._factor[:], self._weights, self._is_inverted = self._matrix, weights, False
        self._factor.reshape(-1)[:: len(weights) + 1] += 1 / weights
        return equations.solve(self._factor, rows)

    def smooth(self, weights: Floats, data: Floats) -> Smoothed:
        if self._is_inverted and weights is self._weights:
            dual = self._factor.dot(data)
        else:
            (*_, dual), smallest = self._solve(weights, data[None].copy())
            if smallest < 0:
                return Smoothed(data, data, math.inf)
            self._log_determinant = float(np.log(self._factor.diagonal() ** 2 * weights).sum())
        effect = blas.dsymv(1.0, self._matrix.T, dual, lower=1)
        return Smoothed(effect, dual, self._log_determinant)

    def explained(self) -> Floats:
        if not self._is_inverted:
            equations.invert(self._factor)
            self._is_inverted = True
        return 1 - self._factor.diagonal() / self._weights

    def _changes(self, traces: Floats, pulls: Floats, others: Sequence[Smoothed]) -> Changes:
        """`pulls` are the products of the mode's dual with each derivative of the matrix."""
        duals = np.array([other.dual for other in others])
        return Changes(traces, duals.dot(pulls.T), pulls.dot(self._factor).dot(pulls.T) / 2)

    def predict(
        self, maximum: Maximum, terms: Floats, basis: Floats, cross: Floats, prior: float
    ) -> tuple[Floats, Floats]:
        """The mean of η, and its variance by universal kriging of the working values.

        `terms` and `basis` are the trend's, at the sites and at the targets. `cross` has the
        covariances between those, and `prior` is the variance at a target.
        """
        rows = np.vstack([maximum.determined @ terms, np.zeros(len(cross))])
        solution, _ = self._solve(maximum.mode.weights, rows)
        eta = maximum.coefficients @ basis + maximum.mode.dual @ cross
        return eta, equations.predict(solution, cross, maximum.determined @ basis, prior)[2]


class TabulatedField(DenseField):
    """A dense field from tabulated covariances, which makes it `Differentiable`."""

    def __init__(self, sites: Sites, model: Tabulated) -> None:
        self._axes = axes_of(sites)
        # The allocator keeps one block for the next field. Two halves would go back to the system,
        # and their fresh pages would cost as much as the factorisations.
        matrix, room = np.zeros((2, len(sites), len(sites)))
        covariances.fill(*model.on(self._axes), matrix)
        super().__init__(matrix, room)

    def changes(self, model: Tabulated, mode: Smoothed, others: Sequence[Smoothed]) -> Changes:
        arguments = *model.on(self._axes), self._factor, mode.dual[None]
        traces, products = covariances.derivatives(*arguments)
        return self._changes(traces, products[:, 0], others)


def predict_densely(
    model: Model, maximum: Maximum, sites: Sites, terms: Floats, targets: Sites, basis: Floats
) -> tuple[Floats, Floats]:
    of_model = Covariances(model, sites, shared_nugget=False)
    cross = of_model.between(sites, targets, np.empty((len(sites), len(targets))))
    field = DenseField(covariance_matrix(model, sites))
    return field.predict(maximum, terms, basis, cross, of_model.variance)
