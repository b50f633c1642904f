"""The spatial GLMM of Diggle, Tawn & Moyeed (1998), by the Laplace approximation."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError, unknown
from simstudy.geostat.arrays import Dataset, Floats, as_dataset, check_level
from simstudy.geostat.counts.dense_field import DenseField, predict_densely
from simstudy.geostat.counts.effects import Effect, Effects
from simstudy.geostat.counts.families import Family, FamilyName
from simstudy.geostat.counts.forecast import Forecast, check_reach, exposure_of
from simstudy.geostat.counts.laplace import Laplace, Maximum
from simstudy.geostat.counts.vecchia_field import Pattern, VecchiaField, predict_from_neighbors
from simstudy.geostat.counts.zeros import Spread, sane_maximum
from simstudy.geostat.kriging.system import in_chunks
from simstudy.geostat.likelihood.fit import MixedFit, by_vecchia, reported
from simstudy.geostat.likelihood.search_space import Point, SearchSpace, check_enough
from simstudy.geostat.models import Bounded, Model, Structure, combine, named_models
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.solvers.ordering import SKETCH_NEIGHBORS, approximates
from simstudy.geostat.solvers.tabulated import Tabulated
from simstudy.geostat.status import Status, doubted, warn_of
from simstudy.geostat.survey import Survey, check_one_group, check_survey, locate_targets, survey_at
from simstudy.geostat.trend import Trend, TrendTerms

_PLAIN_FROM = 1000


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
    _neighbors: int

    def _heading(self) -> str:
        size = "" if self.size is None else f" of size {self.size:.4g}"
        title = f"{self.family} GLMM{size}, fitted to {len(self._sites)} counts"
        return f"{title}{by_vecchia(self._neighbors)}\n{self.model}"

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

    def _working(self) -> tuple[Survey, Model]:
        """The residuals that Laplace's method takes for normal, and the variogram that they should
        have: the field's, with the mean noise of counting added to the nugget."""
        mode, (first, *others) = self._maximum.mode, self.model.structures
        noisy = first.with_fitted(nugget=first.nugget + float(np.mean(1 / mode.weights)))
        residuals = mode.effect + mode.dual / mode.weights
        return survey_at(self._sites, residuals), combine([noisy, *others])

    def _forecast(self, targets: Sites, exposure: Floats, signal: bool = False) -> Forecast:
        """The `signal` is the expected count without the nugget."""
        family = self._maximum.family
        family.check_exposure(exposure)
        eta, variance = _predictor(
            self.model, self._maximum, self._trend, self._sites, targets, self._neighbors
        )
        check_reach(family, eta, variance, self._highest)
        variance = np.maximum(variance - signal * self.model.nugget, 0)
        return Forecast(family, eta, variance, exposure, signal)


def _predictor(
    model: Model, maximum: Maximum, trend: Trend, sites: Sites, targets: Sites, neighbors: int
) -> tuple[Floats, Floats]:
    """The mean and the variance of η."""
    predict = partial(predict_from_neighbors, neighbors) if neighbors else predict_densely
    return predict(model, maximum, sites, trend.at(sites), targets, trend.at(targets))


def _effects(space: SearchSpace, sites: Sites, neighbors: int) -> Effects:
    def by(field: Callable[[Tabulated], Effect]) -> Callable[[Point], Effect]:
        return lambda point: field(space.tabulated([point])[0])

    if neighbors:
        at = by(partial(VecchiaField, Pattern(sites, neighbors)))
    elif space.is_smooth:
        at = by(partial(DenseField.from_tables, sites))
    else:
        return Effects(lambda point: DenseField.of(sites, space.model(point)))
    if len(sites) < _PLAIN_FROM or not space.screens:
        return Effects(at, space.with_derivatives)
    return Effects(
        at, space.with_derivatives, by(partial(VecchiaField, Pattern(sites, SKETCH_NEIGHBORS)))
    )


def fit_glmm(
    survey: Survey,
    model: str | Sequence[str] = "exponential",
    *,
    family: FamilyName = "poisson",
    exposure: ArrayLike | str | None = None,
    nugget: bool = False,
    trend: TrendTerms = None,
    smoothness: float = 1.5,
    neighbors: int | None = None,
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
    neighbors
        For a large survey: Vecchia's approximation to the field, as in `fit_likelihood`.
    """
    check_survey(survey)
    if isinstance(exposure, str):
        if exposure not in survey.covariates:
            raise unknown("covariate for the exposure:", exposure, survey.covariates)
        exposure = survey.covariates[exposure]
    exposures, families = exposure_of(exposure, len(survey)), named_models(model, smoothness)
    fixed = {} if nugget else {"nugget": 0.0}
    fit = estimate_glmm(survey, families, Family(family), exposures, fixed, trend, neighbors)
    warn_of(fit.status)
    return fit


def estimate_glmm(
    survey: Survey,
    families: Sequence[Structure],
    family: Family,
    exposure: Floats,
    fixed: Point,
    terms: TrendTerms,
    neighbors: int | None = None,
) -> GlmmFit:
    check_one_group(survey, "fit")
    if not all(isinstance(one, Bounded) for one in families):
        raise InputError("a GLMM needs a model with a sill")
    size, near = len(survey), approximates(neighbors, len(survey))
    way_out = "take fewer neighbors" if near else "set neighbors=30"
    require_room(size * (8 * near or 2 * size), f"a GLMM of {size:,} counts", way_out)
    sites, trend = survey.sites, Trend(terms, survey.sites)
    laplace = Laplace(family, survey.values, exposure, trend.at(sites))
    typical = max(float(laplace.rough.var()), 0.1) * laplace.unit**2
    space = SearchSpace(families, survey, fixed, False, typical)
    check_enough(survey, space, trend)

    def spread_of(maximum: Maximum) -> Spread:
        model = space.model(maximum.peak.point)
        between = float(model.semivariance(space.diameter / math.sqrt(2 * size)))
        return Spread(*_predictor(model, maximum, trend, sites, sites, near), between)

    effects, axes = _effects(space, sites, near), space.axes
    maximum, doubts = sane_maximum(laplace, effects, axes, space.variances, spread_of, trend.names)
    model, sized = space.model(maximum.peak.point), family.name == "negative_binomial"
    status = Status.RANGE_AT_BOUND if space.at_bound(maximum.peak.point) else Status.CONVERGED
    if model.covariance(space.diameter / (5 * math.sqrt(size))) < 1e-4 * typical:
        status = Status.NO_STRUCTURE
    for doubt in doubts:
        status = doubted(doubt)
    others, height = len(space.free) + sized, maximum.mode.log_likelihood
    facts = reported(trend, maximum.coefficients, maximum.covariance, height, others, status)
    own_size = maximum.family.size if sized else None
    return GlmmFit(
        *facts, model, family.name, own_size, sites, trend, maximum, laplace.highest, near
    )
