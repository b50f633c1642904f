"""`fit_likelihood`, and what it returns: the mixed model, with its intervals and predictions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, get_args, overload

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import unknown, warn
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
    """A Gaussian mixed model, as `fit_likelihood` returns it. Printing it gives a summary.

    Attributes
    ----------
    model : model
        The fitted covariance, whose range is the practical range.
    method : {"ml", "reml"}
        The likelihood that was maximised.
    terms : list of str
        The names of the trend's terms, with the intercept first.
    coefficients : numpy.ndarray
        One for each term, in the units of your data.
    standard_errors : numpy.ndarray
        Those of the coefficients.
    log_likelihood : float
        The maximum. Under REML it is nlme's, without the term ½ log det X'X.
    aic : float
        It counts the coefficients too. Under REML it compares only fits with the same trend.
    status : str
        How the fit ended: "converged", "range_at_bound", "no_structure" or "doubtful".
    """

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
        """Find profile-likelihood intervals for the covariance parameters that were not held.

        Parameters
        ----------
        level : float, optional
            The level of the intervals, between 0 and 1.

        Returns
        -------
        xarray.Dataset
            `estimate`, `lower` and `upper`, by `parameter`.
        """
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
        """Predict by universal kriging under the fitted model, with intervals.

        Parameters
        ----------
        targets : array_like of shape (m, 2), or Survey
            The coordinates to predict at, or a survey whose sites and covariates are meant.
        covariates : mapping of str to array_like, optional
            The covariates at the targets, by name, if the fit uses any.
        signal : bool, optional
            Predict the trend plus the field, and not a new observation with its own error.
        uncertainty : {"plugin", "known", "bootstrap", "bayes"}, optional
            What the variance allows for. "known" allows for nothing that was estimated, as in Wikle
            and Royle's equations 8 and 9. "plugin" allows for the coefficients. "bootstrap" and
            "bayes" allow for the covariance parameters too, which matters in small samples.
        level : float, optional
            The level of the intervals, between 0 and 1.
        draws : int, optional
            For "bootstrap", the number of simulated surveys to which the model is refitted.
        seed : int, optional
            Fixes those simulations.
        prior : Prior, optional
            For "bayes", priors in place of the defaults.

        Returns
        -------
        xarray.Dataset
            `prediction`, `variance`, and the interval's `lower` and `upper` ends, by `target`.
        """
        if uncertainty not in get_args(Uncertainty):
            raise unknown("uncertainty", uncertainty, get_args(Uncertainty))
        check_level(level)
        check_count(draws, "draws", at_least=2)
        check_count(seed, "seed", at_least=0)
        if prior is not None and uncertainty != "bayes":
            warn("prior has no effect, unless uncertainty is 'bayes'")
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
    """Fit a Gaussian spatial mixed model by ML or REML. It needs no start values.

    The model is ``y = Xβ + Hα + ε``. Xβ is the trend, and the field α has the covariance `model`.
    The nugget is the variance of the measurement error ε. H gives each observation the field at its
    site, so a site may have several observations.

    Parameters
    ----------
    survey : Survey
        The data.
    model : str or list of str, optional
        "exponential", "spherical", "gaussian", "matern", or under REML "power". A list of two gives
        a nested model.
    method : {"reml", "ml"}, optional
        Restricted maximum likelihood, or maximum likelihood.
    trend : str or list of str, optional
        The terms of the mean beside the intercept: "x", "y", "linear" (both), "quadratic", or the
        names of the survey's covariates.
    fixed : mapping of str to float, optional
        Parameters to hold, as in ``{"nugget": 0}``. They may include "angle" and "ratio".
    anisotropy : bool, optional
        Estimate the angle and the ratio of a geometric anisotropy.
    smoothness : float, optional
        The smoothness of a Matérn model. It is not fitted.
    neighbors : int, optional
        For a large survey, condition each value on so many others and not on all, which is
        Vecchia's approximation. 30 is usual. The fit then predicts from neighbours too.
    varying : str, list of str or mapping, optional
        Let "range", "sill" or both change smoothly in space, as far as the data support that. A
        mapping gives each its own terms, as in ``{"sill": ["space", "elevation"]}``. The model must
        be exponential, Matérn or Gaussian.

    Returns
    -------
    LikelihoodFit or NonstationaryFit
        Both have `model`, `coefficients`, `standard_errors`, `log_likelihood`, `aic`, `status` and
        `predict`. The first has `intervals`. With `varying` you get the second, which has `local`.

    Warns
    -----
    DoubtfulResultWarning
        Unless the fit's `status` is "converged".

    References
    ----------
    - Wikle, C. K. and Royle, J. A. Spatial statistical modeling in biology. *Encyclopedia of Life
      Support Systems*. Section 2.
    - Vecchia, A. V. (1988). Estimation and model identification for continuous spatial processes.
      *Journal of the Royal Statistical Society B* 50, 297–312.
    - Paciorek, C. J. and Schervish, M. J. (2006). Spatial modelling using a new class of
      nonstationary covariance functions. *Environmetrics* 17, 483–506.

    Examples
    --------
    With no field, REML gives the sample mean, 3, and the sample variance, 16 / 5. A new observation
    then has the variance 3.2 × (1 + 1/6).

    >>> import simstudy as ss
    >>> survey = ss.Survey([(x, 0) for x in range(6)], [1, 3, 2, 6, 4, 2])
    >>> fit = ss.fit_likelihood(survey, fixed={"partial_sill": 0, "range": 1})
    >>> fit.coefficients.round(3), round(fit.model.nugget, 3)
    (array([3.]), 3.2)
    >>> fit.predict([[9, 0]]).variance.values.round(3)
    array([3.733])

    This simulated field has a practical range of 30, which the 95% interval holds.

    >>> import numpy as np
    >>> from scipy.spatial.distance import cdist
    >>> rng = np.random.default_rng(1)
    >>> places = rng.uniform(0, 100, (100, 2))
    >>> covariance = ss.Exponential(partial_sill=4, range=30).covariance(cdist(places, places))
    >>> survey = ss.Survey(places, np.linalg.cholesky(covariance) @ rng.normal(size=100))
    >>> found = ss.fit_likelihood(survey, fixed={"nugget": 0}).intervals().sel(parameter="range")
    >>> found.lower.item() < 30 < found.upper.item()
    True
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
