"""The proper conditional autoregression: covariance = variance × (I − dependence × A)⁻¹."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.counts.families import LARGE, Family
from simstudy.geostat.counts.forecast import check_reach
from simstudy.geostat.counts.laplace import Laplace, Maximum
from simstudy.geostat.counts.zeros import Spread, sane_maximum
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
            distinct, place = np.unique(
                np.searchsorted(self.uncertain, nodes[hidden]), return_inverse=True
            )
            variance[hidden] += self.variance * self.factor.inverse_diagonal(distinct)[place]
        mean = self.coefficients @ basis + self.effects[nodes]
        if self.family:
            check_reach(self.family, mean, variance, self.highest)
        return mean, variance


def _dependence(graph: Graph, point: Point) -> float:
    low, high = graph.bounds
    return low + (high - low) / (1 + math.exp(-point["dependence"]))


def _status(point: Point) -> Status:
    return (
        Status.RANGE_AT_BOUND if abs(point["dependence"]) > _AXIS.high - 1e-3 else Status.CONVERGED
    )


class _Profile(NamedTuple):
    log_likelihood: float
    variance: float
    coefficients: Floats
    information: Floats
    completed: Floats
    factor: Factor | None


def fit_gaussian(graph: Graph, nodes: Integers, values: Floats, basis: Floats) -> CarEstimate:
    """Maximum likelihood for `values` at distinct `nodes`. The other nodes are integrated out."""
    missing, centre, size = others(graph.size, nodes), float(values.mean()), len(values)
    if (
        np.linalg.lstsq(basis.T, values - centre)[1].sum()
        <= (1e-12 * np.abs(values).max()) ** 2 * size
    ):
        raise InputError("the data do not vary about the trend, so no model can be fitted")

    def profile(point: Point) -> _Profile:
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
        valid = variance > 0 and math.isfinite(determinant)
        height = (
            (determinant - size * (math.log(2 * math.pi * variance) + 1)) / 2
            if valid
            else -math.inf
        )
        return _Profile(height, variance, coefficients, products[:-1, :-1], completed, factor)

    point = maximise(lambda point: profile(point).log_likelihood, {"dependence": _AXIS}).point
    best = profile(point)
    leaning, covariance = best.completed[:, :-1].T, best.variance * np.linalg.inv(best.information)
    return CarEstimate(
        _dependence(graph, point), best.variance,
        best.coefficients + centre * np.eye(len(basis))[0],
        covariance, best.log_likelihood, _status(point), None,
        best.completed[:, -1] - best.coefficients @ leaning, leaning, missing, best.factor,
        covariance,
    )  # fmt: skip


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

    def smooth(self, weights: Floats, data: Floats) -> tuple[Floats, Floats, float]:
        effects, factor = self.everywhere(weights, data)
        own = effects[self.nodes]
        dual = weights * (data - own)
        if weights.max() > LARGE:  # That difference is then mostly rounding, and this is the same.
            exact = (self.precision @ effects)[self.nodes] / self.variance
            dual = np.where(np.bincount(self.nodes)[self.nodes] == 1, exact, dual)
        return own, dual, factor.log_determinant - self._prior


def fit_counts(
    graph: Graph, nodes: Integers, laplace: Laplace, terms: Sequence[str]
) -> CarEstimate:
    def car_at(best: Maximum) -> CarEstimate:
        effect, mode = _Effect(graph, nodes, best.point), best.mode
        effects, factor = effect.everywhere(mode.weights, mode.effect + mode.dual / mode.weights)
        flat = effect.variance < 1e-4 * laplace.unit**2
        return CarEstimate(
            _dependence(graph, best.point), effect.variance, best.coefficients, best.covariance,
            mode.log_likelihood, Status.NO_STRUCTURE if flat else _status(best.point), best.family,
            effects, np.array([effect.everywhere(mode.weights, row)[0] for row in laplace.basis]),
            np.arange(graph.size), factor,
            best.allowed,
        )  # fmt: skip

    def spread_of(best: Maximum) -> Spread:
        car = car_at(best)
        return Spread(*car.at(nodes, laplace.basis), car.variance * (len(nodes) < graph.size))

    shift = 2 * math.log(laplace.unit)
    axes = {"dependence": _AXIS, "variance": Axis(shift - 14, 5.0, [shift - 3, shift - 1])}
    best, doubts = sane_maximum(
        laplace,
        lambda point: _Effect(graph, nodes, point),
        axes,
        ["variance"],
        spread_of,
        terms,
    )
    car = replace(car_at(best), highest=laplace.highest)
    for doubt in doubts:
        car = replace(car, status=doubted(doubt))
    return car
