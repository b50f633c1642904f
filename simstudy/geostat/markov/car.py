"""The proper conditional autoregression: covariance = variance × (I − dependence × A)⁻¹."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.counts.families import Family
from simstudy.geostat.counts.laplace import Laplace
from simstudy.geostat.likelihood.maximum import maximise
from simstudy.geostat.likelihood.space import Axis, Point
from simstudy.geostat.markov.graph import Factor, Graph
from simstudy.geostat.splits import others
from simstudy.geostat.status import Status

_AXIS = Axis(-12.0, 12.0, [-2.0, 1.0, 4.0])
"""The logit of the dependence's place between its bounds. Estimates crowd near the upper one."""


@dataclass(frozen=True)
class Car:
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

    def at(self, nodes: Integers, basis: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of the Gaussian field, allowing for the estimated trend."""
        gap = basis - self.leaning[:, nodes]
        variance = np.einsum("it,ij,jt->t", gap, self.covariance, gap)
        if self.factor is not None:
            hidden = np.isin(nodes, self.uncertain)
            distinct, place = np.unique(
                np.searchsorted(self.uncertain, nodes[hidden]), return_inverse=True
            )
            variance[hidden] += self.variance * self.factor.inverse_diagonal(distinct)[place]
        return self.coefficients @ basis + self.effects[nodes], variance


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


def fit_gaussian(graph: Graph, nodes: Integers, values: Floats, basis: Floats) -> Car:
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
    leaning = best.completed[:, :-1].T
    return Car(
        _dependence(graph, point), best.variance,
        best.coefficients + centre * np.eye(len(basis))[0],
        best.variance * np.linalg.inv(best.information), best.log_likelihood, _status(point), None,
        best.completed[:, -1] - best.coefficients @ leaning, leaning, missing, best.factor,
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
        return own, weights * (data - own), factor.log_determinant - self._prior


def fit_counts(
    graph: Graph, nodes: Integers, counts: Floats, basis: Floats, family: Family, exposure: Floats
) -> Car:
    laplace = Laplace(family, counts, exposure, basis)
    axes = {"dependence": _AXIS, "variance": Axis(-14.0, 5.0, [-3.0, -1.0])}
    best = laplace.maximise(lambda point: _Effect(graph, nodes, point), axes)
    effect, mode = _Effect(graph, nodes, best.point), best.mode
    effects, factor = effect.everywhere(mode.weights, mode.effect + mode.dual / mode.weights)
    status = Status.NO_STRUCTURE if effect.variance < 1e-4 else _status(best.point)
    return Car(
        _dependence(graph, best.point), effect.variance, best.coefficients, best.covariance,
        mode.log_likelihood, status, best.family, effects,
        np.array([effect.everywhere(mode.weights, row)[0] for row in basis]),
        np.arange(graph.size), factor,
    )  # fmt: skip
