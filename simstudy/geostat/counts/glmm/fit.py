"""The spatial GLMM of Diggle, Tawn & Moyeed (1998), by the Laplace approximation."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError
from simstudy.geostat.arrays import Dataset, Floats, check_count
from simstudy.geostat.counts.dense_field import DenseField, TabulatedField, predict_densely
from simstudy.geostat.counts.effects import Effect, Effects
from simstudy.geostat.counts.families import Family, FamilyName
from simstudy.geostat.counts.forecast import Forecast, check_reach, forecasts_at
from simstudy.geostat.counts.laplace import Laplace, Maximum
from simstudy.geostat.counts.mcmc.prior import Glmm, GlmmPrior
from simstudy.geostat.counts.vecchia_field import Pattern, VecchiaField, predict_from_neighbors
from simstudy.geostat.counts.zeros import Spread, sane_maximum
from simstudy.geostat.covariances import covariance_matrix
from simstudy.geostat.likelihood.fit import MixedFit, by_vecchia, reported
from simstudy.geostat.likelihood.search_space import Point, SearchSpace, check_enough
from simstudy.geostat.models import Bounded, Model, Structure, combine
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.solvers.ordering import SKETCH_NEIGHBORS, approximates
from simstudy.geostat.solvers.tabulated import Tabulated
from simstudy.geostat.status import Status, doubted
from simstudy.geostat.survey import Survey, check_one_group, locate_targets, survey_at
from simstudy.geostat.trend import Trend, TrendTerms

if TYPE_CHECKING:
    from simstudy.geostat.counts.mcmc.posterior import GlmmPosterior

_SKETCH_FROM = 1000
"""From so many counts up, a sketch chooses where the climb starts."""


@dataclass(frozen=True, eq=False, repr=False)
class GlmmFit(MixedFit):
    """A spatial model of counts, as `fit_glmm` returns it. Printing it gives a summary.

    It has `terms`, `coefficients`, `standard_errors`, `log_likelihood`, `aic` and `status`, as a
    `LikelihoodFit` does. The coefficients are on the scale of the link.

    Attributes
    ----------
    model : model
        The covariance of the field, on the scale of the link.
    family : str
        The distribution of the counts.
    size : float or None
        The negative binomial's size: a count with the mean μ has the variance μ + μ² / size.
    """

    model: Model
    family: FamilyName
    size: float | None
    _glmm: Glmm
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
        exceed: float | None = None,
    ) -> Dataset:
        """Predict new counts and their intensity, with the covariance taken as known.

        Parameters
        ----------
        targets : array_like of shape (m, 2), or Survey
            The coordinates to predict at, or a survey whose sites and covariates are meant.
        covariates : mapping of str to array_like, optional
            The covariates at the targets, by name, if the fit uses any.
        exposure : float or array_like, optional
            The effort, or the number of trials, at the targets. The default is 1.
        level : float, optional
            The level of the intervals, between 0 and 1.
        exceed : float, optional
            A threshold, for the chance of passing it.

        Returns
        -------
        xarray.Dataset
            By `target`: a new count's `prediction`, `variance`, `lower` and `upper`; and the
            `intensity`, which is the expected count at an exposure of 1, with `intensity_lower` and
            `intensity_upper`. With `exceed`, also `exceedance` and `intensity_exceedance`. For
            binomial counts, the intensity is the probability.
        """
        sites = locate_targets(self._sites, targets, covariates)
        return forecasts_at(self._forecast, sites, exposure, level, exceed)

    def posterior(
        self, draws: int = 1000, chains: int = 4, seed: int = 0, *, prior: GlmmPrior | None = None
    ) -> "GlmmPosterior":
        """Sample the same model's posterior by MCMC, which needs no Laplace approximation.

        It takes Poisson and binomial counts, up to 2,000 of them.

        Parameters
        ----------
        draws : int, optional
            The length of each chain, after a warm-up of 240.
        chains : int, optional
            The number of chains.
        seed : int, optional
            Fixes the draws.
        prior : GlmmPrior, optional
            Priors in place of the defaults. `GlmmPrior` has an example.

        Returns
        -------
        GlmmPosterior
            It has `draws`, `summary`, `predict` and a `status`.

        Warns
        -----
        DoubtfulResultWarning
            Unless the chains have mixed.

        References
        ----------
        Diggle, P. J., Tawn, J. A. and Moyeed, R. A. (1998). Model-based geostatistics. *Applied
        Statistics* 47, 299–350.
        """
        from simstudy.geostat.counts.mcmc.posterior import sample_posterior  # It is slow to import.

        check_count(seed, "seed", at_least=0)
        if not isinstance(prior, GlmmPrior | None):
            raise InputError(f"prior must be a GlmmPrior, not {type(prior).__name__}")
        rng = np.random.default_rng(seed)
        return sample_posterior(self._glmm, prior or GlmmPrior(), draws, chains, rng)

    @property
    def _sites(self) -> Sites:
        return self._glmm.survey.sites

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
            self.model, self._maximum, self._glmm.trend, self._sites, targets, self._neighbors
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
        at = by(partial(TabulatedField, sites))
    else:
        return Effects(lambda point: DenseField(covariance_matrix(space.model(point), sites)))
    if len(sites) < _SKETCH_FROM or not space.screens:
        return Effects(at, space.with_derivatives)
    return Effects(
        at, space.with_derivatives, by(partial(VecchiaField, Pattern(sites, SKETCH_NEIGHBORS)))
    )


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

    def spreads_of(maximum: Maximum) -> list[Spread]:
        model = space.model(maximum.peak.point)
        between = float(model.semivariance(space.diameter / math.sqrt(2 * size)))
        return [Spread(*_predictor(model, maximum, trend, sites, sites, near), between)]

    effects, axes = _effects(space, sites, near), space.axes
    maximum, doubts = sane_maximum(laplace, effects, axes, space.variances, spreads_of, trend.names)
    model, sized = space.model(maximum.peak.point), family.name == "negative_binomial"
    status = Status.RANGE_AT_BOUND if space.at_bound(maximum.peak.point) else Status.CONVERGED
    if model.covariance(space.diameter / (5 * math.sqrt(size))) < 1e-4 * typical:
        status = Status.NO_STRUCTURE
    for doubt in doubts:
        status = doubted(doubt)
    others, height = len(space.free) + sized, maximum.mode.log_likelihood
    facts = reported(trend, maximum.coefficients, maximum.covariance, height, others, status)
    own_size = maximum.family.size if sized else None
    glmm = Glmm(survey, exposure, family, trend, families, fixed)
    return GlmmFit(*facts, model, family.name, own_size, glmm, maximum, laplace.highest, near)
