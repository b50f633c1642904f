"""`fit_glmm`, for the counts of one species or of several."""

from collections.abc import Mapping, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError, unknown
from simstudy.geostat.arrays import Floats
from simstudy.geostat.counts.families import Family, FamilyName
from simstudy.geostat.counts.forecast import exposure_of
from simstudy.geostat.counts.glmm.fit import GlmmFit, estimate_glmm
from simstudy.geostat.counts.species.fit import SpeciesFit, estimate_species
from simstudy.geostat.models import named_models
from simstudy.geostat.status import warn_of
from simstudy.geostat.survey import Survey, check_survey
from simstudy.geostat.trend import TrendTerms

Several = Sequence[Survey] | Mapping[str, Survey]


@overload
def fit_glmm(survey: Survey, model: str | Sequence[str] = ..., **options: Any) -> GlmmFit: ...
@overload
def fit_glmm(survey: Several, model: str | Sequence[str] = ..., **options: Any) -> SpeciesFit: ...
def fit_glmm(  # type: ignore[misc]
    survey: Survey | Several,
    model: str | Sequence[str] = "exponential",
    *,
    family: FamilyName = "poisson",
    exposure: ArrayLike | str | None = None,
    nugget: bool = False,
    trend: TrendTerms = None,
    smoothness: float = 1.5,
    neighbors: int | None = None,
) -> GlmmFit | SpeciesFit:
    """Fit a spatial generalised linear mixed model to counts, of one species or of several.

    The linear predictor η is a trend plus a Gaussian field. A count has the mean
    ``exposure × exp(η)``; for binomial counts, η is the log odds. The likelihood is maximised under
    Laplace's approximation. That can fail where most counts are 0: use the fit's `posterior` there.

    Parameters
    ----------
    survey : Survey, list of Survey, or mapping of str to Survey
        The counts. Several surveys are one for each species, at any sites. Their fields share one
        range, and are correlated. There may be 8 species, with 5,000 counts in all.
    model : str or list of str, optional
        The field's covariance: "exponential", "spherical", "gaussian" or "matern". For one species,
        a list gives a nested model.
    family : {"poisson", "negative_binomial", "binomial"}, optional
        The distribution of a count given η. The negative binomial is for one species only.
    exposure : float, array_like or str, optional
        The effort behind each count, or for "binomial" its number of trials: numbers, or the name
        of one of the survey's covariates. For several species, it may be a list with an entry for
        each. The default is 1.
    nugget : bool, optional
        Add an independent normal term to each observation's η.
    trend : str or list of str, optional
        The terms of the mean beside the intercept: "x", "y", "linear" (both), "quadratic", or the
        names of the survey's covariates.
    smoothness : float, optional
        The smoothness of a Matérn model. It is not fitted.
    neighbors : int, optional
        For a large survey of one species, use Vecchia's approximation to the field, as in
        `fit_likelihood`.

    Returns
    -------
    GlmmFit or SpeciesFit
        Both have `model`, `coefficients`, `standard_errors`, `log_likelihood`, `aic`, `status` and
        `predict`. The first has `posterior`. Several surveys give the second, with `correlation`.

    Warns
    -----
    DoubtfulResultWarning
        Unless the fit's `status` is "converged".

    References
    ----------
    Diggle, P. J., Tawn, J. A. and Moyeed, R. A. (1998). Model-based geostatistics. *Applied
    Statistics* 47, 299–350.

    Examples
    --------
    The first target lies between counts of 14 and 20, and the second between 3 and 1. Ten times the
    effort gives ten times the count.

    >>> import simstudy as ss
    >>> survey = ss.Survey([(x, 0) for x in range(12)], [0, 1, 3, 9, 14, 20, 11, 8, 4, 2, 3, 1])
    >>> fit = ss.fit_glmm(survey)
    >>> fit.predict([[4.5, 0], [10.5, 0]]).prediction.values.round()
    array([17.,  2.])
    >>> fit.predict([[4.5, 0]], exposure=10).prediction.values.round(-1)
    array([170.])
    """
    families, own = named_models(model, smoothness), Family(family)
    fit: GlmmFit | SpeciesFit
    if isinstance(survey, Sequence | Mapping) and not isinstance(survey, str):
        if neighbors is not None:
            raise InputError("several species are fitted exactly: leave neighbors out")
        named = survey.items() if isinstance(survey, Mapping) else enumerate(survey)
        surveys = {str(name): one for name, one in named}
        exposures = list(map(_exposure, surveys.values(), _for_each(exposure, len(surveys))))
        fit = estimate_species(surveys, families, own, exposures, nugget, trend)
    else:
        fixed = {} if nugget else {"nugget": 0.0}
        efforts = _exposure(survey, exposure)
        fit = estimate_glmm(survey, families, own, efforts, fixed, trend, neighbors)
    warn_of(fit.status)
    return fit


def _exposure(survey: Any, given: Any) -> Floats:
    check_survey(survey)
    if isinstance(given, str):
        if given not in survey.covariates:
            raise unknown("covariate for the exposure:", given, survey.covariates)
        given = survey.covariates[given]
    return exposure_of(given, len(survey))


def _for_each(exposure: Any, count: int) -> Sequence[Any]:
    is_list = isinstance(exposure, list | tuple) or np.ndim(exposure) == 2
    return exposure if is_list and len(exposure) == count else [exposure] * count
