"""A model of a survey that is good enough to simulate more of its kind."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from simstudy.analysis.description import Description, describe
from simstudy.config.syntax.tree import Tree
from simstudy.errors import InputError
from simstudy.geostat.counts.families import Family
from simstudy.geostat.counts.glmm import GlmmFit, estimate_glmm
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.kriging.prediction import leave_one_out
from simstudy.geostat.likelihood.estimation import estimate_model
from simstudy.geostat.likelihood.mixed_model import LikelihoodFit
from simstudy.geostat.models import Exponential
from simstudy.geostat.survey import Survey

MOST_SITES = 400
_OUTLYING = 4.5
"""A leave-one-out error of this many standard deviations marks an outlier."""
_PLAUSIBLE = 1.92
"""The fall in log-likelihood at the ends of a 95% interval."""

Parameters = dict[str, float]
_Fit = GlmmFit | LikelihoodFit


@dataclass(frozen=True)
class Imitation:
    survey: Survey
    """One date, on a plane."""
    description: Description
    distribution: str
    mean: float
    """Of the Gaussian field, at the centre of the sites' bounding box."""
    slope: list[float]
    covariances: dict[str, Parameters]
    contamination: Tree


def imitate(whole: Survey) -> Imitation:
    rows = max((rows for _, rows in whole.group_rows()), key=len)
    first = whole.sites.take(rows).first_at_same_place
    rows = rows if first is None else rows[np.unique(first)]
    rows = np.sort(np.random.default_rng(0).permutation(rows)[:MOST_SITES])
    survey = Survey(whole.sites.flattened[rows], whole.values[rows])
    facts = describe(survey)
    if facts.on_one_line:
        raise InputError("sites on one line cannot be imitated")
    trend = "linear" if facts.sloping else None
    distribution, modelled, contamination = "poisson", survey, Tree()
    if not facts.counts:
        sound = _without_outliers(survey, trend)
        distribution = "normal"
        if facts.minimum > 0 and stats.skew(survey.values[sound]) > 1:
            distribution, modelled = "lognormal", survey.with_values(np.log(survey.values))
            sound = _without_outliers(modelled, trend)
        modelled = modelled.take(np.flatnonzero(sound))
        if len(errors := survey.values[~sound] - np.median(survey.values)):
            contamination = {
                "rate": len(errors) / len(survey),
                "size": float(np.abs(errors).mean() / survey.values[sound].std()),
                "sign": "positive" if errors.min() > 0 or distribution == "lognormal" else "both",
            }

    families, exposure = [Exponential()], np.ones(len(modelled))

    def fit(fixed: Parameters) -> _Fit:
        if facts.counts:
            return estimate_glmm(modelled, families, Family("poisson"), exposure, fixed, trend)
        return LikelihoodFit._of(estimate_model(modelled, families, "reml", trend, fixed, False))

    best, covariances = _plausible(fit, survey.sites.diameter)
    slope = best.coefficients[1:].tolist() or [0.0, 0.0]
    centre = (survey.coordinates.min(axis=0) + survey.coordinates.max(axis=0)) / 2
    mean = float(best.coefficients[0] + centre @ slope)
    return Imitation(survey, facts, distribution, mean, slope, covariances, contamination)


def _without_outliers(survey: Survey, trend: str | None) -> np.ndarray:
    model = estimate_model(survey, [Exponential()], "reml", trend, {}, False).model
    kriged = leave_one_out(survey, model, Kriging(trend=trend))
    return np.abs(survey.values - kriged.prediction) <= _OUTLYING * np.sqrt(kriged.variance)


def _plausible(fit: Callable[[Parameters], _Fit], across: float) -> tuple[_Fit, dict[str, Any]]:
    """The fit, and the furthest steps in range and in nugget that the likelihood allows.

    No range passes the survey's size: a longer one only shifts the whole field up or down.
    """

    def within(fixed: Parameters) -> _Fit:
        own = fit(fixed)
        return own if own.model.parameters()["range"] <= across else fit(fixed | {"range": across})

    fitted = (best := within({})).model.parameters()
    reach, nugget = fitted["range"], fitted["nugget"]
    sill = nugget + fitted["partial_sill"]
    steps = {
        "short_range": [{"range": reach / factor} for factor in (1.2, 1.5, 2, 3, 5)],
        "long_range": [{"range": min(reach * factor, across)} for factor in (1.2, 1.5, 2, 3, 5)],
        "low_nugget": [{"nugget": nugget * factor} for factor in (0.85, 0.6, 0.3, 0.0)],
        "high_nugget": [{"nugget": nugget + (sill - nugget) * f} for f in (0.03, 0.1, 0.25, 0.5)],
    }
    found = {"fitted": fitted}
    for label, path in steps.items():
        for fixed in path:
            own = within(fixed)
            if own.log_likelihood < best.log_likelihood - _PLAUSIBLE:
                break
            if not all(math.isclose(fitted[k], v, rel_tol=0.02) for k, v in fixed.items()):
                found[label] = own.model.parameters()
    return best, found
