"""The proper conditional autoregression: covariance = variance × (I − dependence × A)⁻¹."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.counts.effects import Effects, Smoothed
from simstudy.geostat.counts.families import LARGE, Family
from simstudy.geostat.counts.forecast import check_reach
from simstudy.geostat.counts.laplace import Laplace, Maximum
from simstudy.geostat.counts.zeros import Spread, sane_maximum
from simstudy.geostat.likelihood.ascent import Terrain
from simstudy.geostat.likelihood.maximum import maximise
from simstudy.geostat.likelihood.search_space import Axis, Point
from simstudy.geostat.markov.graph import Factor, Graph
from simstudy.geostat.splits import others
from simstudy.geostat.status import Status, doubted

_AXIS = Axis(-12.0, 12.0, [-2.0, 1.0, 4.0])
"""The logit of the dependence's place between its bounds. Estimates crowd near the upper one."""


@dataclass(frozen=True)
class CarEstimate:
    """A fitted CAR, with coefficients for a standardised trend."""

    dependence: float
    variance: float
    coefficients: Floats
    covariance: Floats
    log_likelihood: float
    status: Status
    family: Family | None
    effects: Floats
    """At every node, the estimate of the value less its trend."""
    leaning: Floats
    """The same for each term of the trend, had that been what was observed."""
    uncertain: Integers
    factor: Factor | None
    """Of the precision of the `uncertain` nodes given the data, in units of the variance."""
    allowed: Floats
    """The part of `covariance` that predictions allow for."""
    highest: float = math.inf
    """The log of the highest rate that was observed."""

    def at(self, nodes: Integers, basis: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of the Gaussian field, allowing for the estimated trend."""
        gap = basis - self.leaning[:, nodes]
        variance = np.einsum("it,ij,jt->t", gap, self.allowed, gap)
        if self.factor is not None:
            hidden = np.isin(nodes, self.uncertain)
            rows = np.searchsorted(self.uncertain, nodes[hidden])
            distinct, place = np.unique(rows, return_inverse=True)
            variance[hidden] += self.variance * self.factor.inverse_diagonal(distinct)[place]
        mean = self.coefficients @ basis + self.effects[nodes]
        if self.family:
            check_reach(self.family, mean, variance, self.highest)
        return mean, variance


def _dependence(graph: Graph, point: Point) -> float:
    low, high = graph.bounds
    return low + (high - low) / (1 + math.exp(-point["dependence"]))


def _status(point: Point) -> Status:
    return Status.RANGE_AT_BOUND if _AXIS.at_bound(point["dependence"]) else Status.CONVERGED


def fit_gaussian(graph: Graph, nodes: Integers, values: Floats, basis: Floats) -> CarEstimate:
    """Maximum likelihood for `values` at distinct `nodes`. The other nodes are integrated out."""
    missing, centre, size = others(graph.size, nodes), float(values.mean()), len(values)
    squares = np.linalg.lstsq(basis.T, values - centre)[1].sum()
    if squares <= (1e-12 * np.abs(values).max()) ** 2 * size:
        raise InputError("the data do not vary about the trend, so no model can be fitted")

    def profile(point: Point) -> CarEstimate:
        precision = graph.precision(_dependence(graph, point))
        completed = np.zeros((graph.size, len(basis) + 1))
        completed[nodes] = np.column_stack([basis.T, values - centre])
        determinant, factor = Factor(precision).log_determinant, None
        if len(missing):  # Filling in conditional means leaves the quadratic form of the rest.
            factor = Factor(precision[missing][:, missing])
            completed[missing] = -factor.solve((precision @ completed)[missing])
            determinant -= factor.log_determinant
        products = completed.T @ (precision @ completed)
        coefficients = np.linalg.solve(products[:-1, :-1], products[:-1, -1])
        variance = float(products[-1, -1] - products[-1, :-1] @ coefficients) / size
        height = -math.inf
        if variance > 0 and math.isfinite(determinant):
            height = (determinant - size * (math.log(2 * math.pi * variance) + 1)) / 2
        leaning, covariance = completed[:, :-1].T, variance * np.linalg.inv(products[:-1, :-1])
        effects = completed[:, -1] - coefficients @ leaning
        coefficients[0] += centre
        fit = _dependence(graph, point), variance, coefficients, covariance, height, _status(point)
        return CarEstimate(*fit, None, effects, leaning, missing, factor, covariance)

    peak = maximise(Terrain(lambda point: profile(point).log_likelihood), {"dependence": _AXIS})
    return profile(peak.point)


class _Effect:
    """A CAR as a GLMM's random effect."""

    def __init__(self, graph: Graph, nodes: Integers, point: Point) -> None:
        self.nodes, self.variance = nodes, math.exp(point["variance"])
        self.precision = graph.precision(_dependence(graph, point))
        self._prior = Factor(self.precision).log_determinant

    def everywhere(self, weights: Floats, data: Floats) -> tuple[Floats, Factor]:
        size, scaled = self.precision.shape[0], self.variance * weights
        factor = Factor(self.precision + sparse.diags(np.bincount(self.nodes, scaled, size)))
        return factor.solve(np.bincount(self.nodes, scaled * data, size).astype(np.float64)), factor

    def smooth(self, weights: Floats, data: Floats) -> Smoothed:
        effects, factor = self.everywhere(weights, data)
        own = effects[self.nodes]
        dual = weights * (data - own)
        if weights.max() > LARGE:  # That difference is then mostly rounding, and this is the same.
            exact = (self.precision @ effects)[self.nodes] / self.variance
            dual = np.where(np.bincount(self.nodes)[self.nodes] == 1, exact, dual)
        return Smoothed(own, dual, factor.log_determinant - self._prior)


def fit_counts(
    graph: Graph, nodes: Integers, laplace: Laplace, terms: Sequence[str]
) -> CarEstimate:
    def car_at(best: Maximum) -> CarEstimate:
        point, mode = best.peak.point, best.mode
        effect = _Effect(graph, nodes, point)
        effects, factor = effect.everywhere(mode.weights, mode.effect + mode.dual / mode.weights)
        leaning = np.array([effect.everywhere(mode.weights, row)[0] for row in laplace.basis])
        status = Status.NO_STRUCTURE if effect.variance < 1e-4 * laplace.unit**2 else _status(point)
        parameters = _dependence(graph, point), effect.variance
        fit = *parameters, best.coefficients, best.covariance, mode.log_likelihood, status
        every = np.arange(graph.size)
        return CarEstimate(*fit, best.family, effects, leaning, every, factor, best.allowed)

    def spreads_of(best: Maximum) -> list[Spread]:
        car = car_at(best)
        return [Spread(*car.at(nodes, laplace.basis), car.variance * (len(nodes) < graph.size))]

    shift = 2 * math.log(laplace.unit)
    axes = {"dependence": _AXIS, "variance": Axis(shift - 14, 5.0, [shift - 3, shift - 1])}
    effects = Effects(partial(_Effect, graph, nodes))
    best, doubts = sane_maximum(laplace, effects, axes, ["variance"], spreads_of, terms)
    car = replace(car_at(best), highest=laplace.highest)
    for doubt in doubts:
        car = replace(car, status=doubted(doubt))
    return car
