"""The spatial GLMM of Diggle, Tawn & Moyeed (1998), by the Laplace approximation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import blas

from simstudy.errors import InputError, unknown
from simstudy.geostat.arrays import Dataset, Floats, as_dataset, check_level
from simstudy.geostat.counts.families import Family, FamilyName
from simstudy.geostat.counts.forecast import Forecast, check_reach, exposure_of
from simstudy.geostat.counts.laplace import Laplace, Maximum
from simstudy.geostat.counts.zeros import Spread, sane_maximum
from simstudy.geostat.covariances import Covariances
from simstudy.geostat.kernels import equations
from simstudy.geostat.kriging.system import in_chunks
from simstudy.geostat.likelihood.fit import MixedFit, reported
from simstudy.geostat.likelihood.search_space import Point, SearchSpace, check_enough
from simstudy.geostat.models import Bounded, Model, Structure, named_models
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.status import Status, doubted, warn_of
from simstudy.geostat.survey import Survey, check_one_group, check_survey, locate_targets
from simstudy.geostat.trend import Trend, TrendTerms


class _Field:
    """A geostatistical random effect: the mixed model, with a noise of its own at each site."""

    def __init__(self, model: Model, sites: Sites) -> None:
        self._covariances = Covariances(model, sites, shared_nugget=False)
        self._matrix = self._covariances.among(sites, np.zeros((len(sites), len(sites))))

    def solve(self, weights: Floats, rows: Floats) -> tuple[equations.Solution, float]:
        matrix = self._matrix.copy()
        matrix.flat[:: len(matrix) + 1] += 1 / weights
        return equations.solve(matrix, rows)

    def smooth(self, weights: Floats, data: Floats) -> tuple[Floats, Floats, float]:
        solution, smallest = self.solve(weights, data[None].copy())
        if smallest < 0:
            return data, data, math.inf
        dual, determinant = solution[4], equations.log_determinants_and_squares(solution)[0]
        effect = blas.dsymv(1.0, self._matrix.T, dual, lower=1)
        return effect, dual, determinant + float(np.log(weights).sum())


@dataclass(frozen=True, eq=False, repr=False)
class GlmmFit(MixedFit):
    model: Model
    """Of the field, on the scale of the link."""
    family: FamilyName
    size: float | None
    """The negative binomial's."""
    _sites: Sites
    _trend: Trend
    _maximum: Maximum
    _highest: float

    def _heading(self) -> str:
        size = "" if self.size is None else f" of size {self.size:.4g}"
        return f"{self.family} GLMM{size}, fitted to {len(self._sites)} counts\n{self.model}"

    def predict(
        self,
        targets: ArrayLike | Survey,
        *,
        covariates: Mapping[str, ArrayLike] | None = None,
        exposure: ArrayLike | None = None,
        level: float = 0.9,
    ) -> Dataset:
        """By `target`: a new count's `prediction`, `variance`, `lower` and `upper`, at `exposure`
        (by default 1); and the `intensity`, or probability, with `intensity_lower` and `_upper`."""
        check_level(level)
        sites = locate_targets(self._sites, targets, covariates)
        exposures = exposure_of(exposure, len(sites))
        if not len(sites):
            raise InputError("there are no targets")
        chunks = in_chunks(sites, 2000)
        parts = [self._forecast(chunk, exposures[part]).columns(level) for part, chunk in chunks]
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return as_dataset("target", columns, sites.coordinates).assign_attrs(level=level)

    def _forecast(self, targets: Sites, exposure: Floats, signal: bool = False) -> Forecast:
        """The `signal` is the expected count without the nugget."""
        family = self._maximum.family
        family.check_exposure(exposure)
        eta, variance = _predictor(self.model, self._maximum, self._trend, self._sites, targets)
        check_reach(family, eta, variance, self._highest)
        variance = np.maximum(variance - signal * self.model.nugget, 0)
        return Forecast(family, eta, variance, exposure, signal)


