"""Bayesian kriging: conjugate in β and the sill, and summed over range and relative nugget."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import compress, groupby
from operator import itemgetter

import numpy as np
from scipy.special import betaincinv

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, NonNegative, Positive, check_number
from simstudy.geostat.covariances import Covariances
from simstudy.geostat.kernels import equations
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.kriging.system import average_repeats
from simstudy.geostat.likelihood.mixture import Mixture
from simstudy.geostat.models import Bounded, Model
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.geostat.trend import Trend

_NEGLIGIBLE = 1e-5

Grid = list[tuple[float, float]]
"""Ranges, each with a relative nugget. Those of one range are in a row."""


@dataclass(frozen=True)
class Prior:
    """Priors for Bayesian kriging, which is a fit's ``predict(uncertainty="bayes")``.

    The range, the relative nugget and the sill are independent. The prior on the trend's
    coefficients is given the sill.

    Parameters
    ----------
    range : pair of floats, optional
        The practical range is log-uniform between these two distances. By default they are 1/50 and
        2 times the largest distance in the survey. Two equal values fix it.
    relative_nugget : pair of floats, or float, optional
        The nugget's share of the sill has a beta distribution with these two shapes, which by
        default is uniform. One number fixes it.
    sill : float, optional
        A guess at the sill, nugget included. It is the scale of a scaled inverse χ² distribution.
    sill_freedom : float, optional
        The number of observations that the guess is worth. With 0, the density is 1 / sill.
    coefficients : tuple of float, optional
        The means of independent normal priors on the coefficients, in the units of your data and
        with the intercept first. By default the prior is flat.
    coefficient_variances : tuple of float, optional
        Their variances, as multiples of the sill.

    References
    ----------
    Wikle, C. K. and Royle, J. A. Spatial statistical modeling in biology. *Encyclopedia of Life
    Support Systems*. Section 2.3.1.

    Examples
    --------
    Six values of pure noise have the mean 3. A prior mean of 9 with a variance of 1/6 of the sill
    is worth six values too, so the prediction lies halfway.

    >>> import simstudy as ss
    >>> survey = ss.Survey([(x, 0) for x in range(6)], [1, 3, 2, 6, 4, 2])
    >>> fit = ss.fit_likelihood(survey, fixed={"partial_sill": 0, "range": 1})
    >>> prior = ss.Prior(relative_nugget=1, coefficients=(9,), coefficient_variances=(1 / 6,))
    >>> fit.predict([[9, 0]], uncertainty="bayes", prior=prior).prediction.values.round(3)
    array([6.])
    """

    range: tuple[Positive, Positive] | None = None
    relative_nugget: NonNegative | tuple[Positive, Positive] = (1.0, 1.0)
    sill: Positive = 1.0
    sill_freedom: NonNegative = 0.0
    coefficients: tuple[float, ...] = ()
    coefficient_variances: tuple[Positive, ...] = ()

    def __post_init__(self) -> None:
        shapes = np.atleast_1d(self.relative_nugget).tolist()
        check_range_prior(self.range)
        if not (0 <= shapes[0] <= 1 if len(shapes) == 1 else len(shapes) == 2 and min(shapes) > 0):
            raise InputError("the prior's relative_nugget must be a share, or two positive shapes")
        if len(self.coefficients) != len(self.coefficient_variances):
            raise InputError("the prior needs one variance for each of its coefficients")
        for variance in (self.sill, *self.coefficient_variances):
            check_number(variance, "a variance in the prior", above=0)
        check_number(self.sill_freedom, "sill_freedom", at_least=0)

    def holding(self, fixed: Mapping[str, float]) -> "Prior":
        """The prior with what a fit held fixed, where it does not say otherwise itself."""
        prior = self
        if "range" in fixed and self.range is None:
            prior = replace(prior, range=(fixed["range"], fixed["range"]))
        if fixed.keys() & {"nugget", "partial_sill"} and self.relative_nugget == (1.0, 1.0):
            if fixed.get("nugget") != 0 or "partial_sill" in fixed:
                raise InputError(
                    "Bayesian prediction cannot hold a variance fixed: set the prior's "
                    "relative_nugget and sill"
                )
            prior = replace(prior, relative_nugget=0.0)
        return prior


def check_range_prior(ends: tuple[float, float] | None) -> None:
    if ends is not None and not (np.shape(ends) == (2,) and 0 < ends[0] <= ends[1] < math.inf):
        raise InputError("the prior's range must be two distances above 0, the smaller first")


def ends_of_range_prior(given: tuple[float, float] | None, diameter: float) -> tuple[float, float]:
    return given or (diameter / 50, 2 * diameter)


class Posterior:
    """Given range and relative nugget, the predictive distribution is Student's t about the BLUP.

    Those two are summed over on a grid in their priors' quantiles, after a first pass has found
    where the posterior lies. `model` lends only its family and anisotropy.
    """

    def __init__(self, survey: Survey, model: Model, options: Kriging, prior: Prior) -> None:
        if not isinstance(model, Bounded):
            raise InputError("Bayesian prediction takes one model with a sill")
        if not options.is_global or options.block or options.mean is not None:
            raise InputError(
                "Bayesian prediction is at points, from all the data, with an unknown mean"
            )
        require_room(len(survey) ** 2, f"a posterior from {len(survey):,} values", "use fewer")
        survey = average_repeats(survey, model.with_fitted(nugget=1.0), options)
        self._sites, self._family, self._options, self._prior = survey.sites, model, options, prior
        self._trend, self._centre = Trend(options.trend, survey.sites), float(survey.values.mean())
        self._rows = np.vstack([self._trend.at(survey.sites), survey.values - self._centre])
        if prior.coefficients:  # A normal prior on β is one more observation of each coefficient.
            if len(prior.coefficients) != len(self._trend.names):
                raise InputError(
                    f"the prior needs a coefficient for each of {', '.join(self._trend.names)}"
                )
            means = np.array(prior.coefficients, dtype=float)
            means[0] -= self._centre
            self._rows = np.hstack([self._rows, np.vstack([self._trend.to_user_units().T, means])])
        self.freedom = self._rows.shape[1] - len(self._trend.names) + prior.sill_freedom
        if self.freedom <= 2:
            raise InputError("too few sites for a Bayesian prediction with a finite variance")
        rough = self._weigh(np.array([[0.0, 1.0], [0.0, 1.0]]), (10, 8))
        cell = 1.5 / np.array([10, 8])
        box = np.column_stack([rough.min(axis=0) - cell, rough.max(axis=0) + cell])
        self._weigh(np.clip(box, 0, 1), (14, 12))

    def _weigh(self, box: Floats, counts: tuple[int, int]) -> Floats:
        """Set the weights from a grid in the box, and return the points that matter."""
        shortest, longest = ends_of_range_prior(self._prior.range, self._sites.diameter)
        shapes = np.atleast_1d(self._prior.relative_nugget)
        counts = (1 if shortest == longest else counts[0], 1 if len(shapes) == 1 else counts[1])
        (left, right), (bottom, top) = box
        along = left + (right - left) * (np.arange(counts[0]) + 0.5) / counts[0]
        across = bottom + (top - bottom) * (np.arange(counts[1]) + 0.5) / counts[1]
        # The second coordinate is the root of a quantile, which resolves small nuggets better.
        points = np.array([(u, v) for u in along for v in across])
        shares = np.full(len(points), shapes[0])
        if len(shapes) == 2:
            shares = betaincinv(*shapes, points[:, 1] ** 2)
        ranges = shortest * (longest / shortest) ** points[:, 0]
        grid = list(zip(ranges.tolist(), shares.tolist(), strict=True))
        heights = np.array([own[1] for own in self._solutions(grid)]) + np.log(points[:, 1])
        if np.isinf(heights).all():
            raise InputError("the covariance matrix is singular throughout: allow for a nugget")
        weights = np.exp(heights - heights.max())
        kept = weights > _NEGLIGIBLE
        self._grid = list(compress(grid, kept))
        self.weights: Floats = weights[kept] / weights[kept].sum()
        return np.asarray(points[kept])

    def _solutions(self, grid: Grid) -> Iterator[tuple[equations.Solution, float, float]]:
        """For each model: its solution, its log marginal likelihood, and the scale of its sill."""
        size, extra = len(self._sites), self._prior.coefficient_variances
        diagonal = np.concatenate([np.ones(size), extra])
        for reach, models in groupby(grid, itemgetter(0)):
            correlations = np.zeros((len(diagonal), len(diagonal)))
            own = self._correlations(reach)
            correlations[:size, :size] = own.among(self._sites, np.zeros((size, size)))
            for _, share in models:
                matrix = (1 - share) * correlations
                matrix.reshape(-1)[:: len(diagonal) + 1] = diagonal
                yield self._solved(matrix)

    def _correlations(self, reach: float) -> Covariances:
        model = self._family.with_fitted(nugget=0.0, partial_sill=1.0, range=reach)
        return Covariances(model, self._sites)

    def _solved(self, matrix: Floats) -> tuple[equations.Solution, float, float]:
        solution, smallest = equations.solve(matrix, self._rows.copy())
        if smallest < 0:
            return solution, -math.inf, math.nan
        covariance, information, squares = equations.log_determinants_and_squares(solution)
        squares += self._prior.sill_freedom * self._prior.sill
        height = -(covariance + information + self.freedom * math.log(squares)) / 2
        return solution, height, squares / self.freedom

    def predict(self, targets: Sites) -> Mixture:
        options, sites, basis = self._options, self._sites, self._trend.at(targets)
        shared, correlations = np.zeros((2, self._rows.shape[1], len(targets)))
        if not options.measurement_error:  # A target at a site then shares its nugget.
            nugget = self._family.with_fitted(nugget=1.0, partial_sill=0.0)
            Covariances(nugget, sites).between(sites, targets, shared[: len(sites)])
        solutions, centres, scales = self._solutions(self._grid), [], []
        for reach, models in groupby(self._grid, itemgetter(0)):
            self._correlations(reach).between(sites, targets, correlations[: len(sites)])
            for (_, share), (solution, _, sill) in zip(models, solutions, strict=False):
                cross = (1 - share) * correlations + share * shared
                out = equations.predict(solution, cross, basis, 1 - options.of_signal * share)
                centres.append(out[0] + self._centre)
                scales.append(np.sqrt(sill * out[2]))
        return Mixture(self.weights, np.array(centres), np.array(scales), self.freedom)
