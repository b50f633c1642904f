"""The likelihood of a survey under a model, with β and the scale profiled out."""

import math
from typing import NamedTuple

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats
from simstudy.geostat.covariances import Covariances
from simstudy.geostat.kernels import equations
from simstudy.geostat.likelihood.search_space import Point, SearchSpace
from simstudy.geostat.models import Model
from simstudy.geostat.resources.memory import require_room, scratch
from simstudy.geostat.survey import Survey, check_one_group
from simstudy.geostat.trend import Trend, TrendTerms, residuals


class Evaluated(NamedTuple):
    log_likelihood: float
    scale: float
    """The factor that the model's variances are best multiplied by."""
    solution: equations.Solution
    smallest: float = 0.0
    """An estimate of the covariance matrix's smallest eigenvalue."""


class Surface:
    """The nugget is the measurement error ε, which two observations at one site do not share."""

    def __init__(
        self, survey: Survey, terms: TrendTerms, restricted: bool, mean: float | None = None
    ) -> None:
        """A known `mean` takes the place of the trend."""
        check_one_group(survey, "fit")
        size = len(survey)
        require_room(size * size, f"a likelihood of {size:,} values", "fit a random part of them")
        self.survey, self.restricted, self.trend = survey, restricted, Trend(terms, survey.sites)
        self.residual_variance = float(residuals(survey, terms).values.var())
        if math.sqrt(self.residual_variance) <= 1e-12 * np.abs(survey.values).max():
            raise InputError("the data do not vary about the trend, so no model can be fitted")
        self.knows_mean = mean is not None
        self.centre = float(survey.values.mean()) if mean is None else mean
        basis = self.trend.at(survey.sites) if mean is None else np.empty((0, size))
        self.rows = np.vstack([basis, survey.values - self.centre])
        self.freedom = size - restricted * len(basis)
        # The restricted likelihood depends on the units of X; this makes them the user's.
        self._units = float(np.log(np.diag(self.trend.to_user_units())).sum()) * restricted

    def evaluate(self, model: Model, profile_scale: bool) -> Evaluated:
        """Eq. 4's log-likelihood, or the restricted one as nlme has it: without ½ log |X'X|."""
        matrix = self._matrix(model)
        solution, smallest = equations.solve(matrix, self.rows.copy())
        if smallest < 1e-13 * float(matrix[0, 0]) ** 2:
            return Evaluated(-math.inf, math.nan, solution)
        covariance, information, squares = equations.log_determinants_and_squares(solution)
        scale = squares / self.freedom if profile_scale else 1.0
        twice = self.freedom * math.log(2 * math.pi * scale) + covariance + squares / scale
        height = self._units - (twice + self.restricted * information) / 2
        return Evaluated(height, scale, solution, smallest)

    def height(self, space: SearchSpace, point: Point) -> float:
        return self.evaluate(space.model(point), space.profiles_scale).log_likelihood

    def expected_variance(self, model: Model) -> float:
        """The mean semivariance over all pairs, which is what the values' variance should be."""
        matrix = self._matrix(model)
        total = sum(float(row[index + 1 :].sum()) for index, row in enumerate(matrix))
        return float(matrix[0, 0]) - total / math.comb(len(matrix), 2)

    def _matrix(self, model: Model) -> Floats:
        sites, room = self.survey.sites, scratch("matrix", len(self.survey), len(self.survey))
        return Covariances(model, sites, shared_nugget=False).among(sites, room)

    def coefficients(self, model: Model) -> tuple[Floats, Floats]:
        """The GLS estimate (eq. 7) for the standardised trend, and its covariance matrix."""
        if self.knows_mean:
            return np.array([self.centre]), np.zeros((1, 1))
        _, _, triangle, estimate, _ = self.evaluate(model, False).solution
        root = np.linalg.inv(triangle[:, :-1])
        estimate[0] += self.centre
        return estimate, root @ root.T
