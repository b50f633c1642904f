"""What a fitted model can be judged by: sample variograms, and the coverage of its intervals."""

import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from simstudy.analysis.comparison import Validation
from simstudy.analysis.study_area import VARIOGRAM_SITES
from simstudy.errors import DoubtfulResultWarning, InputError
from simstudy.evaluation.cross_validation import Folds
from simstudy.geostat.arrays import Floats
from simstudy.geostat.covariances import semivariance_along
from simstudy.geostat.models import Anisotropy, Model
from simstudy.geostat.survey import Survey
from simstudy.geostat.trend import residuals
from simstudy.geostat.variogram.estimators import SampleVariogram
from simstudy.geostat.variogram.lags import Lags
from simstudy.methods.protocol import Fitted
from simstudy.methods.stages.modelling import Modelled, sample_variogram, thinned

DIRECTIONS = (0, 45, 90, 135)
LEVELS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)


class Directional(NamedTuple):
    sample: SampleVariogram
    distance: Floats
    model: Floats
    """The model's semivariance at each `distance`."""


def with_variogram(fit: Fitted) -> Modelled | None:
    """The fit's model, with the sample variogram that it was fitted to or else should follow."""
    modelled: Modelled | None = fit.details.get("modelled")
    if (modelled and modelled.variogram) or not (found := _residuals_and_model(fit)):
        return modelled
    survey, model = found
    lags = Lags(cutoff="half_diameter", min_pairs=min(6, len(survey) // 8))
    return Modelled(model, variogram=_estimated(survey, lags, model.structures[0].anisotropy))


def by_direction(fit: Fitted) -> dict[int, Directional]:
    """For each of the `DIRECTIONS` in which there are pairs."""
    if not (found := _residuals_and_model(fit)):
        return {}
    (survey, model), curves = found, {}
    for angle in DIRECTIONS:
        lags = Lags(cutoff="half_diameter", classes=8, min_pairs=5, direction=angle)
        if sample := _estimated(survey, lags, Anisotropy()):
            distance = np.linspace(1e-6, 0.52, 100) * survey.sites.diameter
            curves[angle] = Directional(
                sample, distance, semivariance_along(model, distance, angle)
            )
    return curves


def _residuals_and_model(fit: Fitted) -> tuple[Survey, Model] | None:
    if working := fit.details.get("working"):
        found: tuple[Survey, Model] = working()
        return found
    if "options" not in fit.details:
        return None
    prepared = thinned(fit.details["prepared"], VARIOGRAM_SITES)
    with suppress(InputError):  # The thinned sites may not determine a trend in classes.
        return residuals(prepared, fit.details["options"].trend), fit.details["modelled"].model
    return None


def _estimated(survey: Survey, lags: Lags, metric: Anisotropy) -> SampleVariogram | None:
    quietly = warnings.catch_warnings(action="ignore", category=DoubtfulResultWarning)
    with quietly, suppress(InputError):
        return sample_variogram(thinned(survey, VARIOGRAM_SITES), "matheron", lags, metric)
    return None


def calibration(record: Validation, folds: Folds) -> dict[float, float]:
    """For each level, the share of held-out values that fell in their intervals."""
    observed = folds.survey.values[folds.rows]
    return {
        level: float(np.mean((ends[0] <= observed) & (observed <= ends[1])))
        for level in LEVELS
        if (ends := record.held_out.interval(level))
    }
