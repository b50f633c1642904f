"""`fit_likelihood`, and what it returns: the mixed model, with its intervals and predictions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, get_args, overload

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import unknown
from simstudy.geostat.arrays import Dataset, as_dataset, check_count, check_level
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.kriging.prediction import krige_at
from simstudy.geostat.kriging.system import in_chunks
from simstudy.geostat.likelihood.bayes import Posterior, Prior
from simstudy.geostat.likelihood.bootstrap import Bootstrap, require_room_for_errors
from simstudy.geostat.likelihood.estimation import Criterion, ModelEstimate, estimate_model
from simstudy.geostat.likelihood.fit import MixedFit, by_vecchia, reported
from simstudy.geostat.likelihood.mixture import Mixture
from simstudy.geostat.likelihood.nonstationary import NonstationaryFit, estimate_nonstationary
from simstudy.geostat.likelihood.variation import Varying
from simstudy.geostat.models import Model, named_models
from simstudy.geostat.sites import Sites
from simstudy.geostat.status import warn_of
from simstudy.geostat.survey import Survey, check_survey, locate_targets
from simstudy.geostat.trend import TrendTerms
from simstudy.geostat.variogram.held import as_fixed

Uncertainty = Literal["known", "plugin", "bootstrap", "bayes"]
_CHUNK = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class LikelihoodFit(MixedFit):
    model: Model
    method: Criterion
    _estimate: ModelEstimate

    @classmethod
    def _of(cls, estimate: ModelEstimate) -> "LikelihoodFit":
        surface, height, model = estimate.surface, estimate.log_likelihood, estimate.model
        others = len(estimate.space.free) - surface.knows_mean
        coefficients = estimate.coefficients()
        facts = reported(surface.trend, *coefficients, height, others, estimate.status)
        return cls(*facts, model, "reml" if surface.restricted else "ml", estimate)

    def _heading(self) -> str:
        held = ", ".join(self._estimate.space.fixed)
        title = f"{self.method.upper()} fit to {len(self._estimate.surface.survey)} values"
        title += by_vecchia(self._estimate.surface.neighbors)
        return f"{title}\n{self.model}" + (f", with {held} held fixed" if held else "")

    def intervals(self, level: float = 0.95) -> Dataset:
        """Profile-likelihood intervals: `estimate`, `lower` and `upper` by `parameter`."""
        check_level(level)
        names, values = self._estimate.space.free, self._estimate.parameters()
        rows = [(values[name], *self._estimate.interval(name, level)) for name in names]
        columns = zip(("estimate", "lower", "upper"), np.reshape(rows, (-1, 3)).T, strict=True)
        return as_dataset("parameter", dict(columns)).assign_coords(parameter=names)

    def predict(
        self,
        targets: ArrayLike | Survey,
        *,
        covariates: Mapping[str, ArrayLike] | None = None,
        signal: bool = False,
        uncertainty: Uncertainty = "plugin",
        level: float = 0.9,
        draws: int = 200,
        seed: int = 0,
        prior: Prior | None = None,
    ) -> Dataset:
        """`prediction`, `variance`, and the `lower` and `upper` ends of an interval, by `target`.

        Parameters
        ----------
        signal
            Predict Xβ + α, and not a new observation, which has its own ε.
        uncertainty
            What the variance allows for. "known": nothing that was estimated (eqs 8 and 9).
            "plugin": the coefficients. "bootstrap" (with `draws` and `seed`) and "bayes" (with a
            `prior`): the covariance parameters too.
        """
        if uncertainty not in get_args(Uncertainty):
            raise unknown("uncertainty", uncertainty, get_args(Uncertainty))
        check_level(level)
        check_count(draws, "draws", at_least=2)
        check_count(seed, "seed", at_least=0)
        surface = self._estimate.surface
        survey, sites = surface.survey, locate_targets(surface.survey.sites, targets, covariates)
        terms = surface.trend.terms
        options = Kriging(trend=terms, measurement_error=True, new_observation=not signal)
        options = options.approximated(surface.neighbors)
        predict: Any = partial(self._plug_in, options, uncertainty == "known")
        if uncertainty == "bootstrap":
            require_room_for_errors(draws, min(len(sites), _CHUNK))
            rng = np.random.default_rng(seed)
            predict = Bootstrap(survey, self.model, options, self._refit, draws, rng).predict
        elif uncertainty == "bayes":
            prior = (prior or Prior()).holding(self._estimate.space.fixed)
            predict = Posterior(survey, self.model, options, prior).predict
        out = np.empty((4, len(sites)))
        for part, chunk in in_chunks(sites, _CHUNK):
            mixture = predict(chunk)
            ends = [mixture.quantile((1 + side * level) / 2) for side in (-1, 1)]
            out[:, part] = mixture.mean, mixture.variance, *ends
        columns = dict(zip(("prediction", "variance", "lower", "upper"), out, strict=True))
        return as_dataset("target", columns, sites.coordinates).assign_attrs(level=level)

    def _plug_in(self, options: Kriging, knows_coefficients: bool, targets: Sites) -> Mixture:
        krige = partial(krige_at, self._estimate.surface.survey, self.model, targets)
        kriged = krige(options)
        errors = krige(replace(options, trend=None, mean=0.0)) if knows_coefficients else kriged
        return Mixture(np.ones(1), kriged.prediction[None], np.sqrt(errors.variance)[None])

    def _refit(self, survey: Survey) -> Model:
        space, trend = self._estimate.space, self._estimate.surface.trend.terms
        held = space.fixed, space.anisotropic, None, self._estimate.surface.neighbors or None
        return estimate_model(survey, space.families, self.method, trend, *held).model


@overload
def fit_likelihood(
    survey: Survey, model: str | Sequence[str] = ..., *, varying: None = ..., **options: Any
) -> LikelihoodFit: ...
@overload
def fit_likelihood(
    survey: Survey, model: str | Sequence[str] = ..., *, varying: Varying, **options: Any
) -> NonstationaryFit: ...
def fit_likelihood(  # type: ignore[misc]
    survey: Survey,
    model: str | Sequence[str] = "exponential",
    *,
    method: Criterion = "reml",
    trend: TrendTerms = None,
    fixed: Mapping[str, float] | None = None,
    anisotropy: bool = False,
    smoothness: float = 1.5,
    neighbors: int | None = None,
    varying: Varying | None = None,
) -> LikelihoodFit | NonstationaryFit:
    """Fit y = Xβ + Hα + ε by "ml" or "reml". It needs no start values, and warns unless converged.

    The field α has the covariance `model`, and the nugget is the variance of the measurement error
    ε. A site may have several observations, which share its α.

    Parameters
    ----------
    model
        As in `fit_variogram`; two may be nested. The power model needs REML.
    trend
        "linear", "quadratic", the name of one of the survey's covariates, or a list of these.
    fixed
        Parameters to hold, as in ``{"nugget": 0}``; also "angle" and "ratio".
    anisotropy
        Estimate the angle and ratio of a geometric anisotropy.
    neighbors
        For a large survey: condition each value on so many others, and not on all, as in Vecchia's
        approximation. 30 is usual. The fit then predicts from neighbours too.
    varying
        Let "range", "sill" or both change smoothly in space, as far as the data support that. A
        mapping gives each its own terms, as in ``{"sill": ["space", "elevation"]}``. The fit then
        has `local`, for their values anywhere.

    >>> survey = Survey([(x, 0) for x in range(6)], [1, 3, 2, 6, 4, 2])
    >>> fit = fit_likelihood(survey, fixed={"partial_sill": 0, "range": 1})
    >>> round(fit.model.nugget, 6), fit.coefficients.round(6).tolist()
    (3.2, [3.0])
    """
    check_survey(survey)
    families = named_models(model, smoothness)
    settings = families, method, trend, as_fixed(fixed), bool(anisotropy)
    fit: LikelihoodFit | NonstationaryFit
    if varying is None:
        fit = LikelihoodFit._of(estimate_model(survey, *settings, None, neighbors))
    else:
        fit = estimate_nonstationary(survey, *settings, neighbors, varying)
    warn_of(fit.status)
    return fit
