"""The mean and the total of a map over each polygon of its boundary."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from simstudy.analysis.inputs import with_rasters
from simstudy.analysis.study_area import StudyArea
from simstudy.errors import DoubtfulResultWarning, InputError, warn
from simstudy.geostat.arrays import Floats
from simstudy.geostat.exploration.parts import largest_group
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.kriging.simulation import kriged_jointly
from simstudy.geostat.likelihood.estimation import estimate_model
from simstudy.geostat.models import Exponential, Model
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.methods.protocol import Fitted, Targets, Traits
from simstudy.methods.stages.modelling import thinned

_POINTS, _FEWEST, _MOST = 40_000, 16, 1000
"""For all the polygons together, and for one."""
_MOST_SITES = 1500


class PolygonMean(NamedTuple):
    area: float
    """Of the part that is mapped."""
    mean: float
    mean_error: float

    @property
    def total(self) -> float:
        return self.area * self.mean

    @property
    def total_error(self) -> float:
        return self.area * self.mean_error


class _Errors(NamedTuple):
    """A model under which errors are about as correlated as the map's."""

    survey: Survey
    model: Model
    trend: Any = None

    def correlations(self, targets: Sites) -> Floats:
        """From the sites nearest to the targets, where there are many."""
        survey, centre = self.survey, targets.positions.mean(axis=0)
        if len(survey) > _MOST_SITES:
            away = np.linalg.norm(survey.sites.positions - centre, axis=1)
            reach = max(np.sort(away)[_MOST_SITES], 0.6 * targets.diameter)
            survey = thinned(survey.take(away <= reach), _MOST_SITES)
        options = Kriging(trend=self.trend, measurement_error=True, new_observation=True)
        try:
            covariance = np.triu(kriged_jointly(survey, self.model, targets, options)[1])
        except InputError:  # These sites may not determine the trend.
            if self.trend is None:
                raise
            return self._replace(trend=None).correlations(targets)
        scales = np.sqrt(np.maximum(covariance.diagonal(), 1e-12 * covariance.max() + 1e-300))
        return np.asarray((covariance + np.triu(covariance, 1).T) / scales / scales[:, None])


def polygon_means(
    area: StudyArea, traits: Traits, fits: Mapping[Any, Fitted]
) -> dict[Any, list[PolygonMean]]:
    """Each is the mean of predictions at points that fill the polygon. Its variance takes their
    standard errors from the map, and their correlations from the leading model."""
    if (boundary := area.targets.boundary) is None:
        return {}
    if area.inputs.graph or set(traits.covariates) & set(area.request.table_reading.covariates):
        warn("polygons get no means, as the map's method cannot predict throughout them")
        return {}
    shapes = [*boundary.polygons, *[boundary.whole] * (len(boundary.polygons) > 1)]
    count = int(np.clip(_POINTS / len(shapes) / len(fits), _FEWEST, _MOST))
    found: dict[Any, list[PolygonMean]] = {group: [] for group in fits}
    with warnings.catch_warnings(action="ignore", category=DoubtfulResultWarning):  # Said already.
        errors = {group: _errors_of(fit, area.survey) for group, fit in fits.items()}
        for shape in shapes:
            points, shares = boundary.points_in(shape, _MOST if shape is boundary.whole else count)
            sites, covered = with_rasters(area.survey.sites.locate(points), area.inputs.rasters)
            sites, areas = (
                sites.take(np.flatnonzero(covered)),
                boundary.area_of(shape) * shares[covered],
            )
            for group, fit in fits.items():
                found[group].append(_mean_of(fit, errors[group], sites, areas))
    return found


def _mean_of(fit: Fitted, errors: _Errors, sites: Sites, areas: Floats) -> PolygonMean:
    if not len(sites):
        return PolygonMean(0.0, math.nan, math.nan)
    prediction = fit.predict(Targets(sites))
    if not len(rows := np.flatnonzero(np.isfinite(prediction.value))):
        return PolygonMean(0.0, math.nan, math.nan)
    shares, error = areas[rows] / areas[rows].sum(), math.nan
    if prediction.variance is not None:
        spreads = shares * np.sqrt(prediction.variance[rows])
        error = math.sqrt(max(spreads @ errors.correlations(sites.take(rows)) @ spreads, 0.0))
    return PolygonMean(float(areas[rows].sum()), float(shares @ prediction.value[rows]), error)


def _errors_of(fit: Fitted, whole: Survey) -> _Errors:
    details = fit.details
    if "options" in details:
        return _Errors(details["prepared"], details["modelled"].model, details["options"].trend)
    if "working" in details:
        return _Errors(*details["working"]())
    survey = largest_group(whole, 500)
    return _Errors(survey, estimate_model(survey, [Exponential()], "reml", None, {}, False).model)