def _predictor(
    model: Model, maximum: Maximum, trend: Trend, sites: Sites, targets: Sites
) -> tuple[Floats, Floats]:
    """The mean of η, and its variance by universal kriging of the working values."""
    basis = trend.at(targets)
    rows = np.vstack([maximum.determined @ trend.at(sites), np.zeros(len(sites))])
    solution, _ = _Field(model, sites).solve(maximum.mode.weights, rows)
    covariances = Covariances(model, sites, shared_nugget=False)
    cross = covariances.between(sites, targets, np.empty((len(sites), len(targets))))
    eta = maximum.coefficients @ basis + maximum.mode.dual @ cross
    out = equations.predict(solution, cross, maximum.determined @ basis, covariances.variance)
    return eta, out[2]


def fit_glmm(
    survey: Survey,
    model: str | Sequence[str] = "exponential",
    *,
    family: FamilyName = "poisson",
    exposure: ArrayLike | str | None = None,
    nugget: bool = False,
    trend: TrendTerms = None,
    smoothness: float = 1.5,
) -> GlmmFit:
    """Fit counts whose log mean, or log odds, is a trend plus a Gaussian field, by Laplace ML.

    Parameters
    ----------
    family
        "poisson", "negative_binomial" or "binomial".
    exposure
        The effort behind each count, or for "binomial" its number of trials: numbers, or the name
        of one of the survey's covariates.
    nugget
        Add an independent normal term to each observation's linear predictor.
    trend
        "linear", "quadratic", the name of one of the survey's covariates, or a list of these.
    """
    check_survey(survey)
    if isinstance(exposure, str):
        if exposure not in survey.covariates:
            raise unknown("covariate for the exposure:", exposure, survey.covariates)
        exposure = survey.covariates[exposure]
    exposures, families = exposure_of(exposure, len(survey)), named_models(model, smoothness)
    fixed = {} if nugget else {"nugget": 0.0}
    fit = estimate_glmm(survey, families, Family(family), exposures, fixed, trend)
    warn_of(fit.status)
    return fit


def estimate_glmm(
    survey: Survey,
    families: Sequence[Structure],
    family: Family,
    exposure: Floats,
    fixed: Point,
    terms: TrendTerms,
) -> GlmmFit:
    check_one_group(survey, "fit")
    if not all(isinstance(one, Bounded) for one in families):
        raise InputError("a GLMM needs a model with a sill")
    size = len(survey)
    require_room(2 * size**2, f"a GLMM of {size:,} counts", "fit a random part of them")
    sites, trend = survey.sites, Trend(terms, survey.sites)
    laplace = Laplace(family, survey.values, exposure, trend.at(sites))
    typical = max(float(laplace.rough.var()), 0.1) * laplace.unit**2
    space = SearchSpace(families, survey, fixed, False, typical)
    check_enough(survey, space, trend)

    def spread_of(maximum: Maximum) -> Spread:
        model = space.model(maximum.peak.point)
        between = float(model.semivariance(space.diameter / math.sqrt(2 * size)))
        return Spread(*_predictor(model, maximum, trend, sites, sites), between)

    def field_at(point: Point) -> _Field:
        return _Field(space.model(point), sites)

    axes, variances = space.axes, space.variances
    maximum, doubts = sane_maximum(laplace, field_at, axes, variances, spread_of, trend.names)
    model, sized = space.model(maximum.peak.point), family.name == "negative_binomial"
    status = Status.RANGE_AT_BOUND if space.at_bound(maximum.peak.point) else Status.CONVERGED
    if model.covariance(space.diameter / (5 * math.sqrt(size))) < 1e-4 * typical:
        status = Status.NO_STRUCTURE
    for doubt in doubts:
        status = doubted(doubt)
    others, height = len(space.free) + sized, maximum.mode.log_likelihood
    facts = reported(trend, maximum.coefficients, maximum.covariance, height, others, status)
    own_size = maximum.family.size if sized else None
    return GlmmFit(*facts, model, family.name, own_size, sites, trend, maximum, laplace.highest)
