"""The likelihood of a survey under a model, with β and the scale profiled out."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats
from simstudy.geostat.covariances import Covariances
from simstudy.geostat.likelihood.ascent import Slope, Terrain, tolerance_for
from simstudy.geostat.likelihood.search_space import Point, SearchSpace
from simstudy.geostat.models import Model
from simstudy.geostat.solvers.dense import Dense
from simstudy.geostat.solvers.ordering import approximates
from simstudy.geostat.solvers.protocol import Sloped, Solver, Sums
from simstudy.geostat.solvers.vecchia import Vecchia
from simstudy.geostat.survey import Survey, check_one_group
from simstudy.geostat.trend import Trend, TrendTerms

_MOST_FOR_PAIRS = 2000


class Surface:
    """The nugget is the measurement error ε, which two observations at one site do not share."""

    def __init__(
        self,
        survey: Survey,
        terms: TrendTerms,
        restricted: bool,
        mean: float | None = None,
        neighbors: int | None = None,
    ) -> None:
        """A known `mean` takes the place of the trend. `neighbors` are Vecchia's."""
        check_one_group(survey, "fit")
        size, self.neighbors = len(survey), approximates(neighbors, len(survey))
        self.survey, self.restricted, self.trend = survey, restricted, Trend(terms, survey.sites)
        basis, average = self.trend.at(survey.sites), float(survey.values.sum()) / size
        left = survey.values - average
        if len(basis) > 1:
            left -= np.linalg.lstsq(basis.T, left)[0] @ basis
        self.residual_variance = float(left @ left) / size
        if math.sqrt(self.residual_variance) <= 1e-12 * np.abs(survey.values).max():
            raise InputError("the data do not vary about the trend, so no model can be fitted")
        self.knows_mean, self.centre = mean is not None, average if mean is None else mean
        self.rows = np.concatenate(
            [basis[: 0 if self.knows_mean else None], [survey.values - self.centre]]
        )
        self.freedom = size - restricted * (len(self.rows) - 1)
        self.solver = self.solver_with(self.neighbors)

    def solver_with(self, neighbors: int) -> Solver:
        sites = self.survey.sites
        return Vecchia(sites, self.rows, neighbors) if neighbors else Dense(sites, self.rows)

    @cached_property
    def _units(self) -> float:
        """The restricted likelihood depends on the units of X; this makes them the user's."""
        return float(np.log(self.trend.to_user_units().diagonal()).sum()) * self.restricted

    def scale(self, sums: Sums, profiled: bool) -> float:
        """The factor that the model's variances are best multiplied by."""
        return float(sums.squares) / self.freedom if profiled else 1.0

    def height(self, sums: Sums | None, profiled: bool) -> float:
        """Eq. 4's log-likelihood, or the restricted one as nlme has it: without ½ log |X'X|."""
        if sums is None:
            return -math.inf
        scale = self.scale(sums, profiled)
        constant = self._units - self.freedom * math.log(2 * math.pi * scale) / 2
        return constant + float(self._varying(sums, scale))

    def slope(self, found: Sloped, profiled: bool) -> Slope:
        sums = found.solved.sums
        gradient = self._varying(found.derivatives, self.scale(sums, profiled))
        return Slope(self.height(sums, profiled), gradient, found.information)

    def _varying(self, sums: Sums, scale: float) -> Any:
        """What depends on the model, at a given scale. Being linear, it serves derivatives too."""
        return (sums.covariance + self.restricted * sums.information + sums.squares / scale) / -2

    @cached_property
    def of_white_noise(self) -> float:
        """The highest that a pure nugget reaches."""
        basis, squares = self.rows[:-1], self.residual_variance * len(self.survey)
        if self.knows_mean:
            squares = float(self.rows[-1] @ self.rows[-1])
        return self.height(Sums(0.0, np.linalg.slogdet(basis @ basis.T)[1], squares), True)

    def terrain(self, space: SearchSpace, solver: Solver | None = None) -> Terrain:
        by, profiled = solver or self.solver, space.profiles_scale

        def exactly(point: Point) -> float:
            solved = by.solve(space.model(point))
            return self.height(solved and solved.sums, profiled)

        def heights(points: Sequence[Point]) -> list[float]:
            return [self.height(sums, profiled) for sums in by.scan(space.tabulated(points))]

        def slope(point: Point, names: Sequence[str]) -> Slope | None:
            found = by.slopes(space.with_derivatives(point, names), self.restricted, profiled)
            return found and self.slope(found, profiled)

        if space.is_smooth or self.neighbors:
            return Terrain(
                lambda point: heights([point])[0], heights, slope, tolerance_for(len(self.survey))
            )
        return Terrain(exactly)

    def expected_variance(self, model: Model) -> float:
        """The mean semivariance over all pairs, which is what the values' variance should be."""
        sites = self.survey.sites
        sites = sites.take(np.arange(0, len(sites), math.ceil(len(sites) / _MOST_FOR_PAIRS)))
        covariances, size = Covariances(model, sites, shared_nugget=False), len(sites)
        total = np.triu(covariances.among(sites, np.zeros((size, size))), 1).sum()
        return covariances.variance - float(total) / math.comb(size, 2)

    def coefficients(self, estimate: Floats, root: Floats) -> tuple[Floats, Floats]:
        """The GLS estimate (eq. 7) for the standardised trend, and its covariance matrix."""
        if self.knows_mean:
            return np.array([self.centre]), np.zeros((1, 1))
        return estimate + self.centre * np.eye(len(estimate))[0], root @ root.T
