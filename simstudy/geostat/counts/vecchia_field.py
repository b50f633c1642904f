"""A geostatistical random effect, whose precision is that of Vecchia's approximation."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, cg

from simstudy.geostat.arrays import Floats
from simstudy.geostat.counts.effects import Changes, Smoothed
from simstudy.geostat.counts.laplace import Maximum
from simstudy.geostat.kernels import precision
from simstudy.geostat.kernels.vecchia import Members, weighted_sums, whitening
from simstudy.geostat.models import Model
from simstudy.geostat.resources.threads import in_threads
from simstudy.geostat.sites import Sites
from simstudy.geostat.solvers.ordering import Ordering
from simstudy.geostat.solvers.prediction import krige_rows
from simstudy.geostat.solvers.protocol import is_singular
from simstudy.geostat.solvers.tabulated import Tabulated

_LEAST_WEIGHT = 1e-12


class Pattern:
    """Where the precision's factors have entries."""

    def __init__(self, sites: Sites, neighbors: int) -> None:
        self.ordering = sites.kept(Ordering)
        self.runs = self.ordering.conditioning(neighbors)
        self.members, self.order = np.vstack(self.runs), self.ordering.ranks.argsort()
        self.back = self.ordering.rows.argsort()
        self._columns = np.maximum(self.members, 0).ravel()
        self._starts = np.arange(0, self.members.size + 1, neighbors + 1, dtype=np.int32)

    def matrix(self, entries: Floats) -> Any:
        return csr_array((entries.ravel(), self._columns, self._starts))


class VecchiaField:
    """A `Differentiable` effect. Its modes are exact, but determinants use an incomplete factor."""

    def __init__(self, pattern: Pattern, model: Tabulated) -> None:
        axes, quiet = pattern.ordering.axes, np.zeros(len(pattern.order))
        parts = in_threads(lambda run: whitening(*model.on(axes), quiet, run)[0][0].T, pattern.runs)
        self._pattern, self._whitening = pattern, np.ascontiguousarray(np.vstack(list(parts)))
        self._is_singular = is_singular(self._whitening[:, -1].max() ** -2, model.variance)
        self._weights = self._factor = self._by_weight = np.empty(0)

    def smooth(self, weights: Floats, data: Floats) -> Smoothed:
        """By conjugate gradients, which the incomplete factor brings to an end in a few steps."""
        pattern, size = self._pattern, len(data)
        if self._is_singular:
            return Smoothed(data, data, math.inf)
        own, where = weights[pattern.ordering.rows], (pattern.members, pattern.order)
        if weights is not self._weights:
            self._weights, self._factor = weights, precision.factorise(self._whitening, *where, own)
        whiten = pattern.matrix(self._whitening)
        whole = LinearOperator(
            (size, size), lambda u: whiten.T @ (whiten @ u) + own * u, dtype=float
        )
        rough = LinearOperator(
            (size, size), lambda u: precision.solve(self._factor, *where, u), dtype=float
        )
        wanted = own * data[pattern.ordering.rows]
        effect, unfinished = cg(whole, wanted, rtol=1e-11, maxiter=500, M=rough)
        determinant = 2 * float(np.log(self._factor[:, -1] / self._whitening[:, -1]).sum())
        dual = whiten.T @ (whiten @ effect)
        return Smoothed(
            effect[pattern.back], dual[pattern.back], math.inf if unfinished else determinant
        )

    def explained(self) -> Floats:
        pattern = self._pattern
        variances, self._by_weight = precision.sensitivities(
            self._whitening, self._factor, pattern.members, pattern.order
        )
        return variances[pattern.back] * self._weights

    def changes(self, model: Tabulated, mode: Smoothed, others: Sequence[Smoothed]) -> Changes:
        """The information is Fisher's, for working values with the weights' noise."""
        ordering = self._pattern.ordering
        effects = np.array([own.effect[ordering.rows] for own in (mode, *others)])
        noise = 1 / np.maximum(self._weights[ordering.rows], _LEAST_WEIGHT)
        quiet = np.zeros(len(noise))

        def part(run: Members) -> tuple[Floats, Floats, Floats]:
            weights, _ = whitening(*model.on(ordering.axes), quiet, run)
            determinant = np.einsum("jms,sm->j", weights[1:], self._by_weight[run[:, -1]])
            determinant -= 2 * weights[1:, -1] @ (1 / weights[0, -1])
            whitened = weighted_sums(weights, run, effects)
            forms = whitened[1:, 1:] @ whitened[0, 0] + whitened[1:, 0] @ whitened[0, 1:].T
            return determinant, -forms.T, whitening(*model.on(ordering.axes), noise, run)[1]

        return Changes(*map(np.add.reduce, zip(*in_threads(part, self._pattern.runs), strict=True)))


def predict_from_neighbors(
    neighbors: int,
    model: Model,
    maximum: Maximum,
    sites: Sites,
    terms: Floats,
    targets: Sites,
    basis: Floats,
) -> tuple[Floats, Floats]:
    """As `predict_densely`. The mean is kriged from the mode, which all the counts have shaped."""
    tabulated, mode = Tabulated.of(model), maximum.mode
    (effect,), _ = krige_rows(sites, mode.effect[None], tabulated, targets, neighbors)
    noise = 1 / np.maximum(mode.weights, _LEAST_WEIGHT)
    kriged, variance = krige_rows(sites, terms, tabulated, targets, neighbors, noise)
    of_trend = np.einsum("it,ij,jt->t", basis - kriged, maximum.allowed, basis - kriged)
    return maximum.coefficients @ basis + effect, np.maximum(variance + of_trend, 0)
