"""A finished map, from a method or from its fits."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from simstudy.analysis.classes import blank_where_unseen, classes_used
from simstudy.analysis.mapping import LOCAL, as_map, extrapolated, predict_layers
from simstudy.analysis.polygons import PolygonMean, polygon_means
from simstudy.analysis.study_area import StudyArea
from simstudy.errors import InputError
from simstudy.evaluation.averaging.limits import Limits
from simstudy.geostat.arrays import Floats
from simstudy.geostat.kriging.simulation import share_above
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.methods.groups import at_time, fit_by_group
from simstudy.methods.protocol import Fitted, Method, Question, Targets, Traits
from simstudy.methods.stages.prediction import cut_for
from simstudy.simulation.streams import Streams

Fits = dict[Any, Fitted]
"""By the label of each group."""


@dataclass(frozen=True)
class Mapped:
    method: str
    fits: Fits
    predictions: xr.Dataset
    shares_above: dict[Any, Floats]
    """By group: in each conditional simulation, the share of the map above the threshold."""
    shares_held: dict[float, float]
    """The share of the map that is held at each limit."""
    polygons: dict[Any, list[PolygonMean]]
    """By group: for each polygon of the boundary, and last for them all if there are several."""

    @property
    def share_extrapolated(self) -> float:
        return float(self.predictions.extrapolated.mean())

    @property
    def typical_error(self) -> float:
        """The root mean square of the standard errors."""
        return float(np.sqrt((self.predictions.standard_error**2).mean()))

    def share_above(self, group: object) -> list[float]:
        """The expected share of the map above the threshold, and a 90% interval for it."""
        shares = self.shares_above[group]
        return [shares.mean(), *np.quantile(shares, [0.05, 0.95])]


@dataclass(frozen=True)
class Analysis:
    """What every recipe gives. A recipe adds its own findings in a subclass."""

    area: StudyArea
    mapped: Mapped


def map_by(area: StudyArea, label: str, method: Method, survey: Survey | None = None) -> Mapped:
    """From all of the area's survey, or from the part that is given."""
    survey, streams = survey or area.survey, Streams(area.request.output.seed, 0)
    fits = fit_by_group(area.near_the_data(method, survey), survey, streams)
    return map_from(area, label, method.traits, fits, survey)


def map_from(area: StudyArea, label: str, traits: Traits, fits: Fits, survey: Survey) -> Mapped:
    """Its `expected_rmse` is what its own standard errors say, until a recipe knows better."""
    output, sites, question = area.request.output, area.targets.sites, traits.asks or Question()
    if reason := traits.why_not(question):
        raise InputError(f"{label} cannot make this map: {reason}")
    possible = Limits.possible(survey.values, output.limits)
    surveyed = {group: survey.sites.take(rows) for group, rows in survey.group_rows()}
    fits = {group: possible.around(fit) for group, fit in fits.items()}
    if classes := classes_used(survey, [traits]):
        for group, own in surveyed.items():
            of = f" of {area.file.by} {group}" * bool(area.file.by)
            fits[group] = blank_where_unseen(fits[group], own, classes, sites, of)
    if output.times:
        if "times" not in traits.needs:
            raise InputError("times= needs the space-time model: set recipe=space_time")
        first = next(iter(fits.values()))
        fits = {name: at_time(first, time) for name, time in area.times.items()}
    if "times" in traits.needs:
        surveyed = dict.fromkeys(fits, survey.sites)
    layers = predict_layers(
        fits.values(), Targets(sites, question), output, area.file.survey.values
    )
    more: dict[str, Any] = {
        "extrapolated": extrapolated(surveyed.values(), traits.covariates, sites)
    }
    local = [fit.local_parameters(sites) for fit in fits.values() if fit.local_parameters]
    for name in local[0] if len(local) == len(fits) else ():
        more[LOCAL + name] = np.array([own[name] for own in local])
    if output.draws:
        draws = [_simulate(fit, sites, output.draws) for fit in fits.values()]
        more["simulation"] = np.stack(draws, axis=1)
    predictions = as_map(layers | more, list(fits), area.targets, area.file, output)
    near = Limits.near(survey.values)
    ends = possible.low, possible.high, near.low, near.high
    held = {end: share for end in ends if (share := float(np.mean(layers["prediction"] == end)))}
    polygons = polygon_means(area, traits, fits)
    mapped = Mapped(label, fits, predictions, _shares_above(area, fits), held, polygons)
    predictions.attrs |= {"method": label, "expected_rmse": mapped.typical_error}
    return mapped


def _shares_above(area: StudyArea, fits: Fits) -> dict[Any, Floats]:
    threshold, values, shares = area.request.output.exceed, area.survey.values, {}
    if threshold is not None and not area.is_large:
        coarse = area.targets.sites.take(area.targets.thinned(2000))
        for group, fit in fits.items():
            with suppress(InputError):  # Not every method can simulate; the map stands without.
                fields = _simulate(fit, coarse, 500)
                if (fields := fields[:, ~np.isnan(fields[0])]).size:
                    shares[group] = share_above(fields, cut_for(threshold, values), values, 1)
    return shares


def _simulate(fit: Fitted, sites: Sites, draws: int) -> Floats:
    if not fit.simulate:
        raise InputError("draws= needs a kriging method")
    return fit.simulate(sites, draws)
