"""Several variables' random effects as one, with a correlation function that they all share."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.counts.dense_field import DenseField
from simstudy.geostat.counts.effects import Changes, Effects, Smoothed
from simstudy.geostat.counts.laplace import Maximum
from simstudy.geostat.kernels import covariances
from simstudy.geostat.likelihood.search_space import Point
from simstudy.geostat.models import Structure
from simstudy.geostat.sites import Sites
from simstudy.geostat.solvers.tabulated import Tabulated, axes_of

_STEP = 1e-6


class Shared(NamedTuple):
    """Covariance matrices between the variables, and the one range."""

    partial_sill: Floats
    nugget: Floats
    range: float


class Stack:
    """The rows of each variable in turn, at sites in one frame.

    A nugget is shared by the first values of the variables at a site, by their second, and so on.
    """

    def __init__(self, parts: Sequence[Sites], family: Structure) -> None:
        self.variable: Integers = np.repeat(np.arange(len(parts)), [len(own) for own in parts])
        self.belongs = np.eye(len(parts)).take(self.variable, axis=1)
        coordinates = np.vstack([own.coordinates for own in parts])
        self.sites = replace(parts[0].locate(coordinates), covariates={})
        self.axes, self.family = axes_of(self.sites), family
        place = self.sites.places()[1]
        same = place[:, None] == place
        turn = np.tril(same & (self.variable[:, None] == self.variable)).sum(axis=1)
        self.together = np.nonzero(same & (turn[:, None] == turn))
        """The pairs of rows that share a nugget."""

    def correlation(self, reach: float) -> Tabulated:
        return Tabulated.of(self.family.with_fitted(nugget=0.0, partial_sill=1.0, range=reach))

    def effects(self, shared_at: Callable[[Point], Shared]) -> Effects:
        def derivatives(point: Point, names: Sequence[str]) -> list[Shared]:
            ends = [
                [shared_at({**point, name: point[name] + step}) for step in (_STEP, -_STEP)]
                for name in names
            ]
            return [Shared(*((a - b) / (2 * _STEP) for a, b in zip(*own))) for own in ends]  # noqa: B905

        return Effects(lambda point: StackedField(self, shared_at(point)), derivatives)


class StackedField(DenseField):
    """The `Differentiable` effect of a stack, under the covariances that its variables share."""

    def __init__(self, stack: Stack, shared: Shared) -> None:
        self._stack, self._shared, variable = stack, shared, stack.variable
        self._unit = stack.correlation(shared.range)
        self._correlations = np.empty((len(variable), len(variable)))
        covariances.fill_between(*self._unit.on(stack.axes), stack.axes, self._correlations)
        self._sills = shared.partial_sill.take(variable, axis=1).take(variable, axis=0)
        matrix, (first, second) = self._sills * self._correlations, stack.together
        matrix[first, second] += shared.nugget[variable[first], variable[second]]
        super().__init__(matrix)

    def changes(
        self, model: Sequence[Shared], mode: Smoothed, others: Sequence[Smoothed]
    ) -> Changes:
        """The matrix is linear in the variables' covariances, so sums by variable serve."""
        stack, inverse, unit = self._stack, self._factor, self._unit
        belongs, variable, (first, second) = stack.belongs, stack.variable, stack.together
        duals, by_range = belongs * mode.dual, -2 * unit.numbers / self._shared.range
        by_range[:, :2] = 0.0
        stretched = unit._replace(numbers=np.vstack([unit.numbers, by_range])).on(stack.axes)
        (trace,), (products,) = covariances.derivatives(*stretched, inverse * self._sills, duals)
        at_sites = np.zeros_like(duals)
        at_sites[variable[second], first] = mode.dual[second]
        sums: tuple[Any, ...] = (
            belongs @ (inverse * self._correlations) @ belongs.T,
            belongs[:, first] * inverse[first, second] @ belongs[:, second].T,
            trace,
        )
        rows = duals @ self._correlations, at_sites, products
        traces, pulls = np.zeros(len(model)), np.zeros((len(model), len(variable)))
        for index, change in enumerate(model):
            traces[index] = sum(
                np.vdot(a, b) for a, b in zip(sums, map(np.asarray, change), strict=True)
            )
            mixes = change.partial_sill, change.nugget, change.range * self._shared.partial_sill
            for mix, own in zip(mixes, rows, strict=True):
                pulls[index] += (mix[:, variable] * own).sum(axis=0)
        return self._changes(traces, pulls, others)

    def predict_variable(
        self, which: int, maximum: Maximum, terms: Floats, targets: Sites, basis: Floats
    ) -> tuple[Floats, Floats]:
        """The mean and the variance of its η, without a nugget."""
        stack, sills = self._stack, self._shared.partial_sill[which]
        cross = np.empty((len(stack.variable), len(targets)))
        covariances.fill_between(*self._unit.on(stack.axes), axes_of(targets), cross)
        cross *= sills[stack.variable, None]
        return self.predict(maximum, terms, basis, cross, sills[which])
