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
    """Fit counts whose log mean, or log odds, is a trend plus a Gaussian field, by Laplace ML.

    Parameters
    ----------
    survey
        Or a list of surveys, or a mapping from names to them: one for each species, at any sites.
        Their fields then share one range, and the fit has their `correlation`.
    family
        "poisson", "negative_binomial" or "binomial".
    exposure
        The effort behind each count, or for "binomial" its number of trials: numbers, or the name
        of one of the survey's covariates. For several species, also a list with an entry for each.
    nugget
        Add an independent normal term to each observation's linear predictor.
    trend
        "linear", "quadratic", the name of one of the survey's covariates, or a list of these.
    neighbors
        For a large survey: Vecchia's approximation to the field, as in `fit_likelihood`.

    >>> survey = Survey([(x, 0) for x in range(12)], [0, 1, 3, 9, 14, 20, 11, 8, 4, 2, 3, 1])
    >>> fit_glmm(survey).predict([[4.5, 0], [10.5, 0]]).prediction.values.round().tolist()
    [17.0, 2.0]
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
